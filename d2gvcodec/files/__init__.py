"""Where a stream's bytes come from, be it a file, a pipe or a web server, and how an output is written safely.

Read `base.py`, then `local.py` and `web.py`, which implement it. `atomic.py` is for outputs.
"""

import os
import sys
from typing import IO

from d2gvcodec.errors import InputError, OptionError
from d2gvcodec.files.base import ByteSource, read_errors
from d2gvcodec.files.local import FileSource, PipeSource

__all__ = ["ByteSource", "Location", "is_address", "open_bytes"]

Location = str | os.PathLike[str] | IO[bytes]


def is_address(location: object) -> bool:
    return isinstance(location, str) and location.lower().startswith(("http://", "https://"))


def open_bytes(location: Location) -> ByteSource:
    """Opens a path, an http(s) address, "-" for standard input, or a binary file, which is left open afterwards."""
    if is_address(location):
        from d2gvcodec.files.web import open_address

        return open_address(str(location))
    if location == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input is not a pipe or a file; pipe a stream in, or name one")
        unbuffered = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)  # so that no more is taken than is needed
        return _from_file(unbuffered, "standard input", owned=False)
    if isinstance(location, str | os.PathLike):
        name = os.fspath(location)
        with read_errors(name):
            return _from_file(open(name, "rb", buffering=0), name, owned=True)
    if not hasattr(location, "read") or hasattr(location, "encoding"):
        raise OptionError(f"a stream is a path, an address or a binary file, not {type(location).__name__}")
    return _from_file(location, str(getattr(location, "name", "the stream")), owned=False)


def _from_file(file: IO[bytes], name: str, *, owned: bool) -> ByteSource:
    release = file.close if owned else lambda: None
    with read_errors(name):
        if hasattr(file, "seekable") and file.seekable():
            return FileSource(name, file, release)
    return PipeSource(name, file.read, release)
