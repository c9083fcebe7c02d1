"""Posing and drawing in plain NumPy, as the specification states them. Slow, and the twin of every kernel."""

from dataclasses import dataclass

import numpy as np

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.interface import check_area
from d2gvcodec.render.planes import Filter, Region, plan_planes
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import phase_of
from d2gvcodec.scene.grid import Grid
from d2gvcodec.scene.rows import Rows
from d2gvcodec.scene.sheet import Sheet, nodes_at

SUPPORT = 3  # standard deviations
RAMP_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Shapes(Rows):
    """Primitives as they appear at one time, in source pixels."""

    kind: np.ndarray
    centre: np.ndarray  # (N, 2)
    axes: np.ndarray  # (N, 2, 2): its columns are across and along
    colour: np.ndarray  # (N, 3)


def sample_mesh(sheet: Sheet, nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The mesh at (..., 2) points: bilinear, and constant beyond its border."""
    last = np.array([sheet.columns, sheet.rows]) - 1
    place = np.clip((points - (sheet.left, sheet.top)) / sheet.spacing, 0, last)
    corner = np.minimum(place.astype(int), last - 1)
    column, row, right, down = corner[..., 0], corner[..., 1], (place - corner)[..., :1], (place - corner)[..., 1:]
    upper, lower = ((1 - right) * nodes[line, column] + right * nodes[line, column + 1] for line in (row, row + 1))
    return (1 - down) * upper + down * lower


def window(life: np.ndarray, span: np.ndarray, instant: float) -> np.ndarray:
    """How visible each (birth, death) is, on sheets that last from and to `span`."""
    ramps = np.maximum(np.minimum(RAMP_SHARE * np.diff(life), 2 * np.abs(life - span)), 1)
    return np.clip((instant - life) * (1, -1) / ramps + 0.5, 0, 1).prod(1)


def pose(scene: Scene, time: float, offsets: np.ndarray) -> Shapes:
    """The visible primitives at `time`. `offsets` is (N, 6), from the field."""
    rest = scene.primitives
    ends = rest.centre[:, None] + np.stack([rest.across, -rest.across, rest.along, -rest.along], 1)
    moved = np.zeros((len(rest), 4, 2))
    for index, (sheet, mesh) in enumerate(zip(scene.sheets, scene.meshes, strict=True)):
        moved[rest.sheet == index] = sample_mesh(sheet, nodes_at(sheet, mesh, time), ends[rest.sheet == index])
    rest_axes = np.stack([rest.across, rest.along], 2)
    axes = rest_axes + (moved[:, 0::2] - moved[:, 1::2]).transpose(0, 2, 1) / 2

    phase = ((2 * time + 1 - rest.life.sum(1)) / np.diff(rest.life)[:, 0])[:, None]
    line, curve = np.sqrt(3) * phase, np.sqrt(5) * (1.5 * phase**2 - 0.5)
    centre = rest.centre + moved.mean(1) + offsets[:, :2] + line * rest.path[:, 0] + curve * rest.path[:, 1]

    spans = np.array([(sheet.first, sheet.end) for sheet in scene.sheets])[rest.sheet]
    visibility = window(rest.life, spans, scene.instant(time))
    unfolded = np.clip(8 * np.linalg.det(axes) / np.linalg.det(rest_axes) - 1, 0, 1)
    weight = visibility * scene.lighting_at(time)[3] * unfolded * offsets[:, 5]
    colour = weight[:, None] * (rest.colour * (1 + rest.fade[:, None] * line) + offsets[:, 2:5])
    return Shapes(rest.kind, centre, axes, colour)[visibility > 0]


def covered_area(shapes: Shapes, width: int, height: int) -> float:
    reach = SUPPORT * np.linalg.norm(shapes.axes, axis=2)
    low, high = (np.clip(shapes.centre + side * reach, 0, (width, height)) for side in (-1, 1))
    return float((high - low).prod(1).sum())


def bell(distance_squared: np.ndarray) -> np.ndarray:
    """A polynomial within 1.5% of the Gaussian's peak everywhere, which ends smoothly at the support's edge."""
    depth = np.maximum(1 - distance_squared / SUPPORT**2, 0)
    return 0.35 * depth**2 + 0.65 * depth**6


def draw(shapes: Shapes, grid: Grid, blur: float = 0.0) -> np.ndarray:
    """(channels, height, width): the sum of the shapes, each widened by `blur` of the grid's units."""
    planes = np.zeros((grid.channels, grid.height, grid.width))
    colours = shapes.colour[:, grid.first_channel : grid.first_channel + grid.channels]
    for index in np.flatnonzero(colours.any(1)):
        centre, axes = shapes.centre[index] * grid.scale + grid.origin, np.diag(grid.scale) @ shapes.axes[index]
        covariance = axes @ axes.T + blur * np.diag(grid.blur)
        determinant, reach = np.linalg.det(covariance), SUPPORT * np.sqrt(covariance.diagonal())
        if determinant <= 1e-20:
            continue
        limits = np.clip(np.ceil([centre - reach, centre + reach]), 0, (grid.width, grid.height)).astype(int)
        (left, top), (right, bottom) = limits
        offset = np.stack(np.meshgrid(np.arange(left, right), np.arange(top, bottom)), 2) - centre
        whitened = offset @ np.linalg.inv(covariance)
        across, sharpness = whitened @ axes[:, 0], axes[:, 0] @ np.linalg.solve(covariance, axes[:, 0])
        profile = (1.0, 1.45 * across, 1.1 * sharpness - 1.25 * across**2)[shapes.kind[index]]
        value = abs(np.linalg.det(axes)) / np.sqrt(determinant) * bell((whitened * offset).sum(2)) * profile
        planes[:, top:bottom, left:right] += colours[index, :, None, None] * value
    return planes


def filter_along(values: np.ndarray, axis: int, filter: Filter) -> np.ndarray:
    first = np.arange(0, values.shape[axis], filter.factor) - (len(filter.taps) - filter.factor) // 2
    return np.sum([tap * values.take(first + index, axis, mode="clip") for index, tap in enumerate(filter.taps)], 0)


class ReferenceRenderer:
    def prepare(
        self, scene: Scene, format: VideoFormat, filtered: bool = True, region: Region | None = None
    ) -> "ReferencePainter":
        return ReferencePainter(scene, format, filtered, region)


class ReferencePainter:
    def __init__(self, scene: Scene, format: VideoFormat, filtered: bool, region: Region | None) -> None:
        self._scene, self._format, self._plans = scene, format, plan_planes(scene, format, filtered, region)
        self._solution = scene.field.solve(scene.primitives.centre, scene.width, scene.height) if scene.field else None

    def paint(self, time: float) -> Frame:
        scene, format = self._scene, self._format
        if self._solution:
            offsets = self._solution.offsets_at(phase_of(time, scene.frames), np.arange(len(scene)))
        else:
            offsets = np.tile([0, 0, 0, 0, 0, 1.0], (len(scene), 1))
        shapes = pose(scene, time, offsets)
        check_area(scene, covered_area(shapes, scene.width, scene.height))
        planes: list[np.ndarray] = []
        for plan in self._plans:
            grid = plan.grid
            background = scene.lighting_at(time)[grid.first_channel :][: grid.channels, None, None]
            values = background + sum(weight * draw(shapes, grid, blur) for blur, weight in plan.passes)
            if plan.filters:
                values = filter_along(filter_along(values, 2, plan.filters[0]), 1, plan.filters[1])
            planes.extend(
                np.clip(np.floor(values * 2 ** (format.depth - 8) + 0.5), 0, format.peak).astype(format.dtype)
            )
        return Frame(tuple(planes), format)
