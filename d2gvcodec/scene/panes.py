"""Panes: rectangles of the picture that each show a scene of their own, and hide what lies behind them.

The first is the ground, which lasts for the whole GoP. Later ones lie in front.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MOST_PANES = 16
MOST_COVER = 4  # the area of all panes, in pictures
NOBODY = 255  # owns what no pane covers
ALIGNMENT = 4  # of a scene's corner, so that its chroma samples are the picture's in every format


class Pane(NamedTuple):
    left: int  # in source pixels
    top: int
    right: int
    bottom: int
    first: int  # of the GoP's frames in which it shows
    end: int

    @property
    def area(self) -> int:
        return (self.right - self.left) * (self.bottom - self.top)

    @property
    def corner(self) -> tuple[int, int]:
        """Where its scene starts."""
        return self.left - self.left % ALIGNMENT, self.top - self.top % ALIGNMENT

    @property
    def scene_shape(self) -> tuple[int, int, int]:
        """Width, height and frames."""
        return self.right - self.corner[0], self.bottom - self.corner[1], self.end - self.first


class Cells(NamedTuple):
    """The picture, cut along every pane's sides."""

    xs: np.ndarray  # from minus to plus infinity
    ys: np.ndarray
    owners: np.ndarray  # (rows, columns) the pane that shows in each


def shown_at(panes: Sequence[Pane], frame: int) -> tuple[int, ...]:
    return tuple(number for number, pane in enumerate(panes) if pane.first <= frame < pane.end)


def cells_of(panes: Sequence[Pane], shown: Sequence[int], size: tuple[int, int], steps: tuple[int, int]) -> Cells:
    """For a plane whose samples are `steps` pixels apart. Sides are rounded down to those, so each has one owner."""

    def side(value: int, axis: int) -> float:
        return -math.inf if value == 0 else math.inf if value == size[axis] else value - value % steps[axis]

    sides = np.array([[side(value, at % 2) for at, value in enumerate(panes[number][:4])] for number in shown])
    xs, ys = (np.unique([-math.inf, math.inf, *sides.reshape(-1, 2)[:, axis]]) for axis in range(2))
    owners = np.full((len(ys) - 1, len(xs) - 1), NOBODY, np.uint8)
    for number, own in zip(shown, sides, strict=True):
        owners[slice(*np.searchsorted(ys, own[1::2])), slice(*np.searchsorted(xs, own[::2]))] = number
    return Cells(xs, ys, owners)
