"""A GoP's frames cut into what each pane must draw."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.scene.panes import Pane, cells_of, shown_at
from d2gvcodec.train.hidden import Hidden


class Cutout(NamedTuple):
    pane: Pane
    frames: list[Frame]  # of its scene's size, and smooth where they are hidden
    hidden: Hidden


def cut_out(frames: list[Frame], rectangles: Sequence[Pane]) -> list[Cutout]:
    """The ground, which has what the rectangles leave, and each of them that shows."""
    format, count = frames[0].format, len(frames)
    panes = [Pane(0, 0, format.width, format.height, 0, count), *rectangles]
    if len(panes) == 1:
        return [Cutout(panes[0], frames, None)]
    shown = [shown_at(panes, frame) for frame in range(count)]
    owners = {each: _owners(panes, each, format) for each in set(shown)}
    seen = {int(number) for planes in owners.values() for number in np.unique(planes[0])}
    if len(seen - {0}) < len(rectangles):
        return cut_out(frames, [panes[number] for number in sorted(seen - {0})])
    if 0 not in seen:
        lasting = [pane for pane in rectangles if pane[4:] == (0, count)]
        return cut_out(frames, [pane for pane in rectangles if pane != (lasting or rectangles)[0]])
    panes[0] = Pane(*_bounds_of_ground(list(owners.values()), format), 0, count)
    return [_cutout(frames, number, pane, shown, owners) for number, pane in enumerate(panes)]


def _steps(format: VideoFormat) -> list[tuple[int, int]]:
    return [(1, 1), format.subsampling][: len(format.plane_shapes)]


def _owners(panes: Sequence[Pane], shown: Sequence[int], format: VideoFormat) -> list[np.ndarray]:
    """For luma and for chroma, each sample's pane."""
    planes = []
    for steps, (rows, columns) in zip(_steps(format), format.plane_shapes, strict=False):
        xs, ys, owners = cells_of(panes, shown, (format.width, format.height), steps)
        column = np.searchsorted(xs, np.arange(columns) * steps[0], side="right") - 1
        planes.append(owners[np.searchsorted(ys, np.arange(rows) * steps[1], side="right") - 1][:, column])
    return planes


def _bounds_of_ground(owners: list[list[np.ndarray]], format: VideoFormat) -> tuple[int, int, int, int]:
    boxes = [
        np.array(cv2.boundingRect((plane == 0).view(np.uint8))).reshape(2, 2).cumsum(0) * steps
        for planes in owners
        for plane, steps in zip(planes, _steps(format), strict=True)
        if not plane.all()
    ]
    (left, top), (right, bottom) = np.min(boxes, axis=(0, 1)).tolist(), np.max(boxes, axis=(0, 1)).tolist()
    return left, top, min(right, format.width), min(bottom, format.height)


def _cutout(
    frames: list[Frame],
    number: int,
    pane: Pane,
    shown: list[tuple[int, ...]],
    owners: dict[tuple[int, ...], list[np.ndarray]],
) -> Cutout:
    (x, y), (width, height, _), span = pane.corner, pane.scene_shape, slice(pane.first, pane.end)
    format = replace(frames[0].format, width=width, height=height)
    windows = [
        np.s_[y // down : y // down + rows, x // across : x // across + columns]
        for (across, down), (rows, columns) in zip(_steps(format), format.plane_shapes, strict=False)
    ]
    masks = {
        each: tuple(plane[window] != number for plane, window in zip(owners[each], windows, strict=True))
        for each in set(shown[span])
    }
    hidden, own = [masks[each] for each in shown[span]], []
    for frame, mask in zip(frames[span], hidden, strict=True):
        planes = (_filled(plane[windows[min(at, 1)]], mask[min(at, 1)]) for at, plane in enumerate(frame.planes))
        own.append(Frame(tuple(planes), format))
    return Cutout(pane, own, hidden if any(plane.any() for mask in masks.values() for plane in mask) else None)


def _filled(plane: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """The hidden samples continue those around them, so that flow and lighting do not see a pane's sides."""
    if not hidden.any() or hidden.all():
        return np.ascontiguousarray(plane)
    pyramid: list[np.ndarray] = [np.dstack([plane * ~hidden, ~hidden]).astype(np.float32)]
    while pyramid[-1].size > 2:
        pyramid.append(cv2.pyrDown(pyramid[-1], borderType=cv2.BORDER_REPLICATE))
    fill = pyramid[-1][..., 0] / pyramid[-1][..., 1]
    for level in reversed(pyramid[:-1]):
        fill = level[..., 0] + (1 - level[..., 1]) * cv2.resize(fill, level.shape[1::-1])
    return np.where(hidden, np.rint(fill), plane).astype(plane.dtype)
