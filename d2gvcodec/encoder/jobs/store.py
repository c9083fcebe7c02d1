"""Finished GoPs, kept on disk so that a stopped encode can go on and a long one needs no more memory.

An entry is a SHA-256, one line of JSON, and the packets. The checksum covers the entry's key too.
"""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from d2gvcodec.encoder.jobs.fingerprint import build_version
from d2gvcodec.encoder.measure import EncodedGop
from d2gvcodec.errors import D2gvError
from d2gvcodec.files.atomic import AtomicFile, OutputError, is_pipe_or_device, write_errors

FOLDER_SUFFIX = ".work"
LONGEST_NAME = 255  # bytes, on common file systems
LOCK_NAME = ".d2gv-lock"
CHECKSUM_BYTES = hashlib.sha256().digest_size
_ENTRY = re.compile(r"[0-9a-f]{64}\.gop")
_UNFINISHED_ENTRY = re.compile(r"\.[0-9a-f]{48}\.[0-9a-f]+\.part")


def key_of(*causes: object) -> str:
    """The name of the work that these values and this installation's code decide."""
    return hashlib.sha256(repr((build_version(), *causes)).encode()).hexdigest()


class WorkStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.resumed = False  # whether an entry from an earlier run was wanted and found
        self._added: set[str] = set()

    def holds(self, key: str) -> bool:
        found = self._read(key) is not None
        self.resumed |= found and key not in self._added
        return found

    def add(self, key: str, gop: EncodedGop) -> None:
        body = _serialise(gop)
        with AtomicFile(self._path(key), overwrite=True) as file:
            file.write(_checksum(key, body) + body)
        self._added.add(key)

    def load(self, key: str) -> EncodedGop:
        body = self._read(key)
        if body is None:
            raise D2gvError(f"{self.folder}: a finished GoP was lost or damaged; run the command again to redo it")
        return _parse(body)

    def gops(self, keys: Sequence[str]) -> Sequence[EncodedGop]:
        """These entries, each read only while it is looked at."""
        return _Entries(self, keys)

    def remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._path(key).unlink(missing_ok=True)

    def undo(self) -> None:
        """Removes what this run added, and leaves the work of earlier ones."""
        self.remove(self._added)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.gop"

    def _read(self, key: str) -> bytes | None:
        try:
            data = self._path(key).read_bytes()
        except FileNotFoundError:
            return None
        body = data[CHECKSUM_BYTES:]
        return body if data[:CHECKSUM_BYTES] == _checksum(key, body) else None


class _Entries(Sequence[EncodedGop]):
    def __init__(self, store: WorkStore, keys: Sequence[str]) -> None:
        self._store, self._keys = store, keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Entries(self._store, self._keys[index])
        return self._store.load(self._keys[index])


@contextmanager
def open_store(output: str) -> Iterator[WorkStore]:
    """The store beside `output`. It is removed when the block succeeds. A pipe's store is always removed."""
    if output == "-" or is_pipe_or_device(output):
        with tempfile.TemporaryDirectory(prefix="d2gv-") as temporary:
            yield WorkStore(Path(temporary))
        return
    folder = _folder_beside(Path(os.path.realpath(output)))
    with _claimed(folder, output):
        _sweep(folder, _UNFINISHED_ENTRY)
        yield WorkStore(folder)
        _sweep(folder, _ENTRY)


def _folder_beside(output: Path) -> Path:
    name = os.fsencode(output.name)
    fits = len(name) + len(FOLDER_SUFFIX) <= LONGEST_NAME
    return output.with_name((output.name if fits else hashlib.sha256(name).hexdigest()) + FOLDER_SUFFIX)


@contextmanager
def _claimed(folder: Path, output: str) -> Iterator[None]:
    """Makes the folder, keeps other encodes out of it, and removes it if it is left empty."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise OutputError(f"{folder}: is in the way of the encoder's work folder; move it, or choose another output")
    lock = filelock.FileLock(folder / LOCK_NAME)
    with write_errors(folder), suppress(NotImplementedError):  # some network file systems have no locks
        folder.mkdir(exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise OutputError(f"{output}: another encode is making it; wait, or choose another output") from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            (folder / LOCK_NAME).unlink(missing_ok=True)
            folder.rmdir()


def _sweep(folder: Path, names: re.Pattern[str]) -> None:
    with suppress(OSError):
        for path in folder.iterdir():
            if names.fullmatch(path.name):
                path.unlink()


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _serialise(gop: EncodedGop) -> bytes:
    facts = {
        "frames": int(gop.frames),
        "syntax": gop.syntax,
        "lengths": [len(packet) for packet in gop.packets],
        "errors": gop.errors.tolist(),
        "mean": [float(value) for value in gop.mean],
        "primitives": int(gop.primitives),
        "small_errors": None if gop.small_errors is None else gop.small_errors.tolist(),
    }
    return b"".join([json.dumps(facts).encode(), b"\n", *gop.packets])


def _parse(body: bytes) -> EncodedGop:
    line, _, payload = body.partition(b"\n")
    facts = json.loads(line)
    ends = accumulate(facts["lengths"], initial=0)
    return EncodedGop(
        frames=facts["frames"],
        packets=tuple(payload[start:end] for start, end in pairwise(ends)),
        errors=np.array(facts["errors"], np.float64),
        syntax=facts["syntax"],
        mean=tuple(facts["mean"]),
        primitives=facts["primitives"],
        small_errors=None if facts["small_errors"] is None else np.array(facts["small_errors"], np.float64),
    )
