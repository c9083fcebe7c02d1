"""Output files that appear under their name only when they are whole."""

import io
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from d2gvcodec.errors import D2gvError

StrPath = str | os.PathLike[str]


class OutputError(D2gvError):
    """The output cannot be written."""


@contextmanager
def write_errors(name: StrPath) -> Iterator[None]:
    """Turns the system's errors into one line. A closed pipe passes, since it is the reader's way to say enough."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"{name}: cannot write: {error.strerror or error}") from error


def descriptor_named(path: StrPath) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    name = os.path.abspath(path)
    if found := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", name):
        return int(found[1])
    return {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def is_standard_output(path: StrPath) -> bool:
    return os.fspath(path) == "-" or descriptor_named(path) == 1


def is_pipe_or_device(path: StrPath) -> bool:
    """Whether `path` is something to write into, like /dev/null, /dev/fd/3 or a FIFO, and not a file to replace."""
    if descriptor_named(path) is not None:
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def check_output(path: StrPath, overwrite: bool, inputs: Iterable[StrPath] = ()) -> None:
    """Raises OutputError unless a file may be written at `path`. An input of "-" is standard input."""
    if not os.fspath(path) or "\0" in os.fspath(path):
        raise OutputError(f"{os.fspath(path)!r} is not a file name")
    if os.path.isdir(path) or os.fspath(path).endswith(os.sep):
        raise OutputError(f"{path}: is a folder; name a file in it")
    if any(_is_same_file(path, source) for source in inputs):
        raise OutputError(f"{path}: is the input; choose another name for the output")
    if (descriptor := descriptor_named(path)) is not None:
        _check_descriptor(descriptor, path)
    if is_pipe_or_device(path):
        return
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise OutputError(f"{path}: the folder {folder} does not exist")
    with write_errors(path), suppress(FileNotFoundError):
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise OutputError(f"{path}: is not an ordinary file; choose another name for the output")
        if not overwrite:
            raise OutputError(f"{path}: exists already; -y overwrites it")
    # Permission bits do not tell of read-only mounts or access lists. Trying does.
    probe = _temporary_beside(Path(os.path.realpath(path)))
    try:
        probe.touch(exist_ok=False)
    except OSError as error:
        raise OutputError(f"{path}: cannot write in the folder {folder}: {error.strerror}") from error
    probe.unlink()


def _check_descriptor(descriptor: int, path: StrPath) -> None:
    if os.isatty(descriptor):
        raise OutputError(f"{path}: is a terminal; redirect it, or name a file")
    try:
        os.write(descriptor, b"")
    except OSError as error:
        raise OutputError(f"{path}: is not open for writing; redirect it, or name a file") from error


def _is_same_file(path: StrPath, source: StrPath) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(0) if source == "-" else os.stat(source))
    except (OSError, ValueError):
        return False


def _temporary_beside(target: Path) -> Path:
    # The name is cut so that a target at the file system's limit of 255 bytes still has a temporary.
    return target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}.part")


class _Onward(io.FileIO):
    """An inherited file is written like a pipe: it may be in append mode, and others may write to it too."""

    def seekable(self) -> bool:
        return False


def _open_in_place(path: StrPath) -> BinaryIO:
    descriptor = descriptor_named(path)  # opening it again by name would empty it
    return open(path, "wb") if descriptor is None else io.BufferedWriter(_Onward(os.dup(descriptor), "w"))


class AtomicFile:
    """A file written under a temporary name, then renamed. Pipes and devices are written in place.

    `with AtomicFile(path) as file:` commits at the end of the block, and discards on any exception. `durable` waits
    for the disk before the rename, so that a power cut cannot leave an empty file under the name.
    """

    def __init__(self, path: StrPath, *, overwrite: bool = False, durable: bool = True) -> None:
        check_output(path, overwrite)
        self._path, self._overwrite, self._durable = path, overwrite, durable
        self._target = Path(os.path.realpath(path))  # a link stays, and its target is replaced
        self._temporary = None if is_pipe_or_device(path) else _temporary_beside(self._target)
        with write_errors(path):
            self.file: BinaryIO = open(self._temporary, "xb") if self._temporary else _open_in_place(path)  # noqa: SIM115

    def commit(self) -> None:
        try:
            with write_errors(self._path):
                if self._temporary and self._durable:
                    self.file.flush()
                    os.fsync(self.file.fileno())
                self.file.close()
                if self._temporary:
                    self._rename(self._temporary)
        except BaseException:
            self.discard()
            raise

    def _rename(self, temporary: Path) -> None:
        if self._target.exists():
            if not self._overwrite:
                raise OutputError(f"{self._path}: appeared while it was being written; -y overwrites it")
            with suppress(OSError):  # some file systems have no permissions to keep
                temporary.chmod(self._target.stat().st_mode & 0o777)
        temporary.replace(self._target)

    def discard(self) -> None:
        with suppress(OSError):
            self.file.close()
        if self._temporary:
            self._temporary.unlink(missing_ok=True)

    def __enter__(self) -> BinaryIO:
        return self.file

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self.commit()
            return
        self.discard()
        if isinstance(error, OSError) and error.filename is None:  # from a write, not from opening another file
            with write_errors(self._path):
                raise error
