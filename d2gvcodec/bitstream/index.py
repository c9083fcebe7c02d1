"""The index that opens each layer: where every packet but the last ends.

Entries have one width, so a reader fetches only those it needs, and a damaged entry misplaces only two packets.
"""

from dataclasses import dataclass

import numpy as np

BLOCK_ENTRIES = 64  # entries that share one check byte
CHECK_SUM = 0xFF  # of a block's bytes, modulo 256; not zero, so that a zeroed block fails


@dataclass(frozen=True)
class Extent:
    """A packet's place, counted from the end of its layer's index."""

    start: int
    end: int
    trusted: bool  # whether the index blocks that say so are intact


@dataclass(frozen=True)
class Index:
    gops: int
    packet_bytes: int  # of all the layer's packets

    @property
    def entry_size(self) -> int:
        return (self.packet_bytes.bit_length() + 7) // 8

    @property
    def size(self) -> int:
        return self._bytes_holding(self.gops - 1)

    def write(self, sizes: np.ndarray) -> bytes:
        """The index of packets that have these sizes."""
        ends = np.cumsum(sizes[:-1]).astype("<u8")
        entries = ends.view(np.uint8).reshape(-1, 8)[:, : self.entry_size].tobytes()
        step = BLOCK_ENTRIES * self.entry_size
        blocks = (entries[at : at + step] for at in range(0, len(entries), step))
        return b"".join(block + bytes([(CHECK_SUM - sum(block)) % 256]) for block in blocks)

    def span(self, gops: range) -> tuple[int, int]:
        """The part of the index, in whole blocks, that places these GoPs."""
        entries = self._entries_placing(gops)
        return self._bytes_holding(entries.start), self._bytes_holding(entries.stop)

    def read(self, data: bytes, gops: range) -> list[Extent]:
        """The extents of these GoPs' packets, from the bytes of `span(gops)`."""
        ends = {-1: (0, True), self.gops - 1: (self.packet_bytes, True)}
        width, entry = self.entry_size, self._entries_placing(gops).start
        step = BLOCK_ENTRIES * width + 1
        for block in (data[at : at + step] for at in range(0, len(data), step)):
            intact = sum(block) % 256 == CHECK_SUM
            for at in range(0, len(block) - 1, width):
                ends[entry] = int.from_bytes(block[at : at + width], "little"), intact
                entry += 1
        return [Extent(ends[gop - 1][0], ends[gop][0], ends[gop - 1][1] and ends[gop][1]) for gop in gops]

    def _entries_placing(self, gops: range) -> range:
        first = max(gops.start - 1, 0) // BLOCK_ENTRIES * BLOCK_ENTRIES
        return range(first, min(_blocks_holding(gops.stop) * BLOCK_ENTRIES, self.gops - 1))

    def _bytes_holding(self, entries: int) -> int:
        return entries * self.entry_size + _blocks_holding(entries)


def _blocks_holding(entries: int) -> int:
    return -(-entries // BLOCK_ENTRIES)
