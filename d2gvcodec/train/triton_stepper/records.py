"""Where the kernels find each field. Records reach them as rows of 32-bit floats; integers keep their bits."""

# mypy: allow-untyped-defs

import numpy as np
import triton
import triton.language as tl


def words(record: np.dtype) -> tl.constexpr:
    return tl.constexpr(record.itemsize // 4)


def offsets(record: np.dtype, names: str) -> list[tl.constexpr]:
    """In words, of the fields that `names` lists with spaces between."""
    assert record.fields
    return [tl.constexpr(record.fields[name][1] // 4) for name in names.split()]


@triton.jit
def load_whole(pointer):
    return tl.load(pointer).to(tl.int32, bitcast=True)


@triton.jit
def load_pair(pointer):
    return tl.load(pointer), tl.load(pointer + 1)


@triton.jit
def store_pair(pointer, x, y, mask):
    tl.store(pointer, x, mask)
    tl.store(pointer + 1, y, mask)


@triton.jit
def clamp(value, low, high):
    return tl.minimum(tl.maximum(value, low), high)
