"""A GoP on the device. It is uploaded once; each frame then sends a few hundred bytes and fetches its planes."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np

from d2gvcodec.native.records import FLOAT, INT
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.gpu.device import Device
from d2gvcodec.render.gpu.job import Job, Step
from d2gvcodec.render.interface import check_area, most_area
from d2gvcodec.render.packed import BLEND, PackedScene
from d2gvcodec.render.planes import Region, plan_planes
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import knot_before, phase_of
from d2gvcodec.scene.grid import Grid

# As in records.wgsl.
TILE, MOST_BINS, WORKGROUP = 16, 16, 256
NODE_BYTES, SHAPE_BYTES, FOOTPRINT_BYTES, BOX_BYTES, LIST_BYTES = 8, 48, 40, 8, 8
FRAME = [
    ("lighting", FLOAT, 4),
    ("size", FLOAT, 2),
    *((name, FLOAT) for name in ("time", "instant", "most_area", "knot_share", "gate_logit")),
    *((name, INT) for name in ("knot", "knots", "count")),
]
PLANE = np.dtype(
    [(name, INT) for name in ("width", "height", "first_channel", "channels")]
    + [(name, FLOAT, 2) for name in ("scale", "origin", "blur")]
    + [(name, INT) for name in ("tile_columns", "tile_rows", "passes", "depth", "bins")]
    + [("quanta", FLOAT)]
)


@dataclass(frozen=True)
class GpuRenderer:
    device: Device

    def prepare(
        self, scene: Scene, format: VideoFormat, filtered: bool = True, region: Region | None = None
    ) -> "GpuPainter":
        return GpuPainter(self.device, scene, format, filtered, region)


def _parts(count: int, size: int) -> int:
    return max(-(-count // size), 1)


def _passes(grid: Grid) -> int:
    return 2 if any(grid.blur) else 1


def bin_levels(grid: Grid) -> list[tuple[int, int]]:
    """Columns and rows of each level's bins, from the tiles to a level on which any shape can be listed."""
    levels = [(_parts(grid.width, TILE), _parts(grid.height, TILE))]
    while math.prod(levels[-1]) > MOST_BINS:
        levels.append((_parts(levels[-1][0], 2), _parts(levels[-1][1], 2)))
    return levels


class GpuPainter:
    def __init__(
        self, device: Device, scene: Scene, format: VideoFormat, filtered: bool, region: Region | None
    ) -> None:
        self._device, self._scene, self._format, self._packed = device, scene, format, PackedScene(scene)
        self._grids = [planes.grid for planes in plan_planes(replace(scene, version=1), format, filtered, region)]
        self._frame_type = np.dtype([*FRAME, ("blends", BLEND, (len(scene.sheets),))])
        posing = [
            Step("sum_meshes", {}, (len(scene.sheets),)),
            Step("pose", {}, (_parts(len(scene), WORKGROUP),)),
            Step("sum_areas", {}, (1,)),
        ]
        self.job = Job(self._scene_buffers(), posing, ["area"])
        for grid in self._grids:
            self._add_grid(grid)
        device.load(self.job)

    def _scene_buffers(self) -> dict[str, np.ndarray | int]:
        packed, solution = self._packed, self._packed.solution
        field = [solution.gate_logits, solution.knots] if solution else [np.zeros(0)]
        return {
            **{name: getattr(packed, name) for name in ("primitives", "lives", "pyramids", "tiers", "levels")},
            "lattices": packed.layout.lattices,
            "field": np.concatenate(field, axis=None, dtype=FLOAT),
            "frame": self._frame_type.itemsize + 16,  # a binding's least size is rounded up to its alignment
            "nodes": NODE_BYTES * packed.layout.nodes,
            "shapes": SHAPE_BYTES * len(packed),
            "area": 4,
            # The grids use these in turn.
            "footprints": FOOTPRINT_BYTES * max(map(_passes, self._grids)) * len(packed),
            "boxes": BOX_BYTES * len(packed),
            "entries": 4 * MOST_BINS * len(packed),
        }

    def _add_grid(self, grid: Grid) -> None:
        levels, format = bin_levels(grid), self._format
        tiles, bins = levels[0], sum(map(math.prod, levels))
        quanta = 2.0 ** max(format.depth - 2, 12)  # sums are exact up to 4096 levels, or 1024 at 16 bits
        own: dict[str, np.ndarray | int] = {
            "plane": np.array([(*astuple(grid), *tiles, _passes(grid), format.depth, bins, quanta)], PLANE),
            "counts": 4 * (bins + 1),
            "lists": LIST_BYTES * bins,
            "picture": grid.channels * math.prod(tiles) * TILE**2 * format.dtype.itemsize,
        }
        names, shapes = {name: f"{name} {grid.first_channel}" for name in own}, _parts(len(self._packed), WORKGROUP)
        self.job.buffers.update({names[name]: held for name, held in own.items()})
        self.job.steps += [
            Step("place", names, (shapes,)),
            Step("allot_lists", names, (_parts(bins, WORKGROUP),)),
            Step("fill_lists", names, (shapes,)),
            Step("draw", names, tiles),
        ]
        self.job.results.append(names["picture"])

    def describe_frame(self, time: float) -> np.ndarray:
        scene, solution, frame = self._scene, self._packed.solution, np.zeros(1, self._frame_type)
        frame["lighting"], frame["size"] = scene.lighting_at(time), (scene.width, scene.height)
        frame["time"], frame["instant"] = time, scene.instant(time)
        frame["most_area"], frame["count"] = most_area(scene), len(scene)
        frame["blends"] = self._packed.blends_at(time, scene.instant(time))
        if solution:
            phase = phase_of(time, scene.frames)
            frame["knot"], frame["knot_share"] = knot_before(phase, solution.field.shape.steps)
            frame["knots"], frame["gate_logit"] = len(solution.knots), solution.gate_logit_at(phase)
        return frame

    def paint(self, time: float) -> Frame:
        area, *pictures = self._device.draw(self.job, self.describe_frame(float(time)))
        check_area(self._scene, float(area.view(FLOAT)[0]))
        planes: list[np.ndarray] = []
        for grid, picture in zip(self._grids, pictures, strict=True):
            padded = picture.view(self._format.dtype).reshape(grid.channels, -1, TILE * _parts(grid.width, TILE))
            planes.extend(np.ascontiguousarray(padded[:, : grid.height, : grid.width]))
        return Frame(tuple(planes), self._format)
