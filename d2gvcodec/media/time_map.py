"""Where a source's clock lies among the frames that were read from it, so that its sound can follow them."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from d2gvcodec.media.timing import Picture, Timed

_LOOK_AHEAD = 8  # stretches; the sound may have nothing in a few


class _Stretch(NamedTuple):
    """Frames during which the clock ran evenly. Times are in seconds."""

    start: float  # from frame 0
    offset: float  # to add to the clock


class TimeMap:
    """A clock may jump or start again. The pictures then follow one another, and so must the sound."""

    def __init__(self, rate: Fraction) -> None:
        self._rate = rate
        self._stretches: list[_Stretch] = []

    @property
    def is_even(self) -> bool:
        """Whether every picture so far is shown within a frame of its time."""
        return len(self._stretches) <= 1

    def following(self, pictures: Iterable[Timed[Picture]]) -> Iterator[Picture]:
        """Takes one picture for each frame, and notes its time."""
        previous = None
        for number, timed in enumerate(pictures):
            if timed.start is not None and timed is not previous:
                start = number / self._rate
                offset = float(start - timed.start)
                if not self._stretches or abs(offset - self._stretches[-1].offset) * self._rate > 1:
                    self._stretches.append(_Stretch(float(start), offset))
            previous = timed
            yield timed.picture

    def place(self, clock: float, expected: float, stretch: int) -> tuple[float, int]:
        """The time from frame 0 of a moment on the clock, and its stretch, which is `stretch` or a later one.

        A clock that starts again shows a moment twice, so the place nearest to the `expected` one wins.
        """
        if len(self._stretches) <= stretch + 1:
            return clock + (self._stretches[-1].offset if self._stretches else 0), stretch

        def unlikeliness(number: int) -> float:
            time, following = clock + self._stretches[number].offset, self._stretches[number + 1 : number + 2]
            outside = max(self._stretches[number].start - time, time - following[0].start if following else 0, 0)
            return abs(time - expected) + 2 * outside

        best = min(range(stretch, len(self._stretches))[:_LOOK_AHEAD], key=unlikeliness)
        return clock + self._stretches[best].offset, best
