"""A scene as the flat arrays from which the CPU and the GPU pose its frames."""

import numpy as np

from d2gvcodec.native import library
from d2gvcodec.native.dequantise import primitives_at_rest
from d2gvcodec.native.layout import MeshLayout
from d2gvcodec.native.records import FLOAT, INT
from d2gvcodec.scene import Scene

MOST_KEYFRAMES = 16  # that shape a sheet at one time; the longest GoP needs 11
PYRAMID = np.dtype([(name, INT) for name in ("first_tier", "depth", "first_level", "nodes")])
BLEND = np.dtype([("count", INT), ("index", INT, MOST_KEYFRAMES), ("weight", FLOAT, MOST_KEYFRAMES)])
HIDDEN = -1  # the count of a sheet that cannot be seen
CELL = 64  # source pixels on a side; 256 of them span the largest picture


class PackedScene:
    def __init__(self, scene: Scene, kernels: library.Library | None = None) -> None:
        primitives, lives = primitives_at_rest(scene, kernels or library.best())
        order = _by_sheet_and_cell(scene.levels.sheet, primitives["centre"])
        self.primitives, self.lives = primitives.take(order), lives.take(order, 0)
        sizes = np.bincount(scene.levels.sheet, minlength=len(scene.sheets))
        self.starts = np.cumsum([0, *sizes], dtype=INT)  # of each sheet's primitives, then their end
        self.solution = None
        if scene.field:
            self.solution = scene.field.solve(self.primitives["centre"].astype(float), scene.width, scene.height)

        self.layout = layout = MeshLayout(scene.sheets, scene.meshes)
        self.tiers, self.pyramids = np.concatenate(layout.tiers), np.zeros(len(scene.sheets), PYRAMID)
        depths, nodes = [len(mesh) for mesh in scene.meshes], [span.stop - span.start for span in layout.spans]
        self._sizes = np.multiply(nodes, [sheet.frames - 1 for sheet in scene.sheets])
        self.pyramids["first_tier"], self.pyramids["depth"] = np.cumsum(depths) - depths, depths
        self.pyramids["first_level"], self.pyramids["nodes"] = np.cumsum(self._sizes) - self._sizes, nodes
        self._tier_levels = [np.ascontiguousarray(tier.levels, np.int16) for mesh in scene.meshes for tier in mesh]
        self.tier_addresses = np.array([levels.ctypes.data for levels in self._tier_levels], np.uintp)

    def __len__(self) -> int:
        return len(self.primitives)

    @property
    def levels(self) -> np.ndarray:
        """A copy of all meshes in one array: each sheet's as [keyframe][node], in pairs of x and y."""
        joined = np.zeros((self._sizes.sum(), 2), np.int16)
        for first_tier, depth, first, size in self.pyramids.tolist():
            for tier in range(first_tier, first_tier + depth):
                offset, levels = self.tiers["offset"][tier], self._tier_levels[tier]
                keyframes, rows, columns, _ = levels.shape
                own = joined[first : first + keyframes * size].reshape(keyframes, size, 2)
                own[:, offset : offset + rows * columns] = levels.reshape(keyframes, rows * columns, 2)
        return joined

    def blends_at(self, time: float, instant: float) -> np.ndarray:
        """For each sheet, the keyframes that shape it."""
        blends = np.zeros(len(self.pyramids), BLEND)
        blends["count"] = HIDDEN
        for sheet, keyframes in self.layout.keyframes_at(time, instant).items():
            count = blends["count"][sheet] = len(keyframes)
            blends["index"][sheet, :count], blends["weight"][sheet, :count] = keyframes["index"], keyframes["weight"]
        return blends


def _by_sheet_and_cell(sheets: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """An order in which neighbours follow each other, down columns of cells, so that they share the cache."""
    column, row = ((centres[:, axis] / CELL).clip(0, 255).astype(np.uint8) for axis in range(2))
    return np.lexsort([row, column, sheets.astype(np.uint16)])  # small integers are sorted in linear time
