"""Primitives at rest: 2D Gaussians, and their first two derivatives across one axis."""

from dataclasses import dataclass

import numpy as np

from d2gvcodec.scene.rows import Rows

BLOB, EDGE, RIDGE = KINDS = range(3)


@dataclass(frozen=True, eq=False)
class Primitives(Rows):
    kind: np.ndarray  # (N,) BLOB, EDGE or RIDGE
    sheet: np.ndarray  # (N,) index into the scene's sheets
    centre: np.ndarray  # (N, 2) source pixels, at the sheet's anchor
    across: np.ndarray  # (N, 2) one standard deviation, in the direction in which edges and ridges vary
    along: np.ndarray  # (N, 2) one standard deviation, a quarter turn on from `across`
    colour: np.ndarray  # (N, 3) signed Y, Cb, Cr on the 8-bit scale
    fade: np.ndarray  # (N,) the colour's linear trend over the life
    path: np.ndarray  # (N, 2, 2) the line and the curve of its own motion, source pixels
    life: np.ndarray  # (N, 2) birth and death; frame t lasts from t to t + 1

    @property
    def sigma_max(self) -> np.ndarray:
        return np.maximum(np.linalg.norm(self.across, axis=1), np.linalg.norm(self.along, axis=1))
