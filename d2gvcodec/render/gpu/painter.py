"""A GoP on the device. It is uploaded once; each frame then sends a few hundred bytes and fetches its planes."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from d2gvcodec.native.records import FLOAT, INT
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.gpu.device import Device
from d2gvcodec.render.gpu.job import Job, Step
from d2gvcodec.render.interface import check_area, most_area
from d2gvcodec.render.packed import BLEND, PackedScene
from d2gvcodec.render.planes import Planes, Region, plan_planes
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import knot_before, phase_of
from d2gvcodec.scene.grid import Grid

# As in records.wgsl.
TILE, MOST_BINS, MOST_TAPS, WORKGROUP = 16, 16, 10, 256
NODE_BYTES, SHAPE_BYTES, FOOTPRINT_BYTES, BOX_BYTES, LIST_BYTES, SUM_BYTES = 8, 48, 40, 8, 8, 8
FRAME = [
    ("lighting", FLOAT, 4),
    ("size", FLOAT, 2),
    *((name, FLOAT) for name in ("time", "instant", "most_area", "knot_share", "gate_logit")),
    *((name, INT) for name in ("knot", "knots", "count")),
]
PLANE = np.dtype(
    [(name, INT) for name in ("width", "height", "first_channel", "channels")]
    + [(name, FLOAT, 2) for name in ("scale", "origin", "blur")]
    + [("tiles", INT, 2)]
    + [(name, INT) for name in ("pass_count", "depth", "bins")]
    + [("quanta", FLOAT), ("passes", FLOAT, (2, 2))]
    + [(name, INT, 2) for name in ("picture_tiles", "factors", "tap_counts")]
    + [("taps", FLOAT, (2, MOST_TAPS))]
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


def _tiles_of(samples: Grid | Planes) -> tuple[int, int]:
    return _parts(samples.width, TILE), _parts(samples.height, TILE)


def bin_levels(grid: Grid) -> list[tuple[int, int]]:
    """Columns and rows of each level's bins, from the tiles to a level on which any shape can be listed."""
    levels = [_tiles_of(grid)]
    while math.prod(levels[-1]) > MOST_BINS:
        levels.append((_parts(levels[-1][0], 2), _parts(levels[-1][1], 2)))
    return levels


class GpuPainter:
    def __init__(
        self, device: Device, scene: Scene, format: VideoFormat, filtered: bool, region: Region | None
    ) -> None:
        self._device, self._scene, self._format, self._packed = device, scene, format, PackedScene(scene)
        self._plans = plan_planes(scene, format, filtered, region)
        self._frame_type = np.dtype([*FRAME, ("blends", BLEND, (len(scene.sheets),))])
        posing = [
            Step("sum_meshes", {}, (len(scene.sheets),)),
            Step("pose", {}, (_parts(len(scene), WORKGROUP),)),
            Step("sum_areas", {}, (1,)),
        ]
        self.job = Job(self._scene_buffers(), posing, ["area"])
        for plan in self._plans:
            self._add_planes(plan)
        device.load(self.job)

    def _scene_buffers(self) -> dict[str, np.ndarray | int]:
        packed, solution = self._packed, self._packed.solution
        field = [solution.gate_logits, solution.knots] if solution else [np.zeros(0)]
        filtered_tiles = [math.prod(_tiles_of(plan.grid)) for plan in self._plans if plan.filters]
        return {
            **{name: getattr(packed, name) for name in ("primitives", "lives", "pyramids", "tiers", "levels")},
            "lattices": packed.layout.lattices,
            "field": np.concatenate(field, axis=None, dtype=FLOAT),
            "frame": self._frame_type.itemsize + 16,  # a binding's least size is rounded up to its alignment
            "nodes": NODE_BYTES * packed.layout.nodes,
            "shapes": SHAPE_BYTES * len(packed),
            "area": 4,
            # The planes use these in turn.
            "footprints": FOOTPRINT_BYTES * max(len(plan.passes) for plan in self._plans) * len(packed),
            "boxes": BOX_BYTES * len(packed),
            "entries": 4 * MOST_BINS * len(packed),
            **dict.fromkeys(("sums", "narrowed"), SUM_BYTES * TILE**2 * max(filtered_tiles, default=0)),
        }

    def _describe_planes(self, plan: Planes, bins: int) -> np.ndarray:
        plane, depth = np.zeros(1, PLANE), self._format.depth
        for name, value in asdict(plan.grid).items():
            plane[name] = value
        plane["tiles"], plane["picture_tiles"], plane["bins"] = _tiles_of(plan.grid), _tiles_of(plan), bins
        plane["pass_count"], plane["passes"][0, : len(plan.passes)] = len(plan.passes), plan.passes
        plane["depth"], plane["quanta"] = depth, 2 ** max(depth - 2, 12)  # exact up to 4096 levels; 1024 at 16 bits
        for axis, (factor, taps) in enumerate(plan.filters or ()):
            plane["factors"][0, axis], plane["tap_counts"][0, axis] = factor, len(taps)
            plane["taps"][0, axis, : len(taps)] = taps
        return plane

    def _add_planes(self, plan: Planes) -> None:
        grid, tiles, picture_tiles = plan.grid, _tiles_of(plan.grid), _tiles_of(plan)
        bins = sum(map(math.prod, bin_levels(grid)))
        own: dict[str, np.ndarray | int] = {
            "plane": self._describe_planes(plan, bins),
            "counts": 4 * (bins + 1),
            "lists": LIST_BYTES * bins,
            "picture": grid.channels * math.prod(picture_tiles) * TILE**2 * self._format.dtype.itemsize,
        }
        names, shapes = {name: f"{name} {grid.first_channel}" for name in own}, _parts(len(self._packed), WORKGROUP)
        self.job.buffers.update({names[name]: held for name, held in own.items()})
        self.job.steps += [
            Step("place", names, (shapes,)),
            Step("allot_lists", names, (_parts(bins, WORKGROUP),)),
            Step("fill_lists", names, (shapes,)),
            Step("draw", names, tiles),
        ]
        if plan.filters:
            self.job.steps.append(Step("filter_across", names, (picture_tiles[0], tiles[1])))
            self.job.steps.append(Step("filter_down", names, picture_tiles))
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
        for plan, picture in zip(self._plans, pictures, strict=True):
            padded = picture.view(self._format.dtype).reshape(plan.grid.channels, -1, TILE * _tiles_of(plan)[0])
            planes.extend(np.ascontiguousarray(padded[:, : plan.height, : plan.width]))
        return Frame(tuple(planes), self._format)
