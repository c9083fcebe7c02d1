"""Output files that appear under their name only when they are whole."""

import os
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


def is_pipe_or_device(path: StrPath) -> bool:
    """Whether `path` is something to write into, like /dev/null or a FIFO, and not a file to replace."""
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


def _is_same_file(path: StrPath, source: StrPath) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(0) if source == "-" else os.stat(source))
    except (OSError, ValueError):
        return False


def _temporary_beside(target: Path) -> Path:
    # The name is cut so that a target at the file system's limit of 255 bytes still has a temporary.
    return target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}.part")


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
            self.file: BinaryIO = open(self._temporary, "xb") if self._temporary else open(path, "wb")  # noqa: SIM115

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
