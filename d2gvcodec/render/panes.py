"""Drawing a scene that has panes, with any renderer: each is drawn where it shows, and the pictures are joined."""

import math
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.interface import Painter, Renderer
from d2gvcodec.render.planes import Region
from d2gvcodec.scene import Scene
from d2gvcodec.scene.panes import NOBODY, Cells, cells_of, shown_at

FILTER_REACH = 3  # samples around a pane that the sharp filter looks at


def painter_for(
    renderer: Renderer, scene: Scene, format: VideoFormat, filtered: bool = True, region: Region | None = None
) -> Painter:
    """`Renderer.prepare`, for any scene."""
    if not scene.panes:
        return renderer.prepare(scene, format, filtered, region)
    return PanesPainter(renderer, scene, format, filtered, region or Region(0, 0, scene.width, scene.height))


class _Window(NamedTuple):
    """The part of the output in which one pane is drawn."""

    x: int
    y: int
    painter: Painter


class _Plane:
    """How one plane is put together. `cells` are in its samples, and end at its sides."""

    def __init__(self, cells: Cells, steps: tuple[int, int]) -> None:
        self.cells, self._steps, self._shape = cells, steps, (int(cells.ys[-1]), int(cells.xs[-1]))
        self._shares = [_shares(edges) for edges in (cells.ys, cells.xs)]
        self._seams = [np.unique(edges[edges % 1 > 0].astype(int)) for edges in (cells.ys, cells.xs)]

    def join(self, parts: dict[int, tuple[_Window, np.ndarray]], dtype: np.dtype) -> np.ndarray:
        """Samples that have one pane are copied. Those on a seam are mixed by area."""
        out, (xs, ys, owners) = np.zeros(self._shape, dtype), self.cells
        corners = {at: (each.y // self._steps[1], each.x // self._steps[0]) for at, (each, _) in parts.items()}
        for owner, spans in zip(owners.flat, product(pairwise(ys), pairwise(xs)), strict=True):
            (top, bottom), (left, right) = ((math.ceil(low), math.floor(high)) for low, high in spans)
            if top < bottom and left < right and owner != NOBODY:
                y, x = corners[owner]
                out[top:bottom, left:right] = parts[owner][1][top - y : bottom - y, left - x : right - x]
        for axis, seams in enumerate(self._seams):
            if len(seams):
                turn = np.transpose if axis else np.asarray
                across, along = self._shares[axis][:, seams], self._shares[1 - axis]
                sums = np.full((len(seams), along.shape[1]), 0.5)
                for owner, (_, part) in parts.items():
                    lines, start = turn(part), corners[owner][1 - axis]
                    span = slice(start, start + lines.shape[1])
                    weights = across.T @ turn(owners == owner) @ along[:, span]
                    sums[:, span] += weights * lines.take(seams - corners[owner][axis], 0, mode="clip")
                turn(out)[seams] = sums + 1e-9
        return out


def _shares(edges: np.ndarray) -> np.ndarray:
    """(cells, samples): how much of each sample lies in each cell."""
    return np.diff(np.clip(edges[:, None] - np.arange(edges[-1]), 0, 1), axis=0)


class PanesPainter:
    def __init__(self, renderer: Renderer, scene: Scene, format: VideoFormat, filtered: bool, region: Region) -> None:
        self._scene, self._format, self._region = scene, format, region
        self._panes = [pane for pane, _ in scene.panes]
        self._steps = [(1, 1), format.subsampling, format.subsampling][: len(format.plane_shapes)]
        self._layouts = {
            shown: [self._lay_out(shown, *each) for each in zip(self._steps, format.plane_shapes, strict=True)]
            for shown in {shown_at(self._panes, frame) for frame in range(scene.frames)}
        }
        windows = {number: self._window(renderer, number, filtered) for number in range(len(self._panes))}
        self._windows = {number: window for number, window in windows.items() if window}

    def paint(self, time: float) -> Frame:
        shown = shown_at(self._panes, int(self._scene.instant(time)))
        windows = {number: self._windows[number] for number in shown if number in self._windows}
        drawn = {number: window.painter.paint(time - self._panes[number].first) for number, window in windows.items()}
        planes = (
            plane.join({at: (windows[at], frame.planes[channel]) for at, frame in drawn.items()}, self._format.dtype)
            for channel, plane in enumerate(self._layouts[shown])
        )
        return Frame(tuple(planes), self._format)

    def _lay_out(self, shown: tuple[int, ...], steps: tuple[int, int], shape: tuple[int, int]) -> _Plane:
        region, format = self._region, self._format
        xs, ys, owners = cells_of(self._panes, shown, (self._scene.width, self._scene.height), steps)
        xs = np.clip((xs - region.x) * format.width / (region.width * steps[0]), 0, shape[1])
        ys = np.clip((ys - region.y) * format.height / (region.height * steps[1]), 0, shape[0])
        return _Plane(Cells(xs, ys, owners), steps)

    def _window(self, renderer: Renderer, number: int, filtered: bool) -> _Window | None:
        boxes = []
        for planes in self._layouts.values():
            for (xs, ys, owners), steps in zip((plane.cells for plane in planes), self._steps, strict=True):
                rows, columns = np.nonzero((owners == number) & np.outer(np.diff(ys) > 0, np.diff(xs) > 0))
                boxes += [np.stack([xs[columns + far], ys[rows + far]], 1) * steps for far in range(2)]
        corners, format, region = np.concatenate(boxes), self._format, self._region
        if not len(corners):
            return None
        unit, size = np.array(format.subsampling), np.array([format.width, format.height])
        low = np.maximum(np.floor(corners.min(0) / unit).astype(int) - FILTER_REACH, 0) * unit
        high = np.minimum((np.ceil(corners.max(0) / unit).astype(int) + FILTER_REACH) * unit, size)
        pane, scene = self._scene.panes[number]
        start, extent = low * region[2:] / size + region[:2] - pane.corner, (high - low) * region[2:] / size
        own = replace(format, width=int(high[0] - low[0]), height=int(high[1] - low[1]))
        return _Window(int(low[0]), int(low[1]), renderer.prepare(scene, own, filtered, Region(*start, *extent)))
