"""Finds the C kernels that suit this processor. ctypes releases the GIL around each call."""

import ctypes
import functools
import os
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

from d2gvcodec.errors import D2gvWarning, OptionError

INSTRUCTION_SETS = {"avx512": 16, "avx2": 8, "baseline": 4}  # floats in a vector
CHOICE_VARIABLE = "D2GV_KERNELS"
_NO_BYTES = ctypes.c_char * 0  # passed as a pointer


class Library:
    """One instruction set's kernels. They take contiguous arrays, bytes, None, ints, floats and ctypes references."""

    def __init__(self, path: str) -> None:
        self._library = ctypes.CDLL(path)
        self._library.pose.restype = self._library.learn.restype = ctypes.c_double

    def call(self, kernel: str, *arguments: object) -> Any:
        return getattr(self._library, kernel)(*map(_to_c, arguments))


def _to_c(argument: object) -> object:
    if isinstance(argument, np.ndarray):  # from_buffer refuses what is not contiguous, and is faster than .ctypes
        return _NO_BYTES.from_buffer(argument)  # type: ignore[arg-type, unused-ignore]  # a Buffer from Python 3.12
    return ctypes.c_float(argument) if isinstance(argument, float) else argument


@functools.cache
def available() -> dict[str, Library]:
    """The instruction sets that were built and that this processor runs, fastest first."""
    specs = {name: find_spec(f"{__package__}._{name}") for name in INSTRUCTION_SETS}
    paths = {name: spec.origin for name, spec in specs.items() if spec and spec.origin}
    if "baseline" not in paths:
        return {}
    widest = Library(paths["baseline"]).call("widest_lanes")
    return {name: Library(path) for name, path in paths.items() if INSTRUCTION_SETS[name] <= widest}


def best() -> Library | None:
    """The library to use, or None for the reference path."""
    return _choose(os.environ.get(CHOICE_VARIABLE, ""))


@functools.cache
def _choose(wanted: str) -> Library | None:
    libraries = available()
    if wanted == "reference":
        return None
    if wanted and wanted not in libraries:
        raise OptionError(f"{CHOICE_VARIABLE}={wanted!r} is not one of {', '.join([*libraries, 'reference'])}")
    if not libraries:
        message = "no compiler built the C kernels, so the slow reference path runs; reinstall with pip -v to see why"
        warnings.warn(message, D2gvWarning, stacklevel=2)
        return None
    return libraries[wanted or next(iter(libraries))]
