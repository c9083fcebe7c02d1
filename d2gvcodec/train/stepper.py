"""What the training loop asks of a device."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from d2gvcodec.native.records import LESSON
from d2gvcodec.picture import Frame
from d2gvcodec.scene.scene import LIGHTING_LEVELS
from d2gvcodec.train.model import COLOUR, LIFE, PATH, Direction, Model
from d2gvcodec.train.recipe import Recipe

LEAST_SCALES = (0.42, 0.48, 0.6)  # pixels across, for each kind; anything finer falls between samples
MOST_SCALE = 200.0
MOST_LIGHTING = (65535 / LIGHTING_LEVELS).astype(np.float32)
ASPECTS = (0.5, 32.0)


@dataclass(frozen=True)
class Step:
    frame: int
    rate: float
    weight: float = 1.0  # of the squared error
    thrift: float = 1.0  # the share of the meshes' rate penalty that applies
    lighting_rate: float = 0.0  # the share of a full Newton step that the lighting takes
    watched: bool = False  # the frame's residual is wanted next, and may be the one that this step saw


class Stepper(Protocol):
    """Works on one Model, in place. The model may be changed between calls."""

    recipe: Recipe  # may be changed between calls too

    def run(self, steps: Sequence[Step]) -> None: ...

    def residual(self, frame: int) -> list[np.ndarray]:
        """The source minus the picture, for each grid, as (channels, height, width)."""

    def pose(self, parameters: np.ndarray, sheet: np.ndarray, frame: int) -> np.ndarray:
        """The shapes of primitives that are not in the model, carried by its meshes."""

    def correlate(self, shapes: np.ndarray, frame: int) -> np.ndarray:
        """(N, 3): each shape's dot product with the residual, as if its colour were one."""


def lesson_of(model: Model, recipe: Recipe) -> np.ndarray:
    """The recipe's part in each primitive's update, as one LESSON record."""
    pace, sparse_bits = np.ones(16), np.zeros(16)
    pace[COLOUR], pace[PATH], pace[LIFE] = recipe.colour_pace, recipe.path_pace, recipe.life_pace
    pace[Direction.FADE] = recipe.fade_pace
    sparse_bits[[Direction.BLUE, Direction.RED]] = recipe.chroma_bits
    sparse_bits[PATH] = sparse_bits[Direction.FADE] = recipe.path_bits
    sparse_bits[LIFE] = recipe.life_bits
    lesson = np.zeros(1, LESSON)
    lesson["colour_step"], lesson["pace"], lesson["sparse_bits"] = model.colour_step, pace, sparse_bits
    lesson["correction_bits"][0, : Direction.BIRTH] = recipe.correction_bits
    lesson["correction_bits"][0, PATH] = lesson["correction_bits"][0, Direction.FADE] = recipe.path_correction_bits
    paces = ("first_decay", "life_power", "norm_power", "correction_pace", "correction_power")
    for name in (*paces, "bit_cost", "presence_bits", "octave_bits", "area_bits"):
        lesson[name] = getattr(recipe, name)
    lesson["least_log_scale"], lesson["most_log_scale"] = np.log(LEAST_SCALES), np.log(MOST_SCALE)
    lesson["least_log_aspect"], lesson["most_log_aspect"] = np.log(ASPECTS)
    return lesson


def contrast_of(frames: Sequence[Frame], model: Model) -> float:
    """The curvature of a frame's squared error in its gain, or more: the greatest luma energy, in squared steps."""
    depth, background = frames[0].format.depth, model.lighting[:, 0].mean()
    energy = max(np.square(frame.planes[0][::2, ::2] / 2 ** (depth - 8) - background).mean() for frame in frames)
    return float((energy + 100) * frames[0].planes[0].size / model.colour_step[0] ** 2)
