"""Training steps under the paper's loss: L2 and SSIM at several scales, each drawn from its own group."""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import cycle

import numpy as np

from d2gvcodec.native.library import Library
from d2gvcodec.native.records import SHAPE_GRADIENT
from d2gvcodec.picture import Frame
from d2gvcodec.picture.convert import resize
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.field import FieldModel
from d2gvcodec.train.model import Model
from d2gvcodec.train.native_stepper import NativeStepper
from d2gvcodec.train.paper.method import Method
from d2gvcodec.train.parts import parts_of
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.target import Target
from d2gvcodec.train.team import Team

PEAK = 255
DRAFT_RATIO = 2
SAMPLES_FOR_A_WINDOW = 16


class PaperStepper(NativeStepper):
    """Each step takes the full size and one smaller scale in turn, which stands for them all."""

    field: FieldModel | None = None  # None in the coarse stage
    field_rate = 0.0
    drafting = False  # draws every primitive at half the size instead, which is quicker
    squared_error = 0.0  # of the last step's frame: a pixel's sum over Y, Cb and Cr

    def __init__(self, library: Library, frames: Sequence[Frame], model: Model, method: Method, team: Team) -> None:
        super().__init__(library, frames, model, method.recipe, team)
        self._method, (_, own_weight), *others = method, *method.scale_weights
        self._shrunk = cache(partial(_shrunk_targets, library, frames))
        self._scales = cycle([(ratio, len(others) * weight / own_weight) for ratio, weight in others])

    def _offsets_of(self, primitives: np.ndarray, rows: np.ndarray, frame: int) -> np.ndarray | None:
        return self.field.solve(primitives["centre"][rows], frame) if self.field else None

    def _learn_offsets(self, gradients: np.ndarray | None) -> None:
        if self.field and gradients is not None:
            self.field.learn(gradients, self.field_rate)

    def _compare(self, shapes: np.ndarray, step: Step) -> tuple[Sequence[Target], np.ndarray]:
        gradients, others = np.zeros(len(shapes), SHAPE_GRADIENT), next(self._scales, None)
        whole = self._shrunk(DRAFT_RATIO) if self.drafting else self._targets
        self.squared_error = self._apply_loss(whole, shapes, step.frame)
        if others and not self.drafting:
            ratio, weight = others
            least_sigma, targets = self._method.beta * ratio, self._shrunk(ratio)
            group = np.flatnonzero(np.maximum(*map(_squared, (shapes["across"], shapes["along"]))) >= least_sigma**2)
            weight *= 2 * math.sqrt(self.squared_error / self._apply_loss(targets, shapes.take(group), step.frame))
            own = np.zeros(len(group), SHAPE_GRADIENT)

            def gather_part(part: slice) -> None:
                for target in targets:
                    target.gather(part, weight * self._error_weight(target), own)

            self._team.run(gather_part, parts_of(len(group)))
            gradients.put(group, own)
        return whole, gradients

    def _apply_loss(self, targets: Sequence[Target], shapes: np.ndarray, frame: int) -> float:
        """Leaves in the targets the gradient of one scale's loss, scaled so that its L2 part is the error itself.

        The L2 part is the root of the mean squared error of three channels, on a scale of 0 to 1.
        """
        self._draw(targets, shapes, frame)
        squared_error = sum(target.squared_error() for target in targets) + 1e-6
        if self._method.ssim_weight:
            weight = 3 * PEAK * math.sqrt(squared_error / 3) * SAMPLES_FOR_A_WINDOW
            targets[0].add_ssim_gradient(frame, self._method.ssim_weight * weight)
        self._spread(targets)
        return squared_error

    def _learn_mesh(self, *arguments: object) -> None:
        """The paper has no mesh."""


def _shrunk_targets(library: Library, frames: Sequence[Frame], ratio: int) -> list[Target]:
    size = frames[0].format.width, frames[0].format.height
    shrunk = [resize(frame, *(max(int(side / ratio + 0.5), 1) for side in size)) for frame in frames]
    return [Target(library, shrunk, grid) for grid in grids(*size, shrunk[0].format, filtered=False)]


def _squared(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, 0] ** 2 + vectors[:, 1] ** 2
