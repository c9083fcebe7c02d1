"""Training steps as Triton launches. The twin of NativeStepper."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from triton import cdiv

from d2gvcodec.native.records import DIRECTIONS, SHAPE, SHAPE_GRADIENT
from d2gvcodec.picture import Frame
from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import MOST_LIGHTING, Step, contrast_of, lesson_of
from d2gvcodec.train.triton_stepper import learn, pose
from d2gvcodec.train.triton_stepper.canvas import Blocks, Canvas
from d2gvcodec.train.triton_stepper.memory import Mirror, Resident, download, reporting_failures, upload
from d2gvcodec.train.triton_stepper.meshes import DeviceMeshes

TRAINED = ("parameters", "moments", "anchors", "lighting")
GIVEN = ("sheet", "frozen", "origin")  # only the host changes these
LEAST_TOLERANCE = 1e-20  # it divides


class TritonStepper:
    """The model stays on the device. Tensors on the CPU need TRITON_INTERPRET=1."""

    @reporting_failures()
    def __init__(
        self, device: str, frames: Sequence[Frame], model: Model, recipe: Recipe, blocks: Blocks | None = None
    ) -> None:
        self._device, self._model, self.recipe, blocks = torch.device(device), model, recipe, blocks or Blocks()
        self._block, self._frames = blocks.rows, len(frames)
        self._canvas = Canvas(frames, self._device, blocks, model.hidden)
        self._meshes = DeviceMeshes(model, self._device, blocks.rows)
        self._residents = {name: Resident(model, name, self._device) for name in (*TRAINED, *GIVEN)}
        self._lesson = Mirror(self._device)
        self._totals = torch.zeros(4, device=self._device)  # each channel's errors, then the gain's gradient
        newton = 1 / np.append(np.maximum(self._canvas.sizes[0], 1), 2 * contrast_of(frames, model))
        self._newton = upload(newton.astype(np.float32), self._device)  # from the totals to a full Newton step
        self._most_lighting = upload(MOST_LIGHTING, self._device)
        self._count = -1
        self.run([])

    @reporting_failures()
    def run(self, steps: Sequence[Step]) -> None:
        self._refresh()
        if steps:
            for resident in [*(self._residents[name] for name in TRAINED), *self._meshes.trained]:
                resident.borrow()
        for step in steps:
            self._step(step)

    @reporting_failures()
    def residual(self, frame: int) -> list[np.ndarray]:
        self._draw_whole(frame)
        return [-errors for errors in self._canvas.errors()]

    @reporting_failures()
    def pose(self, parameters: np.ndarray, sheet: np.ndarray, frame: int) -> np.ndarray:
        shapes, taking_part = self._rows(len(sheet), SHAPE), self._taking_part.new_empty(len(sheet))
        primitives = upload(parameters, self._device), upload(sheet.astype(np.int32), self._device)
        self._pose(*primitives, shapes, taking_part, frame, every=True)
        return download(shapes).reshape(-1).view(SHAPE)

    @reporting_failures()
    def correlate(self, shapes: np.ndarray, frame: int) -> np.ndarray:
        self._draw_whole(frame)
        gradients, colourless = self._rows(len(shapes), SHAPE_GRADIENT), shapes.copy()
        colourless["colour"] = 0
        self._canvas.place(upload(colourless, self._device), 1.0)
        self._canvas.gather(gradients, -1.0, -1.0)
        return download(gradients.narrow(1, pose.COLOUR.value, 3))

    def _refresh(self) -> None:
        """Sends what the host has changed since the last run."""
        model = self._model
        for resident in self._residents.values():
            resident.refresh()
        self._meshes.refresh()
        self._lesson.update(lesson_of(model, self.recipe))
        self._on_device = {name: resident.tensor for name, resident in self._residents.items()}
        tolerance = self.recipe.tolerance * float(model.colour_step[0]) / math.sqrt(self._frames)
        self._tolerance = max(tolerance, LEAST_TOLERANCE)
        self._meshed_frame = self._drawn_frame = -1
        if self._count != len(model):
            self._count = count = len(model)
            self._shapes, self._gradients = self._rows(count, SHAPE), self._rows(count, SHAPE_GRADIENT)
            self._plans = self._rows(count, learn.PLAN)
            self._taking_part = torch.zeros(count, dtype=torch.int32, device=self._device)

    def _step(self, step: Step) -> None:
        held, meshes, count, block = self._on_device, self._meshes, self._count, self._block
        self._draw(step.frame)
        weights = [  # of one sample's squared error, so that a level of colour costs one
            2 * float(step.weight) / math.prod(grid.scale) / float(self._model.colour_step[grid.first_channel]) ** 2
            for grid in self._canvas.grids
        ]
        self._canvas.gather(self._gradients, weights[0], weights[-1])
        meshes.by_nodes.zero_()
        primitives, freedom = (held["parameters"], held["sheet"]), (held["frozen"], held["origin"], held["anchors"])
        chosen, plans, lesson, programs = self._taking_part, self._plans, self._lesson.tensor, (cdiv(count, block),)
        learn.differentiate[programs](
            *primitives, *freedom, held["moments"], chosen, self._shapes, self._gradients, meshes.lattices,
            held["lighting"], lesson, plans, meshes.by_nodes, self._totals, count, step.frame, float(step.rate), block,
        )  # fmt: skip
        directions = (cdiv(DIRECTIONS * count, 4 * block),)
        learn.adam[directions](plans, *freedom, held["moments"], chosen, lesson, count, 4 * block)
        learn.move[programs](*primitives, *freedom, chosen, plans, meshes.lattices, lesson, count, block)
        meshes.learn(step, self.recipe)
        if step.lighting_rate:
            lighting = held["lighting"][step.frame].addcmul_(self._totals, self._newton, value=-step.lighting_rate)
            lighting.relu_().clamp_max_(self._most_lighting)
        self._meshed_frame, self._drawn_frame = -1, step.frame if step.watched else -1

    def _draw(self, frame: int) -> None:
        held = self._on_device
        self._pose(held["parameters"], held["sheet"], self._shapes, self._taking_part, frame)
        self._canvas.place(self._shapes, self._tolerance)
        self._canvas.find_errors(frame, held["lighting"], self._totals.zero_())

    def _draw_whole(self, frame: int) -> None:
        if frame != self._drawn_frame:
            self._draw(frame)
            self._drawn_frame = frame

    def _pose(
        self, parameters: Tensor, sheet: Tensor, shapes: Tensor, taking_part: Tensor, frame: int, every: bool = False
    ) -> None:
        if frame != self._meshed_frame:
            self._meshes.shape_nodes(frame)
            self._meshed_frame = frame
        carriers = (self._meshes.lattices, self._meshes.nodes, self._on_device["lighting"], self._lesson.tensor)
        programs, choice = (cdiv(len(sheet), self._block),), (len(sheet), frame, -math.inf if every else 0.0)
        pose.pose[programs](parameters, sheet, *carriers, shapes, taking_part, *choice, self._block)

    def _rows(self, count: int, record: np.dtype) -> Tensor:
        return torch.zeros(count, record.itemsize // 4, device=self._device)
