"""Y'CbCr to and from R'G'B', as ITU-T H.273 defines them. Primaries and transfer are tags, and are never converted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from d2gvcodec.picture.format import UNSPECIFIED, VideoFormat, guess_matrix
from d2gvcodec.picture.resize import resample_plane, to_samples

_IDENTITY, _YCGCO, _BT2020 = 0, 8, 9  # matrix codes; 9 is also the code of BT.2020's primaries
_RED_AND_BLUE_WEIGHTS = {
    1: (0.2126, 0.0722),  # BT.709
    4: (0.30, 0.11),  # FCC
    5: (0.299, 0.114),  # BT.601, 625 lines
    6: (0.299, 0.114),  # BT.601, 525 lines
    7: (0.212, 0.087),  # SMPTE 240M
    9: (0.2627, 0.0593),  # BT.2020
    10: (0.2627, 0.0593),  # BT.2020 with constant luminance, which no matrix gives exactly
}


def planes_to_rgb(planes: Sequence[np.ndarray], format: VideoFormat, dtype: type[np.unsignedinteger]) -> np.ndarray:
    """The picture as (height, width, 3), over the whole range of `dtype`."""
    peak = np.iinfo(dtype).max
    full = replace(format, chroma="444")
    values = [
        (resample_plane(plane, index, format, full) - zero) / span
        for index, (plane, (zero, span)) in enumerate(zip(planes, sample_levels(format), strict=False))
    ]
    rgb = np.empty((format.height, format.width, 3), dtype)
    inverse = np.ones((3, 1)) if format.chroma == "mono" else np.linalg.inv(matrix_of(format))
    for channel, row in enumerate(inverse * peak):
        rgb[..., channel] = np.clip(np.rint(_mix(row, values)), 0, peak)
    return rgb


def planes_from_rgb(array: np.ndarray, format: VideoFormat) -> tuple[np.ndarray, ...]:
    full = replace(format, chroma="444")
    channels = [array[..., channel].astype(np.float32) for channel in range(3)]
    rows = matrix_of(format)[: len(format.plane_shapes)] / np.iinfo(array.dtype).max
    return tuple(
        to_samples(resample_plane(_mix(row * span, channels) + zero, index, full, format), format)
        for index, (row, (zero, span)) in enumerate(zip(rows, sample_levels(format), strict=False))
    )


def for_rgb(format: VideoFormat) -> VideoFormat:
    """The format that holds an RGB source best. Its matrix is also the one assumed by players that miss the tag."""
    matrix = matrix_code(replace(format, matrix=UNSPECIFIED))
    return replace(format, chroma="444", siting="centre", full_range=True, matrix=matrix)


def _mix(weights: np.ndarray, planes: list[np.ndarray]) -> np.ndarray:
    # Not a matrix product: BLAS would start threads, and round differently from one machine to the next.
    total = np.zeros(planes[0].shape, np.float32)
    for weight, plane in zip(weights.tolist(), planes, strict=True):
        total += weight * plane
    return total


def matrix_code(format: VideoFormat) -> int:
    if format.matrix in _RED_AND_BLUE_WEIGHTS or format.matrix == _YCGCO:
        return format.matrix
    if format.matrix == _IDENTITY and format.chroma == "444":
        return _IDENTITY
    return _BT2020 if format.primaries == _BT2020 else guess_matrix(format.width, format.height)


def matrix_of(format: VideoFormat) -> np.ndarray:
    """From R, G and B in 0..1 to Y in 0..1 and two colour differences in -0.5..0.5."""
    code = matrix_code(format)
    if code == _IDENTITY:
        return np.eye(3)[[1, 2, 0]]
    if code == _YCGCO:
        return np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4
    red, blue = _RED_AND_BLUE_WEIGHTS[code]
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])


def sample_levels(format: VideoFormat) -> list[tuple[int, int]]:
    """For each plane, the sample that means zero and the span of samples that means one."""
    unit = 1 << (format.depth - 8)
    luma = (0, format.peak) if format.full_range else (16 * unit, 219 * unit)
    chroma = (128 * unit, format.peak if format.full_range else 224 * unit)
    return [luma] * 3 if matrix_code(format) == _IDENTITY else [luma, chroma, chroma]
