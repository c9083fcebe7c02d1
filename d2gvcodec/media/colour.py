"""Y'CbCr to and from R'G'B', as ITU-T H.273 defines them. Primaries and transfer are tags, and are never converted."""

from dataclasses import replace

import numpy as np

from d2gvcodec.errors import InputError
from d2gvcodec.media.resize import guess_matrix, resample, resample_plane, to_samples
from d2gvcodec.picture import UNSPECIFIED, Frame, VideoFormat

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


def to_rgb(frame: Frame, dtype: type[np.unsignedinteger] = np.uint8) -> np.ndarray:
    """The picture as (height, width, 3), over the whole range of `dtype`."""
    format, peak = frame.format, np.iinfo(dtype).max
    full = replace(format, chroma="444")
    values = [
        (resample_plane(plane, index, format, full) - zero) / span
        for index, (plane, (zero, span)) in enumerate(zip(frame.planes, _levels(format), strict=False))
    ]
    rgb = np.empty((format.height, format.width, 3), dtype)
    inverse = np.ones((3, 1)) if format.chroma == "mono" else np.linalg.inv(_matrix(format))
    for channel, row in enumerate(inverse * peak):
        rgb[..., channel] = np.clip(np.rint(_mix(row, values)), 0, peak)
    return rgb


def from_rgb(array: np.ndarray, format: VideoFormat) -> Frame:
    """A frame from (height, width, 3) uint8 or uint16, by the format's matrix, range, depth and subsampling."""
    if array.shape != (format.height, format.width, 3) or array.dtype not in (np.uint8, np.uint16):
        raise InputError(
            f"expected RGB of shape {(format.height, format.width, 3)}, uint8 or uint16; "
            f"got {array.shape}, {array.dtype}"
        )
    full = replace(format, chroma="444")
    channels = [array[..., channel].astype(np.float32) for channel in range(3)]
    rows = _matrix(format)[: len(format.plane_shapes)] / np.iinfo(array.dtype).max
    planes = (
        to_samples(resample_plane(_mix(row * span, channels) + zero, index, full, format), format)
        for index, (row, (zero, span)) in enumerate(zip(rows, _levels(format), strict=False))
    )
    return Frame(tuple(planes), format)


def for_rgb(format: VideoFormat) -> VideoFormat:
    """The format that holds an RGB source best. Its matrix is also the one assumed by players that miss the tag."""
    matrix = _matrix_code(replace(format, matrix=UNSPECIFIED))
    return replace(format, chroma="444", siting="centre", full_range=True, matrix=matrix)


def convert(frame: Frame, format: VideoFormat) -> Frame:
    """The same picture in any other format."""
    source = frame.format
    if source == format:
        return frame
    if not np.array_equal(_matrix(source), _matrix(format)):
        source = replace(source, matrix=_matrix_code(format), chroma="444", depth=16)
        frame = from_rgb(to_rgb(frame, np.uint16), source)
    if _levels(source) != _levels(format):
        levels = zip(frame.planes, _levels(source), _levels(format), strict=False)
        frame = Frame(
            tuple(
                to_samples((plane.astype(np.float32) - zero) * (new_span / span) + new_zero, format)
                for plane, (zero, span), (new_zero, new_span) in levels
            ),
            replace(source, depth=format.depth, full_range=format.full_range),
        )
    return resample(frame, format)


def _mix(weights: np.ndarray, planes: list[np.ndarray]) -> np.ndarray:
    # Not a matrix product: BLAS would start threads, and round differently from one machine to the next.
    total = np.zeros(planes[0].shape, np.float32)
    for weight, plane in zip(weights.tolist(), planes, strict=True):
        total += weight * plane
    return total


def _matrix_code(format: VideoFormat) -> int:
    if format.matrix in _RED_AND_BLUE_WEIGHTS or format.matrix == _YCGCO:
        return format.matrix
    if format.matrix == _IDENTITY and format.chroma == "444":
        return _IDENTITY
    return _BT2020 if format.primaries == _BT2020 else guess_matrix(format.width, format.height)


def _matrix(format: VideoFormat) -> np.ndarray:
    """From R, G and B in 0..1 to Y in 0..1 and two colour differences in -0.5..0.5."""
    code = _matrix_code(format)
    if code == _IDENTITY:
        return np.eye(3)[[1, 2, 0]]
    if code == _YCGCO:
        return np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4
    red, blue = _RED_AND_BLUE_WEIGHTS[code]
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])


def _levels(format: VideoFormat) -> list[tuple[int, int]]:
    """For each plane, the sample that means zero and the span of samples that means one."""
    unit = 1 << (format.depth - 8)
    luma = (0, format.peak) if format.full_range else (16 * unit, 219 * unit)
    chroma = (128 * unit, format.peak if format.full_range else 224 * unit)
    return [luma] * 3 if _matrix_code(format) == _IDENTITY else [luma, chroma, chroma]
