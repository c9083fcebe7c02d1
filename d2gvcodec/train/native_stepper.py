"""Training steps on the CPU, with the C kernels."""

import math
from collections.abc import Sequence
from functools import partial
from operator import call

import numpy as np

from d2gvcodec.native.layout import from_strips
from d2gvcodec.native.library import Library
from d2gvcodec.native.records import PRIMITIVE, SHAPE, SHAPE_GRADIENT
from d2gvcodec.picture import Frame
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.model import Model
from d2gvcodec.train.parts import MOST_PARTS, parts_of
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import MOST_LIGHTING, Step, contrast_of, lesson_of
from d2gvcodec.train.target import Job, Target
from d2gvcodec.train.team import Team


class NativeStepper:
    def __init__(self, library: Library, frames: Sequence[Frame], model: Model, recipe: Recipe, team: Team) -> None:
        self._library, self._model, self.recipe, self._team = library, model, recipe, team
        self._format = format = frames[0].format
        self._targets = [
            Target(library, frames, grid, model.hidden) for grid in grids(format.width, format.height, format)
        ]
        self._keyframes = [model.layout.keyframes_at(frame, frame + 0.5) for frame in range(len(frames))]
        self._supports = [np.count_nonzero(sheet.frame_weights, axis=0) for sheet in model.sheets]
        self._nodes = np.zeros((model.layout.nodes, 4), np.float32)
        self._node_gradients = np.zeros((MOST_PARTS, *self._nodes.shape), np.float32)
        self._contrast = contrast_of(frames, model)
        self._meshed_frame = self._drawn_frame = -1
        self.run([])

    def run(self, steps: Sequence[Step]) -> None:
        model, recipe = self._model, self.recipe
        self._lesson = lesson_of(model, recipe)
        self._tolerance = recipe.tolerance * float(model.colour_step[0]) / math.sqrt(len(model.lighting))
        self._primitives, self._lives = self._rest(model.parameters, model.sheet)
        self._meshed_frame = self._drawn_frame = -1
        for step in steps:
            self._step(step, self._living(step.frame))
            self._drawn_frame = step.frame if step.watched else -1

    def residual(self, frame: int) -> list[np.ndarray]:
        self._draw_whole(frame)
        return [-from_strips(target.errors, target.grid) for target in self._targets]

    def pose(self, parameters: np.ndarray, sheet: np.ndarray, frame: int) -> np.ndarray:
        return self._pose(*self._rest(parameters, sheet), np.arange(len(sheet), dtype=np.int32), frame)

    def correlate(self, shapes: np.ndarray, frame: int) -> np.ndarray:
        self._draw_whole(frame)
        gradients, colourless = np.zeros(len(shapes), SHAPE_GRADIENT), shapes.copy()
        colourless["colour"] = 0
        for target in self._targets:
            target.reserve(len(shapes))

        def correlate_part(part: slice) -> None:
            for target in self._targets:
                target.place(colourless, part, 1.0)
                target.gather(part, -1.0, gradients)

        self._team.run(correlate_part, parts_of(len(shapes)))
        return gradients["colour"]

    def _step(self, step: Step, rows: np.ndarray) -> None:
        model = self._model
        shapes = self._pose(self._primitives, self._lives, rows, step.frame)
        (targets, gradients), parts = self._compare(shapes, step), parts_of(len(rows))
        by_offsets = None if self._offsets is None else np.empty_like(self._offsets)
        self._lesson["rate"], by_gain = step.rate, np.zeros(len(parts))
        spans = [model.layout.spans[index] for index in self._keyframes[step.frame]]

        def learn_part(index: int) -> None:
            part, node_gradients = parts[index], self._node_gradients[index]
            count = part.stop - part.start
            for target in targets:
                if self.recipe.rough_gradients:
                    target.place(shapes, part, math.inf)
                target.gather(part, 2 * step.weight * self._error_weight(target), gradients)
            for span in spans:
                node_gradients[span] = 0
            state = (
                model.parameters,
                model.moments,
                model.frozen,
                model.origin,
                model.anchors,
                self._primitives,
                self._lives,
            )
            offsets = (_part_of(self._offsets, part), _part_of(by_offsets, part))
            carriers = (model.layout.lattices, node_gradients, *offsets)
            by_gain[index] = self._library.call(
                "learn",
                *state,
                rows[part],
                count,
                shapes[part],
                gradients[part],
                *carriers,
                float(step.frame),
                float(model.lighting[step.frame, 3]),
                self._lesson,
            )

        self._team.run(learn_part, range(len(parts)))
        self._learn_offsets(by_offsets)
        self._team.run(lambda index: self._learn_mesh(index, step, len(parts)), list(self._keyframes[step.frame]))
        if step.lighting_rate:
            lighting = model.lighting[step.frame]
            lighting[:3] -= step.lighting_rate * sum(target.mean_error() for target in self._targets)
            lighting[3] -= step.lighting_rate * by_gain.sum() / (2 * self._contrast)
            np.clip(lighting, 0, MOST_LIGHTING, out=lighting)
        self._meshed_frame = -1

    def _compare(self, shapes: np.ndarray, step: Step) -> tuple[Sequence[Target], np.ndarray]:
        """The targets that then hold half the loss's gradient, and any other part of the shapes' gradients."""
        self._draw(self._targets, shapes, step.frame)
        self._spread(self._targets)
        return self._targets, np.zeros(len(shapes), SHAPE_GRADIENT)

    def _offsets_of(self, primitives: np.ndarray, rows: np.ndarray, frame: int) -> np.ndarray | None:
        """An OFFSET for each row, where there is a field."""
        return None

    def _learn_offsets(self, gradients: np.ndarray | None) -> None:
        """Is given the gradients of the offsets that the step was posed with."""

    def _error_weight(self, target: Target) -> float:
        """Of one sample's squared error, so that a level of colour costs one."""
        pixels_in_a_sample = 1 / math.prod(target.grid.scale)
        return pixels_in_a_sample / float(self._model.colour_step[target.grid.first_channel]) ** 2

    def _learn_mesh(self, index: int, step: Step, parts: int) -> None:
        layout, recipe = self._model.layout, self.recipe
        mesh, keys = self._model.meshes[index], self._keyframes[step.frame][index]
        gradient = self._node_gradients[0, layout.spans[index]]
        for other in self._node_gradients[1:parts, layout.spans[index]]:
            gradient += other
        active = keys["index"]
        mesh.visits[active] += 1
        visits, support = mesh.visits[active], self._supports[index][active]
        keys["rate"] = step.rate * recipe.mesh_pace * support**-recipe.life_power
        keys["support"], keys["softest"] = support, recipe.softest_mesh**step.thrift
        keys["penalty"] = step.thrift * recipe.bit_cost * recipe.mesh_bits / math.log(2) / support
        keys["first_bias"], keys["second_bias"] = 1 / (1 - 0.9**visits), 1 / (1 - 0.99**visits)
        state, tiers = (mesh.coefficients, mesh.first_moments, mesh.second_moments), layout.tiers[index]
        self._library.call("learn_mesh", *state, keys, mesh.free_tiers, len(keys), tiers, len(tiers), gradient)

    def _rest(self, parameters: np.ndarray, sheet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        primitives, lives = np.empty(len(sheet), PRIMITIVE), np.empty((len(sheet), 2), np.float32)
        self._library.call("rest", parameters, sheet, len(sheet), self._model.colour_step, primitives, lives)
        return primitives, lives

    def _living(self, frame: int) -> np.ndarray:
        model, rows = self._model, np.empty(len(self._lives), np.int32)
        arguments = (self._lives, model.sheet, len(rows), model.layout.lattices, frame + 0.5, rows)
        return rows[: self._library.call("find_living", *arguments)]

    def _pose(self, primitives: np.ndarray, lives: np.ndarray, rows: np.ndarray, frame: int) -> np.ndarray:
        layout, shapes = self._model.layout, np.empty(len(rows), SHAPE)
        if frame != self._meshed_frame:
            for index, keyframes in self._keyframes[frame].items():
                mesh = self._model.meshes[index]
                layout.sum_mesh(self._library, index, mesh.coefficients, keyframes, self._nodes)
            self._meshed_frame = frame
        self._offsets = self._offsets_of(primitives, rows, frame)

        def pose_part(part: slice) -> None:
            when = (
                float(frame),
                frame + 0.5,
                float(self._model.lighting[frame, 3]),
                float(self._format.width),
                float(self._format.height),
            )
            chosen = (rows[part], part.stop - part.start)
            carriers = (layout.lattices, self._nodes, _part_of(self._offsets, part))
            self._library.call("pose", primitives, lives, *chosen, *carriers, *when, shapes[part])

        self._team.run(pose_part, parts_of(len(rows)))
        return shapes

    def _draw(self, targets: Sequence[Target], shapes: np.ndarray, frame: int) -> None:
        """Leaves the picture's errors in the targets."""
        for target in targets:
            target.reserve(len(shapes))
        parts = parts_of(len(shapes))
        self._team.run(call, [partial(each.place, shapes, part, self._tolerance) for each in targets for part in parts])
        self._run_phases([target.drawing(frame, self._model.lighting[frame]) for target in targets])

    def _spread(self, targets: Sequence[Target]) -> None:
        self._run_phases([target.spreading() for target in targets])

    def _run_phases(self, phases_of_each: Sequence[list[list[Job]]]) -> None:
        for phase in zip(*phases_of_each, strict=True):
            self._team.run(call, [job for jobs in phase for job in jobs])

    def _draw_whole(self, frame: int) -> None:
        if frame != self._drawn_frame:
            self._draw(self._targets, self._pose(self._primitives, self._lives, self._living(frame), frame), frame)
            self._spread(self._targets)
            self._drawn_frame = frame


def _part_of(array: np.ndarray | None, part: slice) -> np.ndarray | None:
    return None if array is None else array[part]
