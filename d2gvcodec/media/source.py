"""What every source of frames shares."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from d2gvcodec.errors import D2gvWarning, InputError
from d2gvcodec.picture import Frame, VideoFormat

if TYPE_CHECKING:
    from d2gvcodec.media.sound_source import SoundSource

MAX_SIDE = 16384
MAX_PIXELS = 2**26
MAX_TERM = 2**31 - 1  # of a rate or an aspect: other tools hold them in 32-bit integers
DEFAULT_RATE = Fraction(25)
INTERLACED = "is interlaced, and is encoded as whole frames; deinterlace it first (ffmpeg -vf bwdif) to avoid combing"
ALPHA_LEFT_OUT = "has an alpha channel, which is left out"

Frames = Generator[Frame, None, None]


class Source:
    """A video that is read once, from its first frame to its last. It has at least one, and all share its format."""

    def __init__(self, name: str, frames: Frames, frame_count: int | None = None) -> None:
        first = next(frames, None)
        if first is None:
            raise InputError(f"{name}: has no frames")
        self.name = name
        self.format: VideoFormat = first.format
        self.frame_count = frame_count  # a hint for progress, which may be wrong
        self.sound: SoundSource | None = None
        self._first: Frame | None = first
        self._rest = frames
        self._resources = ExitStack()

    def owning(self, resources: ExitStack) -> Self:
        """Moves the duty to close `resources` to this source."""
        self._resources.enter_context(resources.pop_all())
        return self

    def __iter__(self) -> Iterator[Frame]:
        return self

    def __next__(self) -> Frame:
        first, self._first = self._first, None
        return first or next(self._rest)

    def close(self) -> None:
        self._first = None
        with self._resources:
            self._rest.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def warn(name: str, message: str) -> None:
    warnings.warn(f"{name}: {message}", D2gvWarning, stacklevel=2)


class WarnOnce:
    """Warns of each thing about one source only the first time, however many frames have it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._given: set[str] = set()

    def __call__(self, message: str) -> None:
        if message not in self._given:
            self._given.add(message)
            warn(self.name, message)


def assume_rate(name: str) -> Fraction:
    warn(name, f"gives no frame rate; assuming {DEFAULT_RATE} frames a second, unless --fps gives another")
    return DEFAULT_RATE


def check_size(name: str, width: int, height: int) -> None:
    if min(width, height) < 1:
        raise InputError(f"{name}: a picture of {width}x{height} is empty")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise InputError(
            f"{name}: a picture of {width}x{height} is too large; "
            f"the limits are {MAX_SIDE} on a side and {MAX_PIXELS} pixels"
        )


def bounded(ratio: Fraction, largest: int = MAX_TERM) -> Fraction:
    """The nearest positive fraction with neither term above `largest`."""
    if ratio > 1:
        return 1 / bounded(1 / Fraction(ratio), largest)
    return max(Fraction(ratio).limit_denominator(largest), Fraction(1, largest))
