"""A GoP on the device. It is uploaded once; each frame then sends a few hundred bytes and fetches its planes."""

from dataclasses import astuple, dataclass

import numpy as np

from d2gvcodec.native.records import FLOAT, INT
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.gpu.device import Buffer, Device
from d2gvcodec.render.interface import check_area, most_area
from d2gvcodec.render.packed import BLEND, PackedScene
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import knot_before, phase_of
from d2gvcodec.scene.grid import Grid, grids

# As in records.wgsl.
TILE, WORKGROUP = 16, 256
NODE_BYTES, SHAPE_BYTES, FOOTPRINT_BYTES = 8, 48, 40
FRAME = [
    ("lighting", FLOAT, 4),
    ("size", FLOAT, 2),
    *((name, FLOAT) for name in ("time", "instant", "most_area", "knot_share", "gate_logit")),
    *((name, INT) for name in ("knot", "knots", "count")),
]
PLANE = np.dtype(
    [(name, INT) for name in ("width", "height", "first_channel", "channels")]
    + [(name, FLOAT, 2) for name in ("scale", "origin", "blur")]
    + [(name, INT) for name in ("tile_columns", "tile_rows", "passes", "summary_words", "depth", "unused")]
)


@dataclass(frozen=True)
class GpuRenderer:
    device: Device

    def prepare(self, scene: Scene, format: VideoFormat, filtered: bool = True) -> "GpuPainter":
        return GpuPainter(self.device, scene, format, filtered)


def _parts(count: int, size: int) -> int:
    return max(-(-count // size), 1)


class GpuPainter:
    def __init__(self, device: Device, scene: Scene, format: VideoFormat, filtered: bool) -> None:
        self._device, self._scene, self._format, self._packed = device, scene, format, PackedScene(scene)
        self._grids = grids(scene.width, scene.height, format, filtered)
        self._frame_type = np.dtype([*FRAME, ("blends", BLEND, (len(scene.sheets),))])
        with device.in_use():
            buffers = self._upload_scene()
            self._frame, self._results = buffers["frame"], [buffers["area"]]
            self._masks: list[Buffer] = []
            self._steps = [
                device.bind("sum_meshes", buffers, len(scene.sheets)),
                device.bind("pose", buffers, _parts(len(scene), WORKGROUP)),
                device.bind("sum_areas", buffers, 1),
            ]
            for grid in self._grids:
                self._add_grid(grid, buffers)
            self._readable = device.allocate_readable(self._results)

    def _upload_scene(self) -> dict[str, Buffer]:
        device, packed, solution = self._device, self._packed, self._packed.solution
        arrays = {name: getattr(packed, name) for name in ("primitives", "lives", "pyramids", "tiers", "levels")}
        arrays["lattices"] = packed.layout.lattices
        field = [solution.gate_logits, solution.knots] if solution else [np.zeros(0)]
        arrays["field"] = np.concatenate(field, axis=None, dtype=FLOAT)
        sizes = {"nodes": NODE_BYTES * packed.layout.nodes, "shapes": SHAPE_BYTES * len(packed), "area": 4}
        sizes["frame"] = self._frame_type.itemsize + 16  # a binding's least size is rounded up to its alignment
        uploaded = {name: device.upload(array) for name, array in arrays.items()}
        return uploaded | {name: device.allocate(size) for name, size in sizes.items()}

    def _add_grid(self, grid: Grid, shared: dict[str, Buffer]) -> None:
        device, count, passes = self._device, len(self._packed), 2 if any(grid.blur) else 1
        columns, rows, summary_words = _parts(grid.width, TILE), _parts(grid.height, TILE), _parts(count, 32 * 32)
        plane = np.array([(*astuple(grid), columns, rows, passes, summary_words, self._format.depth, 0)], PLANE)
        buffers = shared | {
            "plane": device.upload(plane),
            "footprints": device.allocate(FOOTPRINT_BYTES * passes * count),
            "masks": device.allocate(4 * (columns + rows) * 33 * summary_words),
            "picture": device.allocate(grid.channels * columns * rows * TILE**2 * self._format.dtype.itemsize),
        }
        self._steps.append(device.bind("place", buffers, _parts(count, WORKGROUP)))
        self._steps.append(device.bind("draw", buffers, columns, rows))
        self._masks.append(buffers["masks"])
        self._results.append(buffers["picture"])

    def _describe_frame(self, time: float) -> np.ndarray:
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
        frame, device = self._describe_frame(float(time)), self._device
        with device.in_use():
            device.upload(frame, self._frame)
            area, *pictures = device.run(self._masks, self._steps, self._results, self._readable)
        check_area(self._scene, float(area.view(FLOAT)[0]))
        planes: list[np.ndarray] = []
        for grid, picture in zip(self._grids, pictures, strict=True):
            padded = picture.view(self._format.dtype).reshape(grid.channels, -1, TILE * _parts(grid.width, TILE))
            planes.extend(np.ascontiguousarray(padded[:, : grid.height, : grid.width]))
        return Frame(tuple(planes), self._format)
