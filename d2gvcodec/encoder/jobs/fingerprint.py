"""Fingerprints of the code that decides a GoP's bytes."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from d2gvcodec.native.library import CHOICE_VARIABLE

PACKAGE = Path(__file__).parents[2]
BYSTANDERS = ("bench", "cli", "player")  # folders that take no part in encoding a GoP
LIBRARIES = ("numpy", "opencv-python-headless", "torch", "torchdiffeq")


@cache
def source_version() -> str:
    """The same on every machine that has this release."""
    return _digest(PACKAGE.rglob("*.py"))


@cache
def build_version() -> str:
    """The source, the kernels in use and the libraries' versions."""
    parts = [source_version(), _digest(PACKAGE.rglob("*" + EXTENSION_SUFFIXES[-1]))]
    parts.append(os.environ.get(CHOICE_VARIABLE, ""))
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            parts.append(metadata.version(library))
    return " ".join(parts)


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for parts in sorted(path.relative_to(PACKAGE).parts for path in paths):
        if parts[0] not in BYSTANDERS:
            digest.update(PACKAGE.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
