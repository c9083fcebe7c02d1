"""Standard output as the place for a stream."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from d2gvcodec.files.atomic import OutputError, StrPath, write_errors


def check_standard_output() -> None:
    if sys.stdout is None or sys.stdout.isatty():
        raise OutputError("standard output is not a pipe or a file; redirect it, or name a file")


@contextmanager
def standard_output(scratch: StrPath | None) -> Iterator[IO[bytes]]:
    """By way of a file in `scratch`, since the writer seeks, and standard output may be in append mode."""
    with write_errors("standard output"), tempfile.TemporaryFile(dir=scratch) as file:
        yield file
        file.seek(0)
        shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()
