"""A caller's file object, which may have any part of the interface, and may fail in any way."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from operator import index
from typing import Any

from d2gvcodec.errors import D2gvError, InputError, OptionError

NOT_A_STREAM = "a stream is a path, an address or a binary file"


class FileObject:
    def __init__(self, file: Any, name: str | None = None) -> None:
        self.file, self.name = file, name or _name_of(file)
        self._surplus = b""  # of a `read` that gave more than it was asked for
        with self._errors():
            if isinstance(file, io.TextIOBase) or not (hasattr(file, "read") or hasattr(file, "readinto")):
                raise OptionError(f"{NOT_A_STREAM}, not {type(file).__name__}")

    def has_own_descriptor(self) -> bool:
        """Whether its bytes are those of `fileno()`. A gzip file, for one, has a descriptor of other bytes."""
        is_buffered = type(self.file) in (io.BufferedReader, io.BufferedRandom)
        return type(self.file.raw if is_buffered else self.file) is io.FileIO

    def rest(self) -> range | None:
        """From its position to its end, or None if it can only be read through."""
        try:
            origin = self._tell() if self.file.seekable() else None
        except Exception:
            return None
        if origin is None:
            return None
        with self._errors():
            try:
                end = self.file.seek(0, os.SEEK_END)
            except Exception:
                if not hasattr(self.file, "seek") or self._tell() == origin:
                    return None
                raise
            return range(origin, end if type(end) is int else self._tell())

    def seek(self, position: int) -> None:
        self._surplus = b""
        with self._errors():
            self.file.seek(position)

    def take(self, count: int) -> bytes:
        """Up to `count` bytes. None at all mean the end."""
        with self._errors():
            data = self._surplus or self._read(count)
        self._surplus = data[count:]
        return data[:count]

    def _tell(self) -> int:
        return index(self.file.tell() if hasattr(self.file, "tell") else self.file.seek(0, os.SEEK_CUR))

    def _read(self, count: int) -> bytes:
        if hasattr(self.file, "read"):
            data = self.file.read(count)
        else:
            room = bytearray(count)
            filled = self.file.readinto(room)
            data = None if filled is None else room[:filled]
        if data is None:
            raise InputError(f"{self.name}: has no data yet and is set not to wait for it; use a blocking pipe")
        if isinstance(data, str):
            raise OptionError(f"{NOT_A_STREAM}, not {type(self.file).__name__}, which gives text")
        return data if type(data) is bytes else bytes(memoryview(data))

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (D2gvError, MemoryError):
            raise
        except Exception as error:
            reason = " ".join(str(getattr(error, "strerror", None) or error).split()) or type(error).__name__
            raise InputError(f"{self.name}: cannot read: {reason}") from error


def _name_of(file: Any) -> str:
    with suppress(Exception):
        return os.fsdecode(file.name) or "the stream"
    return "the stream"
