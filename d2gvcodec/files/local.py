"""Bytes from a file, or from something that can be read only once.

A forked process shares each descriptor's offset with its parent, so nothing here relies on one after a fork.
"""

import io
import os
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from d2gvcodec.errors import InputError
from d2gvcodec.files import forks
from d2gvcodec.files.base import ByteSource, read_errors
from d2gvcodec.files.objects import FileObject

CHUNK_BYTES = 1 << 20
SPOOL_MEMORY_BYTES = 16 << 20  # more than this of a pipe goes to a temporary file
MOST_COPIED_BYTES = 256 << 20  # of a file object, at a fork


def open_file(file: FileObject, release: Callable[[], None]) -> ByteSource:
    rest = file.rest()
    if rest is None:
        return PipeSource(file.name, file.take, release)
    kind = DescriptorSource if file.has_own_descriptor() else ObjectSource
    return kind(file, rest, release)


class _SeekableSource(ByteSource):
    """The part `rest` of a file."""

    def __init__(self, file: FileObject, rest: range, release: Callable[[], None]) -> None:
        self.name, self.size = file.name, len(rest)
        self._file, self._origin, self._release = file, rest.start, release
        self._lock = forks.ProcessLock()

    def close(self) -> None:
        with self._lock:
            self._release()


class DescriptorSource(_SeekableSource):
    def read(self, start: int, stop: int) -> bytes:
        with self._lock, read_errors(self.name):
            return _read_at(self._file.file, self._origin + start, self._origin + stop)


class ObjectSource(_SeekableSource):
    """A file object may hide a descriptor, as a member of an archive does. So it is copied before a fork."""

    def __init__(self, file: FileObject, rest: range, release: Callable[[], None]) -> None:
        super().__init__(file, rest, release)
        self._copy: _Spool | None = None
        self._owner = None if type(file.file) is io.BytesIO else os.getpid()  # the only process that may use it
        if self._owner:
            forks.watchers.add(self)

    def read(self, start: int, stop: int) -> bytes:
        with self._lock, read_errors(self.name):
            return self._copy.read(start, stop) if self._copy else self._read_file(start, stop)

    def before_fork(self) -> None:
        forks.watchers.discard(self)
        size, copy = self.measure(MOST_COPIED_BYTES), _Spool()
        with self._lock, suppress(InputError, OSError):  # only a child that reads it has cause to complain
            if size == self.size:
                for start in range(0, size, CHUNK_BYTES):
                    copy.append(self._read_file(start, min(start + CHUNK_BYTES, size)))
                self._copy = copy

    def close(self) -> None:
        forks.watchers.discard(self)
        super().close()
        if self._copy:
            self._copy.close()

    def _read_file(self, start: int, stop: int) -> bytes:
        if self._owner not in (None, os.getpid()):
            raise _not_shared(self.name)
        self._file.seek(self._origin + start)
        parts = []
        while start < stop and (part := self._file.take(stop - start)):
            parts.append(part)
            start += len(part)
        return b"".join(parts)


class PipeSource(ByteSource):
    """Keeps what it has read, because a GoP's packets are spread over the whole stream."""

    def __init__(
        self, name: str, take: Callable[[int], bytes], release: Callable[[], None], size: int | None = None
    ) -> None:
        self.name, self.size, self._take, self._release = name, size, take, release
        self._spool, self._wanted = _Spool(), 0
        self._lock, self._owner = forks.ProcessLock(), os.getpid()

    def read(self, start: int, stop: int) -> bytes:
        with self._lock, read_errors(self.name):
            self._fill(max(stop, self._wanted))  # all at once: a server may drop a connection that is left idle
            return self._spool.read(start, stop)

    def measure(self, limit: int) -> int:
        with self._lock, read_errors(self.name):
            self._wanted = limit
            if self.size is None:
                self._fill(limit)
            return min(self._spool.size if self.size is None else self.size, limit)

    def close(self) -> None:
        self._release()
        self._spool.close()

    def _fill(self, stop: int) -> None:
        while self._spool.size < stop and self._spool.size != self.size:
            if self._owner != os.getpid():
                raise _not_shared(self.name)
            chunk = self._take(min(stop - self._spool.size, CHUNK_BYTES))
            self._spool.append(chunk)
            if not chunk:
                self.size = self._spool.size


class _Spool:
    """Bytes in memory, or in a temporary file once they are many."""

    def __init__(self) -> None:
        self.size = 0
        self._file: IO[bytes] = io.BytesIO()

    def append(self, data: bytes) -> None:
        if isinstance(self._file, io.BytesIO) and self.size + len(data) > SPOOL_MEMORY_BYTES:
            from tempfile import TemporaryFile  # slow to load, and seldom needed

            held, self._file = self._file.getvalue(), TemporaryFile()  # noqa: SIM115
            self._file.write(held)
        self._file.seek(self.size)
        self.size += self._file.write(data)
        self._file.flush()

    def read(self, start: int, stop: int) -> bytes:
        return _read_at(self._file, min(start, self.size), min(stop, self.size))

    def close(self) -> None:
        self._file.close()


def _read_at(file: IO[bytes], start: int, stop: int) -> bytes:
    parts = []
    while start < stop:
        if hasattr(os, "pread") and not isinstance(file, io.BytesIO):
            part = os.pread(file.fileno(), stop - start, start)
        else:  # no other process has this offset: where there is no pread, there is no fork
            file.seek(start)
            part = file.read(stop - start)
        if not part:
            break
        parts.append(part)
        start += len(part)
    return b"".join(parts)


def _not_shared(name: str) -> InputError:
    return InputError(f"{name}: cannot be read from a forked process; open it in each process, or by its path")
