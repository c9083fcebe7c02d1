"""Looking into a file that FFmpeg may be reading, for what FFmpeg does not pass on."""

import os
from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

_BLOCK = 1 << 14  # bytes read at a time, since most questions are about a few that lie near the last


class Box(NamedTuple):
    """A box of MP4, QuickTime or HEIF. Its stated end may lie beyond the file's."""

    kind: bytes
    start: int  # of the content
    end: int


class FileBytes:
    """Reads at any place, and leaves the descriptor's position as it was."""

    def __init__(self, file: BinaryIO) -> None:
        self._descriptor = file.fileno()
        self.size = os.fstat(self._descriptor).st_size
        self._block, self._block_start = b"", 0

    def at(self, offset: int, count: int) -> bytes:
        """Fewer bytes where the file ends sooner, and none outside it."""
        if not 0 <= offset < self.size or count <= 0:
            return b""
        count, start = min(count, self.size - offset), offset - self._block_start
        if start < 0 or start + count > len(self._block):
            self._block, self._block_start, start = self._read(offset, max(count, _BLOCK)), offset, 0
        return self._block[start : start + count]

    def _read(self, offset: int, count: int) -> bytes:
        position = os.lseek(self._descriptor, 0, os.SEEK_CUR)  # Windows has no pread
        try:
            os.lseek(self._descriptor, offset, os.SEEK_SET)
            return os.read(self._descriptor, count)
        finally:
            os.lseek(self._descriptor, position, os.SEEK_SET)

    def tail(self, count: int) -> bytes:
        return self.at(max(self.size - count, 0), count)

    def number(self, offset: int, count: int, order: Literal["big", "little"] = "big") -> int:
        return int.from_bytes(self.at(offset, count), order)

    def boxes(self, start: int, end: int) -> Iterator[Box]:
        while start + 8 <= min(end, self.size):
            length, header = self.number(start, 4), 8
            if length == 1:
                length, header = self.number(start + 8, 8), 16
            elif length == 0:
                length = end - start
            if length < header:
                return
            yield Box(self.at(start + 4, 4), start + header, start + length)
            start += length
