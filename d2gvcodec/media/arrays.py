"""Frames that a program hands over as arrays."""

from collections.abc import Iterable, Sized
from dataclasses import replace
from fractions import Fraction

import numpy as np

from d2gvcodec.errors import InputError
from d2gvcodec.media.source import ALPHA_LEFT_OUT, Frames, Source, WarnOnce, assume_rate, check_size
from d2gvcodec.media.uniform import in_first_format
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.colour import for_rgb
from d2gvcodec.picture.convert import from_rgb

NAME = "the frames"


def read_arrays(items: Iterable[np.ndarray | Frame], rate: Fraction | None) -> Source:
    shape = getattr(items, "shape", None)
    if isinstance(items, Frame) or (shape and (len(shape) == 2 or (len(shape) == 3 and shape[2] in (3, 4)))):
        raise InputError(f"{NAME}: this is one picture; put it in a list")
    if not isinstance(items, Iterable) or isinstance(items, bytes | bytearray) or hasattr(items, "read"):
        raise InputError(f"the source must be a path or an iterable of arrays, not {type(items).__name__}")
    frame_count = len(items) if isinstance(items, Sized) else None
    return Source(NAME, in_first_format(NAME, _frames(items, rate)), frame_count)


def _frames(items: Iterable[np.ndarray | Frame], rate: Fraction | None) -> Frames:
    """Every frame gets arrays of its own, since the caller may draw the next one into the same buffer."""
    warn_once = WarnOnce(NAME)
    for number, item in enumerate(items, 1):
        if isinstance(item, Frame):
            rate = rate or item.format.rate
            yield _from_frame(item, f"frame {number}", rate)
        else:
            array = _checked_array(item, f"frame {number}")
            rate = rate or assume_rate(NAME)
            yield _from_array(array, rate, warn_once)


def _from_frame(frame: Frame, name: str, rate: Fraction) -> Frame:
    format = frame.format
    check_size(name, format.width, format.height)
    if [(plane.shape, plane.dtype) for plane in frame.planes] != [(s, format.dtype) for s in format.plane_shapes]:
        raise InputError(f"{name}: its format needs {format.dtype} planes of the shapes {format.plane_shapes}")
    if any(plane.max() > format.peak for plane in frame.planes):
        raise InputError(f"{name}: has samples of more than {format.depth} bits")
    return Frame(tuple(plane.copy() for plane in frame.planes), replace(format, rate=rate))


def _checked_array(item: object, name: str) -> np.ndarray:
    """The picture as (height, width, channels)."""
    try:
        array = np.asarray(item)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name}: is a {type(item).__name__} that NumPy cannot take as an array") from error
    if array.ndim == 2:
        array = array[..., None]
    if array.ndim != 3 or array.shape[2] not in (1, 3, 4):
        raise InputError(
            f"{name}: has the shape {array.shape}; give RGB as (height, width, 3) or grey as (height, width)"
        )
    if array.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{name}: is {array.dtype}; give uint8 (0 to 255) or uint16 (0 to 65535)")
    check_size(name, array.shape[1], array.shape[0])
    return array


def _from_array(array: np.ndarray, rate: Fraction, warn_once: WarnOnce) -> Frame:
    height, width, channels = array.shape
    format = VideoFormat(width, height, rate, depth=8 * array.itemsize)
    if channels == 1:
        return Frame((array[..., 0].copy(),), replace(format, chroma="mono", full_range=True))
    if channels == 4 and array[..., 3].min() < format.peak:
        warn_once(ALPHA_LEFT_OUT)
    return from_rgb(array[..., :3], for_rgb(format))
