"""Reading packets with the C kernels, which are the twins of this package's other modules."""

import ctypes
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from d2gvcodec.bitstream.packet.levels import LEVEL_INTS, from_table
from d2gvcodec.bitstream.packet.preamble import code_preamble, most_primitives
from d2gvcodec.bitstream.packet.v1.layer import PRIMITIVES_FOR_A_BYTE
from d2gvcodec.bitstream.packet.v1.model import PRIOR_EVIDENCE
from d2gvcodec.bitstream.packet.v1.native_records import (
    CODER,
    ELEMENTS,
    INT,
    MESH_TIER,
    TRAITS_INTS,
    packed,
)
from d2gvcodec.errors import StreamError
from d2gvcodec.native.library import Library
from d2gvcodec.scene import Scene
from d2gvcodec.scene.sheet import Canvas, Mesh, Sheet, Tier


class NativeCoder:
    """One GoP's model and the packet at hand, in C. It has as much of `Coder` as the preamble uses."""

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

    def start(self, packet: bytes) -> None:
        self._packet = np.frombuffer(bytearray(packet), np.uint8)
        self.call("v1_start_packet", self._packet, len(packet))

    def call(self, kernel: str, *arguments: np.ndarray | int) -> int:
        result = self._library.call(kernel, self._state, *arguments)
        if fault := int(self._state["fault"][0]):
            message = ctypes.string_at(fault).decode()
            raise StreamError(message) if message else MemoryError()
        return result

    def number(self, value: int, low: int, high: int) -> int:
        return self.call("v1_read_number", low, high)

    def signed_list(self, element: str, contexts: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = np.empty(len(contexts), INT)
        self.call("v1_read_signed", ELEMENTS.index(element), contexts.astype(INT), len(contexts), found)
        return found.astype(np.int64)


class NativeReader:
    def __init__(self, library: Library, blank: Scene) -> None:
        self._coder, self._preamble = NativeCoder(library), blank
        self._layers: list[np.ndarray] = []
        self._traits = np.empty((0, TRAITS_INTS), INT)

    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        for packet in packets:
            self._read_packet(packet)

    def _read_packet(self, packet: bytes) -> None:
        coder, preamble = self._coder, self._preamble
        coder.start(packet)
        if not self._layers:
            preamble = code_preamble(coder, preamble)
            self._tiers, self._spans, self._nodes = _still_meshes(preamble.sheets)
        tiers, nodes, levels = self._tiers, self._nodes, np.empty((0, LEVEL_INTS), INT)
        if coder.number(0, 0, 1):
            tiers, nodes = tiers.copy(), nodes.copy()  # a scene may hold them
            coder.call("v1_read_meshes", tiers, len(tiers), self._spans, nodes)
        if coder.number(0, 0, 1):
            levels = self._read_layer(preamble, len(packet))
        self._preamble, self._tiers, self._nodes = preamble, tiers, nodes
        self._layers.append(levels)

    def _read_layer(self, preamble: Scene, size: int) -> np.ndarray:
        earlier, spans = self._traits, np.array([sheet.frames for sheet in preamble.sheets], INT)
        room = min(most_primitives(preamble) - len(earlier), PRIMITIVES_FOR_A_BYTE * size)
        levels, traits = np.empty((room, LEVEL_INTS), INT), np.empty((room, TRAITS_INTS), INT)
        sheets = (*Canvas.around(preamble.sheets)[2:], spans, len(spans))
        count = self._coder.call("v1_read_layer", earlier, len(earlier), *sheets, room, levels, traits)
        self._traits = np.concatenate([earlier, traits[:count]])
        return levels[:count].copy()

    def scene(self) -> Scene:
        if not self._layers:
            return replace(self._preamble, version=1)
        meshes: tuple[Mesh, ...] = tuple([] for _ in self._preamble.sheets)
        for sheet, _, offset, keyframes, rows, columns, _, step_index in self._tiers.tolist():
            nodes = self._nodes[offset : offset + keyframes * rows * columns]
            meshes[sheet].append(Tier(nodes.reshape(keyframes, rows, columns, 2), step_index))
        levels = from_table(np.concatenate(self._layers))
        ends = tuple(np.cumsum([len(layer) for layer in self._layers]).tolist())
        return replace(self._preamble, meshes=meshes, levels=levels, layer_ends=ends, version=1)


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
