"""Drawing with the C kernels."""

import math
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from d2gvcodec.native.layout import Octaves, strips_in_a_band, strips_shape
from d2gvcodec.native.library import INSTRUCTION_SETS, Library
from d2gvcodec.native.records import EXTENT, FLOAT, FOOTPRINT, INT, SHAPE
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.buffers import Pictures, Scratch
from d2gvcodec.render.interface import check_area
from d2gvcodec.render.packed import PackedScene
from d2gvcodec.render.planes import Planes, Region, plan_planes
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import phase_of

TOLERANCE = 0.1  # of a level, for each shape that is drawn on a coarser octave
WIDEST_VECTOR = max(INSTRUCTION_SETS.values())
BAND_UNIT = 16  # strips, which fill a cache line of an 8-bit picture

# As in c/sharpen.h and c/paint.h.
MOST_TAPS, MARGIN = 10, 8
FILTER = np.dtype([("factor", INT), ("taps", FLOAT, MOST_TAPS)])
PLAN = np.dtype(
    [
        ("depth", INT),
        ("band_strips", INT),
        ("tolerance", FLOAT),
        ("pass_count", INT),
        ("passes", FLOAT, (2, 2)),
        ("filters", FILTER, 2),
    ]
)

_scratch = Scratch()  # shared, since a loader opens a video for every few frames


@dataclass(frozen=True)
class CpuRenderer:
    library: Library
    pictures: Pictures = field(default_factory=Pictures)
    packed: WeakKeyDictionary[Scene, PackedScene] = field(default_factory=WeakKeyDictionary)  # for all views

    def prepare(
        self, scene: Scene, format: VideoFormat, filtered: bool = True, region: Region | None = None
    ) -> "CpuPainter":
        if scene not in self.packed:
            self.packed[scene] = PackedScene(scene, self.library)
        return CpuPainter(self, scene, format, plan_planes(scene, format, filtered, region))


class _Layout:
    """What the kernel is told of some planes, and the floats that it needs for them."""

    def __init__(self, planes: Planes, depth: int) -> None:
        grid = planes.grid
        channels, strips, rows, columns = strips_shape(grid)
        band_strips = BAND_UNIT * -(-strips_in_a_band(grid) // BAND_UNIT)
        self.shape, self.octaves = (channels, planes.height, planes.width), Octaves(grid)
        self.floats = {
            "octaves": self.octaves.coarse_size,
            "band": channels * min(band_strips, strips) * rows * columns,
            "rows": channels * planes.height * (strips * columns + 2 * MARGIN) if planes.filters else 0,
        }
        self.plan = plan = np.zeros(1, PLAN)
        plan["depth"], plan["band_strips"], plan["tolerance"] = depth, band_strips, TOLERANCE / 2 ** (depth - 8)
        plan["pass_count"], plan["passes"][0, : len(planes.passes)] = len(planes.passes), planes.passes
        for packed, (factor, taps) in zip(plan["filters"][0], planes.filters or (), strict=False):
            packed["factor"], packed["taps"][: len(taps)] = factor, taps


class CpuPainter:
    def __init__(self, renderer: CpuRenderer, scene: Scene, format: VideoFormat, plans: list[Planes]) -> None:
        self._call, self._take, self._pictures = renderer.library.call, _scratch.take, renderer.pictures
        self._scene, self._format, self._packed = scene, format, renderer.packed[scene]
        self._layouts = [_Layout(planes, format.depth) for planes in plans]
        self._lives = np.ones((2, len(scene) + WIDEST_VECTOR), FLOAT)
        self._lives[:, : len(scene)] = self._packed.lives.T

    def _pose(self, time: float, gain: float) -> np.ndarray:
        scene, packed, instant = self._scene, self._packed, self._scene.instant(time)
        nodes, area = self._take("nodes", 2 * packed.layout.nodes, np.float32), np.zeros(1)
        sheets = (packed.layout.lattices, packed.blends_at(time, instant), len(scene.sheets), nodes)
        self._call("blend_meshes", packed.tier_addresses, packed.pyramids, packed.tiers, *sheets)
        solution, shapes = packed.solution, self._take("shapes", len(packed) + 1, SHAPE)
        offsets = solution.offsets_at(phase_of(time, scene.frames), np.arange(len(packed))) if solution else None
        rest = (packed.primitives, self._lives, self._lives.shape[1], packed.starts)
        moment = (time, instant, gain, float(scene.width), float(scene.height))
        count = self._call("pose_living", *rest, *sheets, offsets, *moment, shapes, area)
        check_area(scene, float(area[0]))
        return shapes[:count]

    def paint(self, time: float) -> Frame:
        lighting, format, take = self._scene.lighting_at(time).astype(np.float32), self._format, self._take
        shapes = self._pose(float(time), float(lighting[3]))
        placed = take("prints", 2 * len(shapes), FOOTPRINT), take("extents", 2 * len(shapes), EXTENT)
        unused = self._pictures.take(sum(map(math.prod, format.plane_shapes)), format.dtype)
        planes: list[np.ndarray] = []
        for layout in self._layouts:
            size, room = math.prod(layout.shape), [take(name, count, FLOAT) for name, count in layout.floats.items()]
            out, unused = unused[:size].reshape(layout.shape), unused[size:]
            self._call("paint", shapes, len(shapes), layout.octaves.packed, layout.plan, lighting, *placed, *room, out)
            planes.extend(out)
        return Frame(tuple(planes), format)
