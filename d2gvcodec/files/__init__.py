"""Where a stream's bytes come from, be it a file, a pipe or a web server, and how an output is written safely.

Read `base.py`, then `local.py` and `web.py`, which implement it. `atomic.py` is for outputs.
"""

import os
import sys
from typing import IO

from d2gvcodec.errors import InputError
from d2gvcodec.files.base import ByteSource, read_errors
from d2gvcodec.files.local import open_file
from d2gvcodec.files.objects import FileObject

__all__ = ["ByteSource", "Location", "is_address", "lasting_name", "open_bytes"]

Location = str | os.PathLike[str] | IO[bytes]


def is_address(location: object) -> bool:
    return isinstance(location, str) and location.lower().startswith(("http://", "https://"))


def open_bytes(location: Location) -> ByteSource:
    """Opens a path, an http(s) address, "-" for standard input, or a binary file, which is left open afterwards."""
    if is_address(location):
        from d2gvcodec.files.web import open_address

        return open_address(str(location))
    if not isinstance(location, str | os.PathLike):
        return open_file(FileObject(location), lambda: None)
    if location == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input is not a pipe or a file; pipe a stream in, or name one")
        unbuffered = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)  # so that no more is taken than is needed
        return open_file(FileObject(unbuffered, "standard input"), lambda: None)
    name = os.fsdecode(location)
    with read_errors(name):
        file = open(name, "rb", buffering=0)  # noqa: SIM115
    return open_file(FileObject(file, name), file.close)


def lasting_name(location: Location) -> str | None:
    """What opens the same bytes from another process and another folder. A pipe or a file object has no such name."""
    if is_address(location):
        return str(location)
    if isinstance(location, str | os.PathLike) and location != "-" and os.path.isfile(location):
        return os.path.realpath(os.fsdecode(location))
    return None
