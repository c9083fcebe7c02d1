"""Drawing with the C kernels."""

import threading
from dataclasses import dataclass, field

import numpy as np

from d2gvcodec.native.layout import MeshLayout, Octaves, pack_primitives, strips_in_a_band, strips_shape
from d2gvcodec.native.library import Library
from d2gvcodec.native.records import EXTENT, FOOTPRINT, SHAPE
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.interface import check_area
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import phase_of
from d2gvcodec.scene.grid import grids

TOLERANCE = 0.03  # of a level, for each shape that is drawn on a coarser octave


class Scratch(threading.local):
    """Each thread's buffers. Fresh ones for each frame would cost more in page faults than the drawing."""

    def take(self, name: str, count: int, dtype: np.dtype | type) -> np.ndarray:
        if len(vars(self).get(name, ())) <= count:
            setattr(self, name, np.empty(count + count // 8 + 1, dtype))
        return getattr(self, name)[:count]


@dataclass(frozen=True)
class CpuRenderer:
    library: Library
    scratch: Scratch = field(default_factory=Scratch)

    def prepare(self, scene: Scene, format: VideoFormat, filtered: bool = True) -> "CpuPainter":
        return CpuPainter(self, scene, format, filtered)


class CpuPainter:
    def __init__(self, renderer: CpuRenderer, scene: Scene, format: VideoFormat, filtered: bool) -> None:
        self._library, self._take, self._scene, self._format = renderer.library, renderer.scratch.take, scene, format
        self._octaves = [Octaves(grid) for grid in grids(scene.width, scene.height, format, filtered)]
        primitives = scene.primitives
        # Like follows like, so that the kernels' branches are predicted.
        primitives = primitives[np.lexsort((primitives.kind, primitives.centre[:, 0] // 64, primitives.sheet))]
        self._primitives = pack_primitives(primitives)
        self._lives, self._sheets = primitives.life.astype(np.float32), primitives.sheet.astype(np.int32)
        self._layout = MeshLayout(scene.sheets, scene.meshes)
        self._coefficients = [self._layout.pack(index, mesh) for index, mesh in enumerate(scene.meshes)]
        self._solution = scene.field.solve(primitives.centre, scene.width, scene.height) if scene.field else None

    def _pose(self, time: float, gain: float) -> np.ndarray:
        scene, layout, call = self._scene, self._layout, self._library.call
        instant = scene.instant(time)
        nodes, rows = (
            self._take("nodes", 4 * layout.nodes, np.float32).reshape(-1, 4),
            np.empty(len(self._lives), np.int32),
        )
        for index, keyframes in layout.keyframes_at(time, instant).items():
            layout.sum_mesh(self._library, index, self._coefficients[index], keyframes, nodes)
        rows = rows[: call("find_living", self._lives, self._sheets, len(rows), layout.lattices, instant, rows)]
        offsets = self._solution.offsets_at(phase_of(time, scene.frames), rows) if self._solution else None
        shapes = self._take("shapes", len(rows), SHAPE)
        carriers, size = (layout.lattices, nodes, offsets), (float(scene.width), float(scene.height))
        area = call(
            "pose", self._primitives, self._lives, rows, len(rows), *carriers, time, instant, gain, *size, shapes
        )
        check_area(scene, area)
        return shapes

    def paint(self, time: float) -> Frame:
        lighting = self._scene.lighting_at(time).astype(np.float32)
        shapes, background = self._pose(float(time), float(lighting[3])), lighting[:3]
        planes: list[np.ndarray] = []
        depth, take = self._format.depth, self._take
        placed = take("prints", 2 * len(shapes), FOOTPRINT), take("extents", 2 * len(shapes), EXTENT)
        for octaves in self._octaves:
            grid = octaves.grids[0]
            strips, (channels, _, rows, columns) = strips_in_a_band(grid), strips_shape(grid)
            coarse, band = (
                take("octaves", octaves.coarse_size, np.float32),
                take("band", channels * strips * rows * columns, np.float32),
            )
            out = np.empty((channels, grid.height, grid.width), self._format.dtype)
            picture = (octaves.packed, background, depth, TOLERANCE / 2 ** (depth - 8))
            self._library.call("paint", shapes, len(shapes), *picture, *placed, coarse, band, strips, out)
            planes.extend(out)
        return Frame(tuple(planes), self._format)
