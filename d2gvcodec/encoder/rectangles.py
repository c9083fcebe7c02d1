"""Finds what deserves a pane: rectangles whose sides stay where they are, as a caption's, a bar's or a window's do."""

from collections.abc import Sequence
from itertools import combinations, product

import cv2
import numpy as np

from d2gvcodec.picture import Frame
from d2gvcodec.scene.panes import MOST_COVER, MOST_PANES, Pane

LEAST_STEP = 6  # levels of luma
LEAST_RUN = 13  # pixels of unbroken step, which text and texture seldom have
MOST_LINES = 12  # that are tried in each direction, beside the picture's borders
FOUND_SHARE, KEPT_SHARE = 0.5, 0.25  # of a side that must be a step: to be found, and to stay
LEAST_SIDE, LEAST_AREA = 4, 1000  # pixels
LEAST_FRAMES = 6  # or the whole GoP; also how far apart the frames are that are searched

Box = tuple[int, int, int, int]  # left, top, right, bottom


def find_rectangles(frames: Sequence[Frame]) -> list[Pane]:
    """Those that last, largest first. Later ones lie in front."""
    least = min(LEAST_FRAMES, len(frames))
    boxes = {box for frame in frames[least // 2 :: least] for box in _boxes_in(_luma(frame))}
    largest = sorted(boxes, key=lambda box: (-_area(box), box))[: 4 * MOST_PANES]
    shares = np.array([[_weakest_side(luma, box) for box in largest] for luma in map(_luma, frames if boxes else ())])
    panes = [
        Pane(*box, first, end)
        for box, own in zip(largest, shares.T, strict=True)
        for first, end in _runs(own >= KEPT_SHARE)
        if end - first >= least and own[first:end].mean() >= FOUND_SHARE
    ]
    room = (MOST_COVER - 1) * frames[0].planes[0].size  # the ground may take a whole picture
    areas = np.cumsum([pane.area for pane in panes[: MOST_PANES - 1]])
    return panes[: np.searchsorted(areas, room, side="right")]


def _luma(frame: Frame) -> np.ndarray:
    return (frame.planes[0] >> (frame.format.depth - 8)).astype(np.uint8)


def _area(box: Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])


def _runs(flags: np.ndarray) -> list[list[int]]:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def _steps(luma: np.ndarray) -> np.ndarray:
    """(rows + 1, columns): 1 where a long, sharp step lies above a row. The picture's borders count as steps."""
    padded = cv2.copyMakeBorder(np.ascontiguousarray(luma), 2, 2, 0, 0, cv2.BORDER_REPLICATE)
    slopes = cv2.absdiff(padded[1:], padded[:-1])
    above, own, below = slopes[:-2], slopes[1:-1], slopes[2:]
    sharp = (own >= LEAST_STEP) & (own > above) & (own >= below) & (np.minimum(above, below) <= own // 4)
    sharp &= cv2.absdiff(padded[3:], padded[:-3]) >= own // 2  # a thin line has the same on both sides
    steps = cv2.morphologyEx(sharp.view(np.uint8), cv2.MORPH_OPEN, np.ones((1, LEAST_RUN), np.uint8), borderValue=0)
    steps[[0, -1]] = 1
    return steps


def _weakest_side(luma: np.ndarray, box: Box) -> float:
    left, top, right, bottom = box
    lines = [
        (luma[:, left:right], top),
        (luma[:, left:right], bottom),
        (luma[top:bottom].T, left),
        (luma[top:bottom].T, right),
    ]
    return min(float(_steps(plane[max(at - 3, 0) : at + 3])[min(at, 3)].mean()) for plane, at in lines)


def _boxes_in(luma: np.ndarray) -> list[Box]:
    """The rectangles of four steps that are not two others side by side."""
    (ys, across), (xs, down) = _lines(luma), _lines(luma.T)
    is_across, is_down = _are_sides(across, xs), _are_sides(down, ys)
    closed = {
        (left, top, right, bottom)
        for (left, right), (top, bottom) in product(*(combinations(range(len(each)), 2) for each in (xs, ys)))
        if is_across[[top, bottom], left, right].all() and is_down[[left, right], top, bottom].all()
    }
    whole = [
        (xs[left], ys[top], xs[right], ys[bottom])
        for left, top, right, bottom in closed - {(0, 0, len(xs) - 1, len(ys) - 1)}
        if not any({(left, top, x, bottom), (x, top, right, bottom)} <= closed for x in range(left + 1, right))
        and not any({(left, top, right, y), (left, y, right, bottom)} <= closed for y in range(top + 1, bottom))
    ]
    return [box for box in whole if min(box[2] - box[0], box[3] - box[1]) >= LEAST_SIDE and _area(box) >= LEAST_AREA]


def _lines(luma: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The rows that have most steps, and each one's running count of them."""
    steps = _steps(luma)
    counts = steps.sum(1, dtype=np.int32)
    best = np.argsort(-counts[1:-1], kind="stable")[:MOST_LINES] + 1
    rows = sorted({0, len(luma), *best[counts[best] > 0].tolist()})
    return rows, np.pad(steps[rows].cumsum(1, dtype=np.int32), ((0, 0), (1, 0)))


def _are_sides(running: np.ndarray, ends: list[int]) -> np.ndarray:
    """[line, from, to]: whether enough of that line is a step between two of the `ends`, with no stretch left out."""
    counts, places = running[:, ends], np.array(ends)
    is_gap = (np.diff(counts) < KEPT_SHARE * np.diff(places)) & (np.diff(places) >= LEAST_RUN)
    gaps = np.pad(is_gap.cumsum(1), ((0, 0), (1, 0)))
    is_enough = counts[:, None, :] - counts[:, :, None] >= FOUND_SHARE * (places[None, :] - places[:, None])
    return is_enough & (gaps[:, None, :] == gaps[:, :, None])
