"""Sheets: spans of frames whose primitives move together on a mesh."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

STEP_BIAS = 14  # a step index of zero means 2 ** -STEP_BIAS pixels, and each index adds a quarter octave
STEP_INDICES = 96


class Tier(NamedTuple):
    levels: np.ndarray  # (keyframes, rows, columns, 2) of x and y
    step_index: int

    @property
    def step(self) -> float:
        """Source pixels for each level."""
        return 2.0 ** (self.step_index / 4 - STEP_BIAS)


Mesh = list[Tier]  # from the finest


class Keyframe(NamedTuple):
    """A frame's correction to the mesh, which falls linearly to nothing at `before` and `after`."""

    frame: int
    before: int
    after: int
    parent: int  # index of the keyframe whose span it halves; -1 for the sheet's ends
    generation: int


@dataclass(frozen=True)
class Sheet:
    first: int  # frame within the GoP
    frames: int
    spacing: int  # source pixels between the finest nodes, a power of two
    left: int  # of the first node, in source pixels
    top: int
    columns: int  # of the finest tier, at least 2
    rows: int

    @property
    def end(self) -> int:
        return self.first + self.frames

    @property
    def anchor(self) -> int:
        """The frame within the sheet at which the mesh is at rest."""
        return self.frames // 2

    @cached_property
    def tier_shapes(self) -> list[tuple[int, int]]:
        """Rows and columns of each tier, from the finest down to a single node."""
        shapes = [(self.rows, self.columns)]
        while max(shapes[-1]) > 2:
            shapes.append((shapes[-1][0] // 2 + 1, shapes[-1][1] // 2 + 1))
        return [*shapes, (1, 1)]

    @cached_property
    def keyframes(self) -> list[Keyframe]:
        """Every frame but the anchor: the two ends, then the middles of ever shorter spans."""
        last, anchor = self.frames - 1, self.anchor
        ends = [Keyframe(0, 0, anchor, -1, 0), Keyframe(last, anchor, last, -1, 0)]
        keyframes = [key for key in ends if key.before < key.after]
        for index, key in enumerate(keyframes):  # grows while it is walked
            for before, after in ((key.before, key.frame), (key.frame, key.after)):
                if after - before > 1:
                    keyframes.append(Keyframe((before + after) // 2, before, after, index, key.generation + 1))
        return keyframes

    @cached_property
    def frame_weights(self) -> np.ndarray:
        """(frames, keyframes): each keyframe's part in each frame. Long spans have finer steps."""
        frame, before, after = np.array([key[:3] for key in self.keyframes], np.int64).reshape(-1, 3).T
        offset = np.arange(self.frames)[:, None] - frame
        reach = np.where(offset < 0, frame - before, after - frame)
        hat = np.maximum(1 - np.abs(offset) / np.maximum(reach, 1), 0)
        return hat * (2 / np.maximum(2, after - before)) ** 0.5

    def weights_at(self, time: float) -> np.ndarray:
        """The keyframes' parts at any time in the GoP: linear between frames, and beyond the ends."""
        if self.frames == 1:
            return np.zeros(0)
        frame = int(min(max(time - self.first, 0), self.frames - 2))
        share = time - self.first - frame
        return (1 - share) * self.frame_weights[frame] + share * self.frame_weights[frame + 1]

    def still_mesh(self) -> Mesh:
        return [Tier(np.zeros((self.frames - 1, *shape, 2), np.int16), 0) for shape in self.tier_shapes]


def count_values(meshes: tuple[Mesh, ...]) -> int:
    return sum(int(np.count_nonzero(tier.levels)) for mesh in meshes for tier in mesh)


def same_meshes(first: tuple[Mesh, ...], second: tuple[Mesh, ...]) -> bool:
    """Whether they move every node alike, whatever their steps."""
    pairs = (pair for meshes in zip(first, second, strict=True) for pair in zip(*meshes, strict=True))
    return all(np.allclose(one.levels * one.step, other.levels * other.step, 1e-9, 0) for one, other in pairs)


def sum_parents(coarse: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """(N, rows, columns, ...) of one tier as the next finer tier of `shape`: each node is the sum of four."""
    for axis, size in enumerate(shape, 1):
        index = np.arange(size)
        coarse = coarse.take(index // 2, axis) + coarse.take((index + 1) // 2, axis, mode="clip")
    return coarse


def nodes_at(sheet: Sheet, mesh: Mesh, time: float) -> np.ndarray:
    """(rows, columns, 2): the shift of each of the finest nodes."""
    weights = sheet.weights_at(time)
    active, nodes = np.flatnonzero(weights), np.zeros((1, 1, 1, 2))
    for tier, shape in zip(mesh[::-1], sheet.tier_shapes[::-1], strict=True):
        nodes = sum_parents(nodes, shape) / 4 + np.tensordot(weights[active], tier.levels[active], 1) * tier.step
    return nodes[0]


class Canvas(NamedTuple):
    """The rectangle that holds every sheet's nodes, and so every primitive's centre, in source pixels."""

    left: int
    top: int
    width: int
    height: int

    @classmethod
    def around(cls, sheets: tuple[Sheet, ...]) -> "Canvas":
        left, top = min(sheet.left for sheet in sheets), min(sheet.top for sheet in sheets)
        right = max(sheet.left + (sheet.columns - 1) * sheet.spacing for sheet in sheets)
        bottom = max(sheet.top + (sheet.rows - 1) * sheet.spacing for sheet in sheets)
        return cls(left, top, right - left, bottom - top)
