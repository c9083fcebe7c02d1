"""How a picture's planes are drawn: on which samples, and through which low-pass filter. Every renderer follows it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene import Scene
from d2gvcodec.scene.grid import Grid, grids

# A pass draws every shape once: the variance that widens it, in units of the grid's blur, and its weight.
Passes = tuple[tuple[float, float], ...]
UNFILTERED = ((0.0, 1.0),)
LOW_PASS = ((0.32, 3.0), (0.48, -2.0))  # all of version 1's filter
WIDENING = 0.24  # version 2's one pass, whose softness the taps undo
SHARPENING = (0.09, 0.125)  # for a factor of 1 and of 2, in units of the grid's blur
HALVING = (-9, -27, 77, 279, 279, 77, -27, -9)  # a bicubic filter; these add up to 640


class Region(NamedTuple):
    """A rectangle of source pixels."""

    x: float
    y: float
    width: float
    height: float


class Filter(NamedTuple):
    """Along one axis. The taps are centred on each run of `factor` samples, and the samples at the ends repeat."""

    factor: int
    taps: np.ndarray


@dataclass(frozen=True)
class Planes:
    """The luma plane, or both chroma planes."""

    width: int
    height: int
    grid: Grid  # that the shapes are drawn on; finer than the planes where a filter has a factor of 2
    passes: Passes
    filters: tuple[Filter, Filter] | None = None  # across and down, applied before rounding


def plan_planes(scene: Scene, format: VideoFormat, filtered: bool = True, region: Region | None = None) -> list[Planes]:
    """For a picture that shows `region`, or else the whole scene."""
    x, y, width, height = region or (0, 0, scene.width, scene.height)
    plans = []
    for grid in grids(width, height, format, filtered):
        grid = replace(grid, origin=(grid.origin[0] - x * grid.scale[0], grid.origin[1] - y * grid.scale[1]))
        if any(grid.blur) and scene.version > 1:
            plans.append(_sharp(grid, format.width / width, format.height / height))
        else:
            plans.append(Planes(grid.width, grid.height, grid, LOW_PASS if any(grid.blur) else UNFILTERED))
    return plans


def _sharp(grid: Grid, zoom_x: float, zoom_y: float) -> Planes:
    (blur_x, across), (blur_y, down) = _axis(zoom_x), _axis(zoom_y)
    x, y = across.factor, down.factor
    finer = replace(
        grid,
        width=grid.width * x,
        height=grid.height * y,
        scale=(grid.scale[0] * x, grid.scale[1] * y),
        origin=(grid.origin[0] * x + (x - 1) / 2, grid.origin[1] * y + (y - 1) / 2),
        blur=(blur_x, blur_y),
    )
    return Planes(grid.width, grid.height, finer, ((WIDENING, 1.0),), (across, down))


def _axis(zoom: float) -> tuple[float, Filter]:
    factor = 2 if zoom < 0.5 else 1
    blur = max(0.0, 1 - (zoom * factor) ** 2)
    strength = SHARPENING[factor - 1] * blur
    taps = np.array([-strength, 1 + 2 * strength, -strength])
    return blur, Filter(factor, np.convolve(taps, HALVING) / sum(HALVING) if factor == 2 else taps)
