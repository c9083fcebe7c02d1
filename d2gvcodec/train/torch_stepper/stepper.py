"""Training steps in torch. The twin of NativeStepper."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from d2gvcodec.native.records import DIRECTIONS, SHAPE
from d2gvcodec.picture import Frame
from d2gvcodec.scene.grid import Grid, grids
from d2gvcodec.train.hidden import for_each_frame
from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import MOST_LIGHTING, Step, contrast_of, lesson_of
from d2gvcodec.train.torch_stepper.drawing import Shapes, draw
from d2gvcodec.train.torch_stepper.learn import Anchors, Lesson, changed, curvature_of, learn, rate_penalty
from d2gvcodec.train.torch_stepper.mesh import Blend, TorchMesh
from d2gvcodec.train.torch_stepper.pose import Lattices, Parameters, Posed, pose, ramps_at


@contextmanager
def _in_torch() -> Iterator[None]:
    """Torch's sums depend on its number of threads, and a stream's bytes must not."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.enable_grad():
            yield
    finally:
        torch.set_num_threads(threads)


class TorchStepper:
    """The model is copied to tensors for each `run`, and back after it."""

    @_in_torch()
    def __init__(self, frames: Sequence[Frame], model: Model, recipe: Recipe) -> None:
        self._model, self.recipe, format = model, recipe, frames[0].format
        self._grids, self._sample_unit = grids(format.width, format.height, format), 2.0 ** (8 - format.depth)
        self._sources = [
            [_tensor_of(np.stack(frame.planes[_channels(grid)])) for grid in self._grids] for frame in frames
        ]
        self._seen = for_each_frame(model.hidden, len(frames), lambda masks: [_tensor_of(~mask) for mask in masks])
        self._lattices, self._most_lighting = Lattices.of(model.sheets), _tensor_of(MOST_LIGHTING)
        self._contrast = contrast_of(frames, model)
        self._drawn: dict[int, list[Tensor]] = {}  # the errors of the frame that was last drawn whole
        self._load()

    @_in_torch()
    def run(self, steps: Sequence[Step]) -> None:
        self._load()
        for step in steps:
            self._step(step, self._living(step.frame).nonzero()[:, 0])
        if steps:
            self._store()

    @_in_torch()
    def residual(self, frame: int) -> list[np.ndarray]:
        return [(-errors).numpy(force=True) for errors in self._whole_errors(frame)]

    @_in_torch()
    def pose(self, parameters: np.ndarray, sheet: np.ndarray, frame: int) -> np.ndarray:
        posed = self._pose_still(Parameters.of(parameters), _tensor_of(sheet).long(), frame)
        kind, centre, axes, colour = posed.shapes
        shapes, columns = np.empty(len(sheet), SHAPE), (centre, *axes.unbind(1), colour, kind, posed.unfolded)
        for name, column in zip(("centre", "across", "along", "colour", "kind", "unfolded"), columns, strict=True):
            shapes[name] = column.numpy(force=True)
        return shapes

    @_in_torch()
    def correlate(self, shapes: np.ndarray, frame: int) -> np.ndarray:
        outline = shapes["kind"].astype(np.int64), shapes["centre"], np.stack([shapes["across"], shapes["along"]], 1)
        colour = torch.zeros(len(shapes), 3, requires_grad=True)
        colourless = Shapes._make([*map(_tensor_of, outline), colour])
        pictures = [draw(colourless, grid, self._tolerance) for grid in self._grids]
        (gradient,) = torch.autograd.grad(pictures, colour, self._whole_errors(frame))
        return -gradient.numpy(force=True) * (shapes["unfolded"] > 0)[:, None]

    def _step(self, step: Step, rows: Tensor) -> None:
        before, lattices = self._parameters.take(rows), self._lattices.take(self._sheet[rows])
        change = torch.zeros(len(rows), DIRECTIONS, requires_grad=True)
        anchors = Anchors.of(self._model.anchors, self._model.origin[rows.numpy()], before)
        rest, gain = changed(before, change, anchors.axes), self._lighting[step.frame, 3].clone().requires_grad_()
        blends = self._blends(step.frame)
        offsets = self._offsets_of(before.centre, step.frame).requires_grad_()
        posed = pose(rest, lattices, self._nodes(blends), offsets, step.frame, gain, self._lesson.colour_step)

        errors = self._errors(posed.shapes, step.frame)
        weights = [step.weight * self._error_weight(grid) for grid in self._grids]
        distortion = torch.stack([weight * error.square().sum() for weight, error in zip(weights, errors, strict=True)])
        _, *varied = posed.shapes
        by_centre, by_axes, by_colour = torch.autograd.grad(distortion.sum(), varied)

        seen_curvature = curvature_of(before, posed.weight.detach()) * (by_colour[:, :1] != 0)
        by_change, by_gain, by_offsets, *by_shifts = torch.autograd.grad(
            [*varied, posed.curvature_lanes, rate_penalty(rest, anchors, self._lesson)],
            [change, gain, offsets, *(blend.shifts for blend in blends.values())],
            [by_centre, by_axes, by_colour, seen_curvature, torch.ones_like(gain)],
        )

        state = (before, self._moments[rows], self._frozen[rows], lattices.span)
        after, self._moments[rows], moves = learn(*state, anchors, by_change, by_centre, step.rate, self._lesson)
        self._model.anchors["level"][anchors.origin[anchors.origin >= 0]] += moves[anchors.held].numpy()
        for column, values in zip(self._parameters, after, strict=True):
            column[rows] = values
        for (index, blend), gradient in zip(blends.items(), by_shifts, strict=True):
            self._meshes[index].learn(blend, gradient, step, self.recipe)
        self._learn_offsets(by_offsets)
        if step.lighting_rate:
            self._learn_lighting(self._lighting[step.frame], errors, by_gain, step.lighting_rate)
        self._drawn = {step.frame: [error.detach() for error in errors]} if step.watched else {}

    def _learn_lighting(self, lighting: Tensor, errors: list[Tensor], by_gain: Tensor, rate: float) -> None:
        for grid, error in zip(self._grids, errors, strict=True):
            lighting[_channels(grid)] -= rate * error.detach().mean((1, 2))
        lighting[3] -= rate * by_gain / (2 * self._contrast)
        lighting.copy_(lighting.relu().minimum(self._most_lighting))

    def _error_weight(self, grid: Grid) -> float:
        """Of one sample's squared error, so that a level of colour costs one."""
        return 1 / math.prod(grid.scale) / float(self._model.colour_step[grid.first_channel]) ** 2

    def _living(self, frame: int) -> Tensor:
        return (ramps_at(self._parameters.life, self._lattices.span[self._sheet], frame) > 0).all(1)

    def _blends(self, frame: int) -> dict[int, Blend]:
        present = [index for index, sheet in enumerate(self._model.sheets) if sheet.first <= frame < sheet.end]
        return {index: self._meshes[index].blend(frame) for index in present}

    def _nodes(self, blends: dict[int, Blend]) -> Tensor:
        """Of all sheets. Those that are absent from the frame stand still."""
        return torch.cat(
            [
                self._meshes[index].nodes(blends[index].shifts)
                if index in blends
                else self._lighting.new_zeros(sheet.rows * sheet.columns, 4)
                for index, sheet in enumerate(self._model.sheets)
            ]
        )

    def _offsets_of(self, centres: Tensor, frame: int) -> Tensor:
        """(N, 6): what a field gives each primitive. Without one, no shift, no tint and an open gate."""
        return torch.cat([centres.new_zeros(len(centres), 5), centres.new_ones(len(centres), 1)], 1)

    def _learn_offsets(self, gradients: Tensor) -> None:
        """Where a subclass with a field would train it."""

    @torch.no_grad()
    def _pose_still(self, rest: Parameters, sheet: Tensor, frame: int) -> Posed:
        carriers = (self._lattices.take(sheet), self._nodes(self._blends(frame)), self._offsets_of(rest.centre, frame))
        return pose(rest, *carriers, frame, self._lighting[frame, 3], self._lesson.colour_step)

    def _errors(self, shapes: Shapes, frame: int) -> list[Tensor]:
        """The picture minus the source, for each grid."""
        errors = [
            draw(shapes, grid, self._tolerance)
            + (self._lighting[frame, _channels(grid), None, None] - source.float() * self._sample_unit)
            for grid, source in zip(self._grids, self._sources[frame], strict=True)
        ]
        seen = self._seen[frame]
        return [error * mask for error, mask in zip(errors, seen, strict=True)] if seen else errors

    def _whole_errors(self, frame: int) -> list[Tensor]:
        if frame not in self._drawn:
            rows = self._living(frame).nonzero()[:, 0]
            posed = self._pose_still(self._parameters.take(rows), self._sheet[rows], frame)
            self._drawn = {frame: self._errors(posed.shapes, frame)}
        return self._drawn[frame]

    def _load(self) -> None:
        model, recipe = self._model, self.recipe
        self._lesson = Lesson.of(lesson_of(model, recipe))
        self._tolerance = recipe.tolerance * float(model.colour_step[0]) / math.sqrt(len(model.lighting))
        self._parameters = Parameters.of(model.parameters)
        self._moments = _tensor_of(np.stack([model.moments["first"], model.moments["second"]], 1))
        self._sheet, self._frozen = _tensor_of(model.sheet).long(), _tensor_of(model.frozen)
        self._meshes = [TorchMesh(model, index) for index in range(len(model.sheets))]
        self._lighting = _tensor_of(model.lighting)
        self._drawn = {}

    def _store(self) -> None:
        model = self._model
        for name, column in self._parameters._asdict().items():
            model.parameters[name] = column.numpy(force=True)
        model.moments["first"], model.moments["second"] = self._moments.numpy(force=True).swapaxes(0, 1)
        model.lighting[...] = self._lighting.numpy(force=True)
        for mesh in self._meshes:
            mesh.store()


def _tensor_of(array: np.ndarray) -> Tensor:
    return torch.tensor(array.copy())  # a record's column has strides that torch may refuse


def _channels(grid: Grid) -> slice:
    return slice(grid.first_channel, grid.first_channel + grid.channels)
