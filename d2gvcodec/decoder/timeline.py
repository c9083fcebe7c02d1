"""Which GoPs show a moment of the video."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple


class Moment(NamedTuple):
    gop: int
    time: float  # in frames from that GoP's first
    fade: float  # the next GoP's weight; above zero only between this GoP's last frame and the next one's first

    @property
    def last_gop(self) -> int:
        return self.gop + (self.fade > 0)

    @property
    def gops(self) -> range:
        return range(self.gop, self.last_gop + 1)


class Timeline:
    def __init__(self, gop_frames: Iterable[int]) -> None:
        self._starts = list(accumulate(gop_frames, initial=0))
        self.gops, self.frames = len(self._starts) - 1, self._starts[-1]

    def frames_of(self, gop: int) -> range:
        return range(self._starts[gop], self._starts[gop + 1])

    def locate(self, time: Fraction) -> Moment:
        """`time` is in frames, from 0 to the last frame's number."""
        gop = bisect_right(self._starts, math.floor(time)) - 1
        frames = self.frames_of(gop)
        return Moment(gop, float(time - frames[0]), max(float(time - frames[-1]), 0.0))
