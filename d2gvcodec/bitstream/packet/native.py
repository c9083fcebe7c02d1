"""Writing and reading packets with the C kernels, which are the twins of this package's syntax."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from ctypes import addressof, byref

import numpy as np

from d2gvcodec.bitstream.packet import native_records as records
from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.contents import MOST_CORRECTIONS, Contents, Known, Table
from d2gvcodec.bitstream.packet.preamble import code_preamble, most_primitives
from d2gvcodec.bitstream.packet.priors import CHANCES, Priors
from d2gvcodec.bitstream.packet.syntax import code_grain
from d2gvcodec.bitstream.packet.values import most_items, padded_for
from d2gvcodec.native.dequantise import quantiser_record
from d2gvcodec.native.library import Library
from d2gvcodec.scene import Scene
from d2gvcodec.scene.sheet import Canvas

WRITERS_WORK = (1 << 63) - 1
# More than the preamble, and than any primitive, correction or node, can take at 12 bits for each decision.
PREAMBLE_BYTES, ITEM_BYTES, NODE_BYTES = 1 << 20, 512, 128


class NativeCoder:
    """One packet's coder. It has as much of `Coder` as the preamble uses."""

    def __init__(self, library: Library, priors: Priors, record: records.CoderRecord) -> None:
        self._library, self._priors, self.record = library, priors, record

    def open(self, packet: bytes | np.ndarray) -> None:
        """Reads bytes, and writes to an array."""
        self._packet = packet  # which the record points into
        self._library.call("open_packet", byref(self.record), packet, len(packet), isinstance(packet, np.ndarray))

    def call(self, kernel: str, *arguments: object) -> int:
        result = self._library.call(kernel, byref(self.record), *arguments)
        if fault := self.record.fault:
            require(False, fault.decode())
        return result

    def number(self, value: int, low: int, high: int) -> int:
        return self.call("code_number", int(value), low, high)

    def signed_list(self, element: str, contexts: np.ndarray, values: np.ndarray) -> np.ndarray:
        values, number = values.astype(np.int32), self._priors.elements[element].number
        self.call("code_signed_list", number, contexts.astype(np.int32), values, len(values))
        return values.astype(np.int64)


class NativeSyntax:
    """One GoP's packets, in either direction. `given` is the writer's scene, or a flat one of the GoP's size."""

    def __init__(self, library: Library, priors: Priors, given: Scene, grain: int = 0) -> None:
        self._library, self._priors, self._given, self._grain = library, priors, given, grain
        self._elements, self._weights = records.element_records(priors), priors.weights.copy()
        self._record = records.CoderRecord(
            elements=self._elements.ctypes.data, chances=CHANCES.ctypes.data, weights=self._weights.ctypes.data
        )
        self._output = np.empty(0, np.uint8)
        self.known: Known | None = None

    def keep_accounts(self, ledger: np.ndarray, slopes: np.ndarray | None = None) -> None:
        """Makes a writer add to these: see `Coder` in native/c/packet/model.h."""
        self._record.ledger, self._record.slopes = ledger.ctypes.data, None if slopes is None else slopes.ctypes.data

    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        """A second thread reads meshes and corrections, while this one goes on to the next packets' primitives."""
        packets = list(packets)
        ahead = sum(most_items(len(packet)) for packet in packets)
        if threads < 2 or len(packets) < 2:
            for packet in packets:
                self._code_rest(*self._read_primitives(packet, ahead), ahead)
                ahead -= most_items(len(packet))
            return
        with ThreadPoolExecutor(1) as helper:
            rests = []
            for packet in packets:
                rests.append(helper.submit(self._code_rest, *self._read_primitives(packet, ahead), ahead))
                ahead -= most_items(len(packet))
        for rest in rests:
            rest.result()

    def write(self, contents: Contents) -> bytes:
        nodes = len(contents.nodes) if any(contents.steps) else 0
        size = PREAMBLE_BYTES + ITEM_BYTES * (len(contents.levels) + len(contents.corrections)) + NODE_BYTES * nodes
        if size > len(self._output):
            self._output = np.empty(min(size, (1 << 31) - 1), np.uint8)
        coder, known = self._open(self._output)
        for table, rows in ((known.levels, contents.levels), (known.corrections, contents.corrections)):
            table.reserve(len(rows))
            table.rows[table.count : table.count + len(rows)] = rows
        require(known.levels.count + len(contents.levels) <= most_primitives(known.preamble), "too many primitives")
        self._population.given, self._meshes.wanted = contents.places.ctypes.data, contents.nodes.ctypes.data
        self._tiers[:, records.WANTED_COLUMN] = contents.steps
        parts = sum(part << at for at, part in enumerate(contents.parts))
        head = np.array([parts, contents.fineness, *contents.head], np.int32)
        self._code_primitives(coder, known, len(contents.levels), head)
        self._code_rest(coder, known, known.levels.rows, known.levels.count, len(contents.corrections))
        coder.call("seal_channel")
        packet = self._output[: coder.record.position].tobytes().rstrip(b"\0")
        return padded_for(WRITERS_WORK - coder.record.work, packet)

    def scene(self) -> Scene:
        return self.known.scene() if self.known else self._given

    def _open(self, packet: bytes | np.ndarray) -> tuple[NativeCoder, Known]:
        self._record = records.CoderRecord.from_buffer_copy(self._record)
        coder = NativeCoder(self._library, self._priors, self._record)
        coder.open(packet)
        if self.known is None:
            preamble = code_preamble(coder, self._given)
            self._start_population(preamble, code_grain(coder, preamble, self._grain))
            self.known = Known(preamble)
            self._start_meshes(self.known)
            self._corrections = records.CorrectionsRecord(population=addressof(self._population))
            self._pasts, self._layer_ends = Table(records.PAST_BYTES, np.uint8), Table(1)
        return coder, self.known

    def _start_population(self, preamble: Scene, grain: int) -> None:
        canvas = Canvas.around(preamble.sheets)
        self._population = population = records.PopulationRecord(
            quantiser=quantiser_record().ctypes.data,
            starts=records.starts_record().ctypes.data,
            sheets=len(preamble.sheets),
            spans=tuple((sheet.first, sheet.frames) for sheet in preamble.sheets),
            neighbours=records.NeighboursRecord(canvas.width, canvas.height, grain, self._priors.region_weights),
        )
        self._maps = np.zeros(self._library.call("open_population", byref(population), None), np.uint8)
        self._library.call("open_population", byref(population), self._maps)

    def _start_meshes(self, known: Known) -> None:
        sheets = known.preamble.sheets
        keys = [(key.after - key.before, key.parent) for sheet in sheets for key in sheet.keyframes]
        first_keys = np.cumsum([0] + [sheet.frames - 1 for sheet in sheets]).tolist()
        self._keys, self._tiers = np.array(keys, np.int32), np.zeros((len(known.tiers), records.TIER_INTS), np.int32)
        self._tiers[:, : records.STEP_COLUMN] = [(*place, first_keys[place.sheet]) for place in known.tiers]
        self._heat = np.zeros(self._library.call("lay_out_heat", self._tiers, len(self._tiers)), np.uint8)
        self._meshes = records.MeshesRecord(
            tiers=self._tiers.ctypes.data, keys=self._keys.ctypes.data, heat=self._heat.ctypes.data
        )
        self._meshes.count = len(self._tiers)

    def _read_primitives(self, packet: bytes, most: int) -> tuple[NativeCoder, Known, np.ndarray, int]:
        coder, known = self._open(packet)
        self._code_primitives(coder, known, min(most, most_primitives(known.preamble) - known.levels.count), None)
        return coder, known, known.levels.rows, known.levels.count

    def _code_primitives(self, coder: NativeCoder, known: Known, room: int, head: np.ndarray | None) -> None:
        population, levels = self._population, known.levels
        levels.reserve(room)
        population.levels, population.room = levels.address, levels.count + room
        coder.call("code_primitives", byref(population), head)
        levels.count = population.count
        known.layer_ends.append(levels.count)

    def _code_rest(self, coder: NativeCoder, known: Known, levels: np.ndarray, count: int, most: int) -> None:
        """Touches nothing that `_read_primitives` changes. `count` primitives are known, this packet's included."""
        if coder.record.has_meshes:
            self._meshes.nodes = known.own_nodes().ctypes.data
            coder.call("code_meshes", byref(self._meshes))
            known.steps = self._tiers[:, records.STEP_COLUMN].tolist()
        record, table, pasts, ends = self._corrections, known.corrections, self._pasts, self._layer_ends
        if coder.record.has_corrections:
            room = min(most, MOST_CORRECTIONS - table.count)
            table.reserve(room)
            earlier = int(ends.rows[ends.count - 1, 0]) if ends.count else 0
            pasts.grow_to(earlier)
            record.levels, record.pasts, record.corrections = levels.ctypes.data, pasts.address, table.address
            record.layer_ends, record.layers, record.room = ends.address, ends.count, table.count + room
            coder.call("code_corrections", byref(record))
            table.count = record.count
        known.correction_ends.append(table.count)
        ends.append([count])
