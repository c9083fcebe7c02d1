"""Bytes from a file, or from something that can be read only once."""

import os
import threading
from collections.abc import Callable
from typing import IO

from d2gvcodec.errors import InputError
from d2gvcodec.files.base import ByteSource, read_errors

CHUNK_BYTES = 1 << 20
SPOOL_MEMORY_BYTES = 16 << 20  # more than this of a pipe goes to a temporary file


class FileSource(ByteSource):
    """A seekable file, from its present position."""

    def __init__(self, name: str, file: IO[bytes], release: Callable[[], None]) -> None:
        self.name, self._file, self._release = name, file, release
        self._origin = file.tell()
        self.size = max(file.seek(0, os.SEEK_END) - self._origin, 0)
        self._lock = threading.Lock()

    def read(self, start: int, stop: int) -> bytes:
        parts = []
        with self._lock, read_errors(self.name):
            self._file.seek(self._origin + start)
            while start < stop and (part := self._file.read(stop - start)):
                parts.append(part)
                start += len(part)
        return b"".join(parts)

    def close(self) -> None:
        with self._lock:
            self._release()


class PipeSource(ByteSource):
    """Keeps what it has read, because a GoP's packets are spread over the whole stream."""

    def __init__(
        self, name: str, take: Callable[[int], bytes | None], release: Callable[[], None], size: int | None = None
    ) -> None:
        from tempfile import SpooledTemporaryFile

        self.name, self.size, self._take, self._release = name, size, take, release
        self._spool = SpooledTemporaryFile(SPOOL_MEMORY_BYTES)  # noqa: SIM115
        self._held = self._wanted = 0
        self._lock = threading.Lock()

    def read(self, start: int, stop: int) -> bytes:
        with self._lock, read_errors(self.name):
            self._fill(max(stop, self._wanted))  # all at once: a server may drop a connection that is left idle
            self._spool.seek(min(start, self._held))
            return self._spool.read(stop - start)

    def measure(self, limit: int) -> int:
        with self._lock, read_errors(self.name):
            self._wanted = limit
            if self.size is None:
                self._fill(limit)
            return min(self._held if self.size is None else self.size, limit)

    def close(self) -> None:
        self._release()
        self._spool.close()

    def _fill(self, stop: int) -> None:
        self._spool.seek(self._held)
        while self._held < stop and self._held != self.size:
            chunk = self._take(min(stop - self._held, CHUNK_BYTES))
            if chunk is None:
                raise InputError(f"{self.name}: has no data yet and is set not to wait for it; use a blocking pipe")
            self._held += self._spool.write(chunk)
            if not chunk:
                self.size = self._held
