"""How the size of some footage depends on the crf."""

import math
from dataclasses import dataclass

import numpy as np

from d2gvcodec.encoder.settings import MAX_CRF

CRFS = np.arange(round(MAX_CRF * 20) + 1) / 20  # the values that rate control chooses from
USUAL_HALVING = 6.0
HALVING_RANGE = (3.0, 24.0)
LEAST_BASELINE = 0.5  # crf steps between two encodes, below which noise hides the slope


@dataclass(frozen=True)
class SizeModel:
    """A line in log bytes, through the latest measurement."""

    crf: float
    frame_bytes: float
    halving: float = USUAL_HALVING  # crf steps that halve the size
    preset: str | None = None  # that was measured; None for a guess

    def frame_bytes_at(self, crfs: np.ndarray) -> np.ndarray:
        return self.frame_bytes * 2 ** ((self.crf - crfs) / self.halving)

    def through(self, crf: float, frame_bytes: float, preset: str) -> "SizeModel":
        frame_bytes, halving = max(frame_bytes, 1e-3), self.halving
        if preset == self.preset and abs(crf - self.crf) >= LEAST_BASELINE:
            slope = math.log2(self.frame_bytes / frame_bytes) / (crf - self.crf)
            halving = max(HALVING_RANGE[0], 1 / max(slope, 1 / HALVING_RANGE[1]))
        return SizeModel(crf, frame_bytes, halving, preset)


def nearest_crf(crfs: np.ndarray, sizes: np.ndarray, aim: float) -> tuple[float, float]:
    """The crf whose size is nearest the aim, and that size."""
    best = np.argmin(np.abs(sizes - aim))
    return float(crfs[best]), float(sizes[best])
