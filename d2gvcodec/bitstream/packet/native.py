"""Reading packets with the C kernels, which are the twins of this package's other modules."""

import ctypes
from dataclasses import replace
from typing import cast

import numpy as np

from d2gvcodec.bitstream.packet.coder import Coder
from d2gvcodec.bitstream.packet.layer import PRIMITIVES_FOR_A_BYTE
from d2gvcodec.bitstream.packet.model import PRIOR_EVIDENCE
from d2gvcodec.bitstream.packet.native_records import (
    CODER,
    ELEMENTS,
    INT,
    LEVEL,
    LEVEL_INTS,
    MESH_TIER,
    TRAITS_INTS,
    packed,
)
from d2gvcodec.bitstream.packet.preamble import code_preamble
from d2gvcodec.bitstream.packet.syntax import most_primitives
from d2gvcodec.errors import StreamError
from d2gvcodec.native.library import Library
from d2gvcodec.scene import Scene
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Canvas, Mesh, Sheet, Tier


class NativeCoder:
    """One GoP's model and the packet at hand, in C. It has as much of `Coder` and its channel as the preamble uses."""

    def __init__(self, library: Library) -> None:
        self._library, self._state, self._packed = library, np.zeros(1, CODER), packed()
        count = len(self._packed.weights)
        self._arrays = {
            "constants": self._packed.constants,
            "weights": self._packed.weights.copy(),
            "evidence": np.full(count, PRIOR_EVIDENCE, np.int64),
            "gradients": np.zeros(count, np.int64),
            "remarks": np.zeros(count, np.int64),
        }
        for name, array in self._arrays.items():
            self._state[name] = array.ctypes.data

    @property
    def channel(self) -> "NativeCoder":
        return self

    def start(self, packet: bytes) -> None:
        self._packet = np.frombuffer(bytearray(packet), np.uint8)
        self.call("start_packet", self._packet, len(packet))

    def call(self, kernel: str, *arguments: np.ndarray | int) -> int:
        result = self._library.call(kernel, self._state, *arguments)
        if fault := int(self._state["fault"][0]):
            message = ctypes.string_at(fault).decode()
            raise StreamError(message) if message else MemoryError()
        return result

    def number(self, _: int, low: int, high: int) -> int:
        return self.call("read_number", low, high)

    def uniform(self, sizes: np.ndarray, _: np.ndarray) -> np.ndarray:
        return self._read_array("read_uniforms", (), sizes)

    def signed(self, name: str, context: np.ndarray, _: np.ndarray) -> np.ndarray:
        return self._read_array("read_signed", (ELEMENTS.index(name),), context)

    def _read_array(self, kernel: str, settings: tuple[int, ...], inputs: np.ndarray) -> np.ndarray:
        values = np.empty(len(inputs), INT)
        self.call(kernel, *settings, inputs.astype(INT), len(inputs), values)
        return values.astype(np.int64)


class NativeReader:
    def __init__(self, library: Library, blank: Scene) -> None:
        self._coder, self._preamble = NativeCoder(library), blank
        self._layers: list[np.ndarray] = []
        self._traits = np.empty((0, TRAITS_INTS), INT)

    def read(self, packet: bytes) -> None:
        """Changes nothing that `scene` returns until the whole packet has proved valid."""
        coder, preamble = self._coder, self._preamble
        coder.start(packet)
        if not self._layers:
            preamble = code_preamble(cast(Coder, coder), preamble)
            self._tiers, self._spans, self._nodes = _still_meshes(preamble.sheets)
        tiers, nodes, levels = self._tiers, self._nodes, np.empty((0, LEVEL_INTS), INT)
        if coder.number(0, 0, 1):
            tiers, nodes = tiers.copy(), nodes.copy()
            coder.call("read_meshes", tiers, len(tiers), self._spans, nodes)
        if coder.number(0, 0, 1):
            levels = self._read_layer(preamble, len(packet))
        self._preamble, self._tiers, self._nodes = preamble, tiers, nodes
        self._layers.append(levels)

    def _read_layer(self, preamble: Scene, size: int) -> np.ndarray:
        earlier, spans = self._traits, np.array([sheet.frames for sheet in preamble.sheets], INT)
        room = min(most_primitives(preamble) - len(earlier), PRIMITIVES_FOR_A_BYTE * size)
        levels, traits = np.empty((room, LEVEL_INTS), INT), np.empty((room, TRAITS_INTS), INT)
        sheets = (*Canvas.around(preamble.sheets)[2:], spans, len(spans))
        count = self._coder.call("read_layer", earlier, len(earlier), *sheets, room, levels, traits)
        self._traits = np.concatenate([earlier, traits[:count]])
        return levels[:count].copy()

    def scene(self) -> Scene:
        if not self._layers:
            return self._preamble
        meshes: tuple[Mesh, ...] = tuple([] for _ in self._preamble.sheets)
        for sheet, _, offset, keyframes, rows, columns, _, step_index in self._tiers.tolist():
            nodes = self._nodes[offset : offset + keyframes * rows * columns]
            meshes[sheet].append(Tier(nodes.reshape(keyframes, rows, columns, 2), step_index))
        joined = np.concatenate(self._layers, axis=None).view(LEVEL)
        columns = {name: joined[name].astype(np.int64) for name in LEVEL.names or ()}
        levels = Levels(**columns, fineness=np.zeros(len(joined), np.int64))
        ends = tuple(np.cumsum([len(layer) for layer in self._layers]).tolist())
        return replace(self._preamble, meshes=meshes, levels=levels, layer_ends=ends)


def _still_meshes(sheets: tuple[Sheet, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All sheets' tiers, their keyframes' spans, and their nodes."""
    tiers, nodes = [], 0
    spans: list[int] = []
    for index, sheet in enumerate(sheets):
        for tier, (rows, columns) in enumerate(sheet.tier_shapes):
            tiers.append((index, tier, nodes, sheet.frames - 1, rows, columns, len(spans), 0))
            nodes += (sheet.frames - 1) * rows * columns
        spans += [key.after - key.before for key in sheet.keyframes]
    return np.array(tiers, MESH_TIER), np.array(spans, INT), np.zeros((nodes, 2), np.int16)
