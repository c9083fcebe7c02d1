"""What a decode puts out: the pictures' format, and the moment that each shows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from d2gvcodec.bitstream.header import MAX_PIXELS, MAX_RATIO_TERM, MAX_SIDE
from d2gvcodec.errors import OptionError
from d2gvcodec.options import as_written, at_most_one, check_whole, is_number, parse_crop, parse_rate, parse_size
from d2gvcodec.picture import VideoFormat
from d2gvcodec.picture.format import resized_format
from d2gvcodec.render import Region

MAX_RATE_GAIN = 1000  # output frames for each coded one


Crop = tuple[int, int, int, int]  # x, y, width and height, in source pixels


class View(NamedTuple):
    """A region of the coded picture, and the format in which it is drawn."""

    format: VideoFormat
    region: Region

    @property
    def ratio(self) -> float:
        """How many times smaller it is drawn, along the side that shrinks less."""
        return min(self.region.width / self.format.width, self.region.height / self.format.height)

    def least_sigma(self, beta: float) -> float:
        """Nyquist grouping: the least sigma_max that is drawn, in coded pixels."""
        return beta * self.ratio if self.ratio > 1 else 0.0


@dataclass(frozen=True)
class Output:
    view: View
    numbers: range  # the frames wanted, counted at the output's rate
    step: Fraction  # coded frames from one output frame to the next
    last_frame: int  # of the coded ones

    @property
    def format(self) -> VideoFormat:
        return self.view.format

    def time(self, number: int) -> Fraction:
        """In coded frames from the video's start. Past the last frame, that frame is held."""
        return min(number * self.step, Fraction(self.last_frame))

    def times(self) -> Iterator[Fraction]:
        return map(self.time, self.numbers)


def plan_output(
    coded: VideoFormat,
    coded_frames: int,
    *,
    scale: float | None = None,
    size: tuple[int, int] | str | None = None,
    crop: Crop | str | None = None,
    fps: Fraction | float | str | None = None,
    skip: int = 0,
    frames: int | None = None,
) -> Output:
    check_whole("--skip", skip, 0)
    check_whole("--frames", frames, 1)
    rate = coded.rate if fps is None else parse_rate(fps)
    if rate > MAX_RATE_GAIN * coded.rate:
        raise OptionError(f"--fps {rate} is more than {MAX_RATE_GAIN} times the stream's rate of {coded.rate}")
    total = _nearest(coded_frames * rate / coded.rate)
    if skip >= total:
        raise OptionError(f"--skip {skip} leaves nothing: the video has {total} frame{'s' * (total > 1)}")
    format, region = plan_view(coded, scale, size, crop)
    view = View(replace(format, rate=rate), region)
    return Output(view, range(total)[skip:][:frames], coded.rate / rate, coded_frames - 1)


def plan_view(
    coded: VideoFormat,
    scale: float | None = None,
    size: tuple[int, int] | str | None = None,
    crop: Crop | str | None = None,
) -> View:
    """`scale` and `size` apply to the crop."""
    if crop is None:
        return View(resized(coded, scale, size), Region(0, 0, coded.width, coded.height))
    x, y, width, height = parse_crop(crop)
    if x + width > coded.width or y + height > coded.height:
        raise OptionError(
            f"--crop {width}x{height}+{x}+{y} reaches outside the picture of {coded.width}x{coded.height}"
        )
    cropped = replace(resized_format(coded, width, height), aspect=coded.aspect)
    return View(resized(cropped, scale, size), Region(x, y, width, height))


def resized(coded: VideoFormat, scale: float | None, size: tuple[int, int] | str | None) -> VideoFormat:
    """The format at another size, with the pixel aspect and the matrix that keep the picture's shape and colours."""
    at_most_one(scale=scale, size=size)
    if scale is not None:
        if not is_number(scale) or scale <= 0:
            raise OptionError(f"--scale is a ratio above zero, such as 2 for half the width, not {scale!r}")
        width, height = (_nearest(side / as_written(scale)) for side in (coded.width, coded.height))
        request = f"--scale {float(scale):g}"
    elif size is not None:
        width, height = parse_size(size)
        request = f"--size {width}x{height}"
    else:
        return coded
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise OptionError(f"{request} is past the limit on pictures: {MAX_SIDE} on a side and {MAX_PIXELS} pixels")
    format = resized_format(coded, width, height)
    return replace(format, aspect=format.aspect and _with_small_terms(format.aspect))


def _nearest(value: Fraction) -> int:
    return max(math.floor(value + Fraction(1, 2)), 1)


def _with_small_terms(ratio: Fraction) -> Fraction:
    if ratio > 1:
        return 1 / _with_small_terms(1 / ratio)
    return max(ratio.limit_denominator(MAX_RATIO_TERM), Fraction(1, MAX_RATIO_TERM))
