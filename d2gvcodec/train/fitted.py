"""What a trainer returns."""

from typing import NamedTuple

import numpy as np

from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Stage
from d2gvcodec.train.stepper import Stepper


class Fitted(NamedTuple):
    stages: list[Stage]
    errors: np.ndarray  # each plane's mean squared error on the 8-bit scale, as the trainer itself draws the scene

    @property
    def scene(self) -> Scene:
        return self.stages[-1].scene


def mean_squared_errors(stepper: Stepper, frames: int) -> np.ndarray:
    stepper.run([])
    planes = ([plane for group in stepper.residual(frame) for plane in group] for frame in range(frames))
    return np.array([[np.square(plane).mean() for plane in frame] for frame in planes], np.float64).mean(0)
