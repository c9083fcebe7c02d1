"""Drawing with the C kernels."""

from dataclasses import dataclass

import numpy as np

from d2gvcodec.native.layout import MeshLayout, pack_grid, pack_primitives, strips_in_a_band, strips_shape
from d2gvcodec.native.library import Library
from d2gvcodec.native.records import SHAPE
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.interface import check_area
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import phase_of
from d2gvcodec.scene.grid import grids


@dataclass(frozen=True)
class CpuRenderer:
    library: Library

    def prepare(self, scene: Scene, format: VideoFormat, filtered: bool = True) -> "CpuPainter":
        return CpuPainter(self.library, scene, format, filtered)


class CpuPainter:
    def __init__(self, library: Library, scene: Scene, format: VideoFormat, filtered: bool) -> None:
        self._library, self._scene, self._format = library, scene, format
        self._grids = [(grid, pack_grid(grid)) for grid in grids(scene.width, scene.height, format, filtered)]
        primitives = scene.primitives
        # Like follows like, so that the kernels' branches are predicted.
        primitives = primitives[np.lexsort((primitives.kind, primitives.centre[:, 0] // 64, primitives.sheet))]
        self._primitives = pack_primitives(primitives)
        self._lives, self._sheets = primitives.life.astype(np.float32), primitives.sheet.astype(np.int32)
        self._layout = MeshLayout(scene.sheets)
        self._coefficients = [self._layout.pack(index, mesh) for index, mesh in enumerate(scene.meshes)]
        self._solution = scene.field.solve(primitives.centre, scene.width, scene.height) if scene.field else None

    def pose(self, time: float) -> np.ndarray:
        scene, layout, call = self._scene, self._layout, self._library.call
        instant = scene.instant(time)
        nodes, rows = np.zeros((layout.nodes, 4), np.float32), np.empty(len(self._lives), np.int32)
        layout.sum_meshes(self._library, self._coefficients, layout.keyframes_at(time, instant), nodes)
        rows = rows[: call("find_living", self._lives, self._sheets, len(rows), layout.lattices, instant, rows)]
        offsets = self._solution.offsets_at(phase_of(time, scene.frames), rows) if self._solution else None
        shapes = np.empty(len(rows), SHAPE)
        carriers, size = (layout.lattices, nodes, offsets), (float(scene.width), float(scene.height))
        area = call("pose", self._primitives, self._lives, rows, len(rows), *carriers, time, instant, *size, shapes)
        check_area(scene, area)
        return shapes

    def paint(self, time: float) -> Frame:
        shapes, background = self.pose(float(time)), self._scene.background_at(time).astype(np.float32)
        planes: list[np.ndarray] = []
        for grid, packed in self._grids:
            strips, (channels, _, rows, columns) = strips_in_a_band(grid), strips_shape(grid)
            scratch = np.empty((channels, strips, rows, columns), np.float32)
            out = np.empty((channels, grid.height, grid.width), self._format.dtype)
            arguments = (packed, background, self._format.depth, scratch, strips, out)
            self._library.call("paint", shapes, len(shapes), *arguments)
            planes.extend(out)
        return Frame(tuple(planes), self._format)
