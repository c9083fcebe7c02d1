"""Finished work on disk, named by everything that decides it, so that a stopped run goes on."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from filelock import FileLock

Record = dict[str, Any]


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:24]


def content_digest(paths: Iterable[Path]) -> str:
    """Of the files' bytes, in order. Their names and dates do not count."""
    parts = []
    for path in paths:
        with path.open("rb") as file:
            parts.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digest(*parts)


class Cache:
    """Each entry is a folder that holds a JSON record and any files made with it."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()  # so that no tool takes a path in it for an option or a URL
        self.root.mkdir(parents=True, exist_ok=True)

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="scratch-", dir=self.root)

    def entry(
        self, kind: str, key: object, make: Callable[[Path], Record], usable: Callable[[Record], bool] = lambda _: True
    ) -> tuple[Path, Record]:
        """The entry's folder and record. Where there is no usable one, `make` fills a new folder."""
        folder = self.root / kind / digest(key)
        record = _read(folder)
        if record is not None and usable(record):
            return folder, record
        folder.parent.mkdir(exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):  # another job, or another run, may be making it
            record = _read(folder)
            if record is not None and usable(record):
                return folder, record
            with self.scratch() as scratch:
                draft = Path(scratch, "entry")
                draft.mkdir()
                (draft / "record.json").write_text(json.dumps(make(draft)))
                record = json.loads((draft / "record.json").read_text())
                shutil.rmtree(folder, ignore_errors=True)
                draft.rename(folder)
        return folder, record


def _read(folder: Path) -> Record | None:
    try:
        return json.loads((folder / "record.json").read_text())
    except (FileNotFoundError, ValueError):
        return None
