"""A frame at another size or in another format, and to and from RGB."""

from dataclasses import replace

import numpy as np

from d2gvcodec.errors import InputError, OptionError
from d2gvcodec.picture.colour import matrix_code, matrix_of, planes_from_rgb, planes_to_rgb, sample_levels
from d2gvcodec.picture.format import VideoFormat, resized_format
from d2gvcodec.picture.frame import Frame
from d2gvcodec.picture.resize import resample_plane, to_samples


def to_rgb(frame: Frame, dtype: type[np.unsignedinteger] = np.uint8) -> np.ndarray:
    return frame.to_rgb() if dtype is np.uint8 else planes_to_rgb(frame.planes, frame.format, dtype)


def from_rgb(array: np.ndarray, format: VideoFormat) -> Frame:
    """A frame from (height, width, 3) uint8 or uint16, by the format's matrix, range, depth and subsampling."""
    if array.shape != (format.height, format.width, 3) or array.dtype not in (np.uint8, np.uint16):
        raise InputError(
            f"expected RGB of shape {(format.height, format.width, 3)}, uint8 or uint16; "
            f"got {array.shape}, {array.dtype}"
        )
    return Frame(planes_from_rgb(array, format), format)


def resize(frame: Frame, width: int, height: int) -> Frame:
    if min(width, height) < 1:
        raise OptionError(f"a picture cannot be resized to {width}x{height}")
    return resample(frame, resized_format(frame.format, width, height))


def resample(frame: Frame, format: VideoFormat) -> Frame:
    """The frame at another size, subsampling or siting. Depth, range and matrix must be the same."""
    if format.chroma == "mono":
        planes = frame.planes[:1]
    elif frame.format.chroma == "mono":
        grey = np.full(format.plane_shapes[1], 1 << (format.depth - 1), format.dtype)
        return Frame((*resample(frame, replace(format, chroma="mono")).planes, grey, grey), format)
    else:
        planes = frame.planes
    return Frame(
        tuple(to_samples(resample_plane(plane, i, frame.format, format), format) for i, plane in enumerate(planes)),
        format,
    )


def convert(frame: Frame, format: VideoFormat) -> Frame:
    """The same picture in any other format."""
    source = frame.format
    if source == format:
        return frame
    if not np.array_equal(matrix_of(source), matrix_of(format)):
        source = replace(source, matrix=matrix_code(format), chroma="444", depth=16)
        frame = from_rgb(to_rgb(frame, np.uint16), source)
    if sample_levels(source) != sample_levels(format):
        levels = zip(frame.planes, sample_levels(source), sample_levels(format), strict=False)
        frame = Frame(
            tuple(
                to_samples((plane.astype(np.float32) - zero) * (new_span / span) + new_zero, format)
                for plane, (zero, span), (new_zero, new_span) in levels
            ),
            replace(source, depth=format.depth, full_range=format.full_range),
        )
    return resample(frame, format)
