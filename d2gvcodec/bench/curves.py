"""Curves of quality against bytes, and the figures read off them. Nothing is ever extrapolated."""

import math
import statistics
from collections.abc import Iterable

import numpy as np
from scipy.interpolate import PchipInterpolator


class Curve:
    """Through points of (bytes, dB), leaving out any that costs more than another and is no better."""

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        self.log_bytes: list[float] = []
        self.psnr: list[float] = []
        for size, psnr in sorted(points, key=lambda point: (point[0], -point[1])):
            if not self.psnr or psnr > self.psnr[-1]:
                self.log_bytes.append(math.log(size))
                self.psnr.append(psnr)

    def bytes_at(self, psnr: float) -> float | None:
        log_bytes = _read_off(psnr, self.psnr, self.log_bytes)
        return None if log_bytes is None else math.exp(log_bytes)

    def psnr_at(self, size: float) -> float | None:
        return _read_off(math.log(size), self.log_bytes, self.psnr)

    def size_ratio(self, size: float, psnr: float) -> float | None:
        """`size` over this curve's bytes at the same quality."""
        return ratio(size, self.bytes_at(psnr))


def _read_off(x: float, xs: list[float], ys: list[float]) -> float | None:
    return float(np.interp(x, xs, ys)) if xs[0] <= x <= xs[-1] else None


def bd_ratio(tested: Curve, anchor: Curve) -> float | None:
    """The Bjontegaard delta rate plus one: the mean size ratio over the qualities that both curves reach."""
    low, high = max(tested.psnr[0], anchor.psnr[0]), min(tested.psnr[-1], anchor.psnr[-1])
    if low >= high:
        return None
    ours, theirs = (PchipInterpolator(curve.psnr, curve.log_bytes).integrate(low, high) for curve in (tested, anchor))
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
