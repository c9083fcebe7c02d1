"""A picture as 8-bit RGB, by the C kernel where there is one. `colour.planes_to_rgb` is its twin."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from d2gvcodec.native import library
from d2gvcodec.picture.colour import matrix_of, planes_to_rgb, sample_levels
from d2gvcodec.picture.format import VideoFormat
from d2gvcodec.picture.resize import chroma_taps

CHROMA_TAPS = np.dtype([("first", np.int32), ("weight", np.float32, 4)])  # as in c/rgb.h
WIDEST_VECTOR = max(library.INSTRUCTION_SETS.values())


def write_rgb(planes: Sequence[np.ndarray], format: VideoFormat, out: np.ndarray) -> None:
    """`out` is contiguous, (height, width, 3) and uint8."""
    kernels = library.best()
    as_stated = [(plane.shape, plane.dtype) for plane in planes] == [
        (shape, format.dtype) for shape in format.plane_shapes
    ]
    if not (kernels and as_stated and out.size):
        out[...] = planes_to_rgb(planes, format, np.uint8)
        return
    luma, *chroma = (np.require(plane, requirements=("C", "W", "A")) for plane in planes)
    blue, red = chroma or (luma, luma)
    sizes = *luma.shape[::-1], *blue.shape[::-1], int(format.depth > 8)
    lines = np.zeros((4, format.width + WIDEST_VECTOR), np.float32)
    kernels.call("planes_to_rgb", luma, blue, red, *sizes, *_tables(format), lines, lines.shape[1], out)


@lru_cache(maxsize=16)
def _tables(format: VideoFormat) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The taps across and down, and the matrix."""
    packed = []
    for indices, weights in chroma_taps(format):
        count, pixels = indices.shape
        taps = np.zeros(pixels + WIDEST_VECTOR, CHROMA_TAPS)
        taps["first"][:pixels], taps["weight"][:pixels, :count] = indices[0], weights.T
        packed.append(taps)
    zeros, spans = np.array(sample_levels(format)).T
    inverse = np.tile([1.0, 0, 0], (3, 1)) if format.chroma == "mono" else np.linalg.inv(matrix_of(format))
    gains = 255 * inverse / spans
    return packed[1], packed[0], np.column_stack([gains, -(gains * zeros).sum(1)]).astype(np.float32, order="C")
