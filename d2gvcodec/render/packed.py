"""A scene as the flat arrays from which the CPU and the GPU pose its frames."""

import numpy as np

from d2gvcodec.native.layout import MeshLayout, pack_primitives
from d2gvcodec.native.records import FLOAT, INT
from d2gvcodec.scene import Scene

MOST_KEYFRAMES = 16  # that shape a sheet at one time; the longest GoP needs 11
PYRAMID = np.dtype([(name, INT) for name in ("first_tier", "depth", "first_level", "nodes")])
BLEND = np.dtype([("count", INT), ("index", INT, MOST_KEYFRAMES), ("weight", FLOAT, MOST_KEYFRAMES)])
HIDDEN = -1  # the count of a sheet that cannot be seen
COLUMN_WIDTH = 64  # source pixels


class PackedScene:
    def __init__(self, scene: Scene) -> None:
        rest = scene.primitives
        # Like follows like, so that branches are predicted and neighbours share the cache.
        column, height = (rest.centre // (COLUMN_WIDTH, 1)).astype(np.int64).T
        order = np.argsort((((rest.sheet << 16) + column) * 3 + rest.kind << 20) + height, kind="stable")
        self.primitives, self.lives = pack_primitives(rest).take(order), rest.life.astype(FLOAT).take(order, 0)
        self.sheets = rest.sheet.astype(INT).take(order)
        self.solution = scene.field.solve(rest.centre[order], scene.width, scene.height) if scene.field else None

        self.layout = layout = MeshLayout(scene.sheets, scene.meshes)
        self.tiers, self.pyramids = np.concatenate(layout.tiers), np.zeros(len(scene.sheets), PYRAMID)
        depths, nodes = [len(mesh) for mesh in scene.meshes], [span.stop - span.start for span in layout.spans]
        sizes = np.multiply(nodes, [sheet.frames - 1 for sheet in scene.sheets])
        self.pyramids["first_tier"], self.pyramids["depth"] = np.cumsum(depths) - depths, depths
        self.pyramids["first_level"], self.pyramids["nodes"] = np.cumsum(sizes) - sizes, nodes
        self.levels = np.zeros((sizes.sum(), 2), np.int16)  # each sheet's, as [keyframe][node]
        for mesh, tiers, (_, _, first, size) in zip(scene.meshes, layout.tiers, self.pyramids.tolist(), strict=True):
            keyframes = len(mesh[0].levels)
            own = self.levels[first : first + keyframes * size].reshape(keyframes, size, 2)
            for tier, (offset, columns, rows, _) in zip(mesh, tiers.tolist(), strict=True):
                own[:, offset : offset + rows * columns] = tier.levels.reshape(keyframes, rows * columns, 2)

    def __len__(self) -> int:
        return len(self.primitives)

    def blends_at(self, time: float, instant: float) -> np.ndarray:
        """For each sheet, the keyframes that shape it."""
        blends = np.zeros(len(self.pyramids), BLEND)
        blends["count"] = HIDDEN
        for sheet, keyframes in self.layout.keyframes_at(time, instant).items():
            count = blends["count"][sheet] = len(keyframes)
            blends["index"][sheet, :count], blends["weight"][sheet, :count] = keyframes["index"], keyframes["weight"]
        return blends
