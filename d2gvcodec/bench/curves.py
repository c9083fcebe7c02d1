"""Curves of quality against bytes, and the figures read off them."""

import math
import statistics
from collections.abc import Callable, Iterable

import numpy as np
from scipy.interpolate import PchipInterpolator

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.metrics import PEAK, psnr

CLAIMED = ("psnr", "vmaf_neg")  # a claim needs both
BESIDE = ("psnr_y", "vmaf")

# Each measure on a scale where it rises about evenly with log bytes.
STRAIGHTENED: dict[str, Callable[[float], float]] = {
    "psnr": float,
    "psnr_y": float,
    "ms_ssim": lambda similarity: psnr((1 - similarity) * PEAK**2),
    "vmaf": lambda score: -math.log(101 - score),
    "vmaf_neg": lambda score: -math.log(101 - score),
}


def straightened(point: Record, metric: str) -> float | None:
    return None if point.get(metric) is None else STRAIGHTENED[metric](point[metric])


class Curve:
    """Through points of (bytes, quality), leaving out any that costs more than another and is no better.

    What lies beyond its ends is None, except to `bytes_continued`.
    """

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        self.log_bytes: list[float] = []
        self.quality: list[float] = []
        for size, quality in sorted(points, key=lambda point: (point[0], -point[1])):
            if not self.quality or quality > self.quality[-1]:
                self.log_bytes.append(math.log(size))
                self.quality.append(quality)

    @classmethod
    def of(cls, points: Iterable[Record], metric: str = "psnr") -> "Curve":
        """By one straightened measure of encodes as the results hold them. Empty where they lack it."""
        pairs = ((point["bytes"], straightened(point, metric)) for point in points)
        return cls((size, quality) for size, quality in pairs if quality is not None)

    def reaches(self, quality: float) -> bool:
        return bool(self.quality) and self.quality[0] <= quality <= self.quality[-1]

    def bytes_at(self, quality: float | None) -> float | None:
        if quality is None or not self.reaches(quality):
            return None
        return math.exp(np.interp(quality, self.quality, self.log_bytes))

    def bytes_smoothly_at(self, quality: float) -> float | None:
        """For points far apart, where a straight line would overstate the bytes of a curve that bends."""
        if len(self.quality) < 2 or not self.reaches(quality):
            return self.bytes_at(quality)
        return math.exp(PchipInterpolator(self.quality, self.log_bytes)(quality))

    def bytes_continued(self, quality: float) -> float | None:
        """On the line through the two points at the nearer end."""
        if len(self.quality) < 2:
            return None
        end = slice(2) if quality < self.quality[0] else slice(-2, None)
        (low, high), (least, most) = self.quality[end], self.log_bytes[end]
        return math.exp(least + (quality - low) * (most - least) / (high - low))

    def quality_at(self, size: float) -> float | None:
        inside = self.log_bytes and self.log_bytes[0] <= math.log(size) <= self.log_bytes[-1]
        return float(np.interp(math.log(size), self.log_bytes, self.quality)) if inside else None

    def size_ratio(self, size: float, quality: float | None) -> float | None:
        """`size` over this curve's bytes at the same quality."""
        return ratio(size, self.bytes_at(quality))


def bd_ratio(tested: Curve, anchor: Curve) -> float | None:
    """The Bjontegaard delta rate plus one: the mean size ratio over the qualities that both curves reach."""
    if not (tested.quality and anchor.quality):
        return None
    low, high = max(tested.quality[0], anchor.quality[0]), min(tested.quality[-1], anchor.quality[-1])
    if low >= high:
        return None
    ours, theirs = (PchipInterpolator(c.quality, c.log_bytes).integrate(low, high) for c in (tested, anchor))
    return math.exp((ours - theirs) / (high - low))


def ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top is not None and bottom else None


def geometric_mean(values: Iterable[float | None]) -> float | None:
    """None if any value is missing: a mean of the rest would pass for a mean of all."""
    listed = list(values)
    known = [value for value in listed if value is not None]
    return statistics.geometric_mean(known) if known and len(known) == len(listed) else None


def largest_step(frame_psnr: list[float]) -> tuple[float, int]:
    """The largest change in dB from one frame to the next, and the frame that it leads into."""
    steps = np.abs(np.diff(frame_psnr, prepend=frame_psnr[0]))
    return float(steps.max()), int(steps.argmax())
