"""A scene's parts, packed into the arrays that the kernels read."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from d2gvcodec.native.library import Library
from d2gvcodec.native.records import GRID, KEYFRAME, LATTICE, PADDING, PRIMITIVE, TIER
from d2gvcodec.scene.grid import Grid
from d2gvcodec.scene.primitives import Primitives
from d2gvcodec.scene.sheet import Mesh, Sheet

CACHED_FLOATS = 1 << 16  # a band of this many samples stays in the second-level cache
LEAST_HALVED_SIDE = 24


def pack_primitives(primitives: Primitives) -> np.ndarray:
    packed = np.empty(len(primitives), PRIMITIVE)
    for name in PRIMITIVE.names or ():
        packed[name] = getattr(primitives, name)
    return packed


class Octaves:
    """A grid and its ever coarser copies, in one buffer of floats that ends with the grid's own samples."""

    def __init__(self, grid: Grid) -> None:
        self.grids = [grid]
        while min(grid.width, grid.height) >= LEAST_HALVED_SIDE:
            grid = replace(
                grid,
                width=(-(-grid.width // 4) + 1) // 2 * 4 + 4,
                height=(grid.height - 1) // 2 + 4,
                scale=(grid.scale[0] / 2, grid.scale[1] / 2),
                origin=(grid.origin[0] / 2 + 1, grid.origin[1] / 2 + 1),
            )
            self.grids.append(grid)
        sizes = [math.prod(strips_shape(grid)) for grid in self.grids]
        self.size, self.coarse_size = sum(sizes), sum(sizes[1:])
        self.packed = np.zeros(len(sizes) + 1, GRID)
        self.packed[:-1] = [(*vars(grid).values(), sum(sizes[index + 1 :])) for index, grid in enumerate(self.grids)]


def strips_shape(grid: Grid) -> tuple[int, int, int, int]:
    return grid.channels, -(-grid.width // 4), grid.height + PADDING, 4


def strips_in_a_band(grid: Grid) -> int:
    return max(1, CACHED_FLOATS // (grid.channels * 4 * (grid.height + PADDING)))


def to_strips(planes: Sequence[np.ndarray], grid: Grid) -> np.ndarray:
    channels, strips, rows, _ = strips_shape(grid)
    padded = np.zeros((channels, rows, 4 * strips), planes[0].dtype)
    padded[:, : grid.height, : grid.width] = planes
    return np.ascontiguousarray(padded.reshape(channels, rows, strips, 4).transpose(0, 2, 1, 3))


def from_strips(strips: np.ndarray, grid: Grid) -> np.ndarray:
    """(channels, height, width)."""
    quads = strips.view(f"V{4 * strips.itemsize}")[:, :, : grid.height, 0]  # moves four samples at a time
    return np.ascontiguousarray(quads.transpose(0, 2, 1)).view(strips.dtype)[:, :, : grid.width]


class MeshLayout:
    """All sheets' pyramids in one buffer of nodes, each node being x, y and two lanes for training."""

    def __init__(self, sheets: Sequence[Sheet], meshes: Sequence[Mesh]) -> None:
        self.sheets, self.nodes = sheets, 0
        self.lattices = np.zeros(len(sheets), LATTICE)
        self.tiers: list[np.ndarray] = []
        self.spans: list[slice] = []
        for index, sheet in enumerate(sheets):
            tiers = np.zeros(len(sheet.tier_shapes), TIER)
            tiers["rows"], tiers["columns"] = np.array(sheet.tier_shapes).T
            sizes = (tiers["rows"] * tiers["columns"] + 3) // 4 * 4
            tiers["offset"], tiers["step"] = np.cumsum(sizes) - sizes, [tier.step for tier in meshes[index]]
            place = (sheet.left, sheet.top, 1 / sheet.spacing, sheet.first, sheet.end)
            self.lattices[index] = (self.nodes, sheet.columns, sheet.rows, *place)
            self.tiers.append(tiers)
            self.spans.append(slice(self.nodes, self.nodes + int(sizes.sum())))
            self.nodes = self.spans[-1].stop

    def tier_views(self, index: int, coefficients: np.ndarray) -> list[np.ndarray]:
        """A sheet's packed coefficients, seen as (keyframes, rows, columns, 4) for each tier."""
        return [
            coefficients[:, offset : offset + rows * columns].reshape(len(coefficients), rows, columns, 4)
            for offset, columns, rows, _ in self.tiers[index].tolist()
        ]

    def pack(self, index: int, mesh: Mesh) -> np.ndarray:
        span = self.spans[index]
        coefficients = np.zeros((self.sheets[index].frames - 1, span.stop - span.start, 4), np.float32)
        for view, tier in zip(self.tier_views(index, coefficients), mesh, strict=True):
            view[..., :2] = tier.levels
        return coefficients

    def keyframes_at(self, time: float, instant: float) -> dict[int, np.ndarray]:
        """The keyframes that shape each sheet which can be seen at `instant`."""
        found = {}
        for index, sheet in enumerate(self.sheets):
            if sheet.first - 0.5 < instant < sheet.end + 0.5:
                weights = sheet.weights_at(time)
                active = np.flatnonzero(weights)
                found[index] = np.zeros(len(active), KEYFRAME)
                found[index]["index"], found[index]["weight"] = active, weights[active]
        return found

    def sum_mesh(
        self, library: Library, index: int, coefficients: np.ndarray, keyframes: np.ndarray, nodes: np.ndarray
    ) -> None:
        tiers = self.tiers[index]
        chosen = (coefficients, keyframes, len(keyframes))
        library.call("sum_mesh", *chosen, tiers, len(tiers), nodes[self.spans[index]])
