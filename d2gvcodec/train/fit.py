"""The training loop: the same rounds of seeding, steps, pruning and rounding on every device."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from d2gvcodec.picture import Frame
from d2gvcodec.scene import Scene
from d2gvcodec.scene.corrections import Corrections
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.order import Stage
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.train.correcting import Correcting
from d2gvcodec.train.devices import open_stepper
from d2gvcodec.train.fitted import Fitted, mean_squared_errors
from d2gvcodec.train.flow import Flows, flows_between
from d2gvcodec.train.goal import Goal
from d2gvcodec.train.hidden import Hidden
from d2gvcodec.train.lighting import light_changes, round_lighting, start_lighting
from d2gvcodec.train.meshes import carry_meshes, choose_steps, finished_meshes, round_meshes
from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import SKETCH, Recipe, base_step
from d2gvcodec.train.rounding import Rounding, settle_ends, settle_lives
from d2gvcodec.train.schedule import Schedule
from d2gvcodec.train.seeding import sow
from d2gvcodec.train.sheets import start_sheets
from d2gvcodec.train.stages import StagePlan, plan_stages
from d2gvcodec.train.team import Team

MOST_PRIMITIVES = 1 << 20  # bounds a worker's memory on noise
LARGEST_REUSED_BYTES = 31 << 20
SURPLUS = 1.3  # over a fixed number of primitives, that a sketch aims for

Progress = Callable[[float], None]


def fit(
    frames: Sequence[Frame], goal: Goal, recipe: Recipe, team: Team, progress: Progress, hidden: Hidden = None
) -> Fitted:
    if goal.primitives:
        goal = replace(goal, crf=_crf_for_count(frames, goal, goal.primitives, team))
    return train(frames, goal, recipe, team, progress, hidden)


def train(
    frames: Sequence[Frame], goal: Goal, recipe: Recipe, team: Team, progress: Progress, hidden: Hidden = None
) -> Fitted:
    np.empty(LARGEST_REUSED_BYTES, np.uint8)  # once it has freed this, glibc reuses smaller blocks: fewer page faults
    flows = flows_between(frames, hidden)
    if not light_changes(frames, flows):
        recipe = replace(recipe, lighting_pace=0.0)
    plans = plan_stages(goal.crf, goal.cut_range, recipe)
    model = start_model(frames, flows, plans[0].crf, recipe)
    model.hidden = hidden
    del flows
    training = _Training(frames, goal, model, plans, team, progress)
    return Fitted([training.fit_stage(plan) for plan in plans], training.errors())


class _Training:
    def __init__(
        self, frames: Sequence[Frame], goal: Goal, model: Model, plans: list[StagePlan], team: Team, progress: Progress
    ) -> None:
        self._format, self._goal, self._model, self._team = frames[0].format, goal, model, team
        self._progress, self._done, self._finest = progress, 0.0, plans[-1].fineness
        self._stepper = open_stepper(goal.device, frames, model, plans[0].recipe, team)
        self._generator = np.random.default_rng(0)
        self._scene: Scene | None = None

    def fit_stage(self, plan: StagePlan) -> Stage:
        model, recipe, format = self._model, plan.recipe, self._format
        self._stepper.recipe = recipe
        is_first = self._scene is None
        earlier = self._blank() if self._scene is None else self._scene
        if not is_first:
            factor = model.set_steps(earlier.luma_step - plan.fineness, earlier.chroma_step - plan.fineness)
            carry_meshes(model, earlier.meshes, factor)
            choose_steps(model, recipe)
        correcting = Correcting(model, earlier, plan.fineness, self._generator)
        schedule = Schedule(recipe, len(model.lighting), self._stepper, self._generator)
        free_rounds, most = int(schedule.rounds * recipe.rounding_from), self._goal.primitives or MOST_PRIMITIVES

        def finish_round() -> None:
            schedule.finish_round()
            self._team.recount()
            self._progress(self._done + plan.share * schedule.done)

        for index in range(free_rounds):
            seeding = schedule.done < recipe.seeding_until
            if seeding:
                schedule.sow(len(model), partial(sow, model, self._stepper, format, recipe))
            if index in (free_rounds // 3, 2 * free_rounds // 3, free_rounds - 1):
                choose_steps(model, recipe)
            if recipe.lighting_pace:
                model.lighting[:, 3] /= model.lighting[:, 3].max()  # or it would grow, to shrink the penalised norms
            model.prune(schedule.least_norm, MOST_PRIMITIVES if seeding else most)
            if schedule.done > recipe.settling_span[0]:
                settle_ends(model, recipe.end_margin)
            settle_lives(model, schedule.settling_norm)
            finish_round()

        model.prune(recipe.final_prune_norm, most)
        rounding = Rounding(model, self._generator, recipe.colour_lift)
        if is_first:
            finest_step = model.colour_step[0] / 2 ** (self._finest / OCTAVE)
            earlier = replace(earlier, lighting=round_lighting(model, format.width * format.height, finest_step))
        for rounded in np.linspace(0, 1, schedule.rounds - free_rounds, endpoint=False).tolist():
            rounding.advance(rounded)
            correcting.advance(rounded, recipe)
            round_meshes(model, recipe, rounded)
            finish_round()
        round_meshes(model, recipe, 1.0)

        added = rounding.levels()
        added.fineness[:] = plan.fineness
        levels = Levels.join([earlier.levels, added])
        corrections = Corrections.join([earlier.corrections, correcting.corrections(recipe)])
        meshes, mesh_norms = finished_meshes(model, recipe, np.unique(levels.sheet))
        self._scene = replace(earlier, meshes=meshes, levels=levels, corrections=corrections)
        self._done += plan.share
        return Stage(self._scene, mesh_norms)

    def errors(self) -> np.ndarray:
        return mean_squared_errors(self._stepper, len(self._model.lighting))

    def _blank(self) -> Scene:
        model = self._model
        flat = Scene.flat(self._format.width, self._format.height, len(model.lighting), (0, 0, 0))
        return replace(flat, luma_step=model.luma_step, chroma_step=model.chroma_step, sheets=model.sheets)


def start_model(frames: Sequence[Frame], flows: Flows, crf: float, recipe: Recipe) -> Model:
    luma_step = base_step(crf)
    chroma_step = luma_step * math.sqrt(4 / recipe.chroma_weight)
    steps = (round(OCTAVE * math.log2(step)) for step in (luma_step, chroma_step))
    return Model(*start_sheets(frames, flows, recipe, crf), start_lighting(frames, recipe.lighting_pace > 0), *steps)


def _crf_for_count(frames: Sequence[Frame], goal: Goal, count: int, team: Team) -> float:
    """A quality at which somewhat more than `count` primitives earn their bits, found from quick sketches."""
    goal = replace(goal, primitives=None)
    for _ in range(3):
        found = len(train(frames, goal, SKETCH, team, lambda share: None).scene)
        octaves = math.log2(max(found, 1) / (SURPLUS * count))
        goal = replace(goal, crf=float(np.clip(goal.crf + 6 * np.clip(octaves, -3, 3), 0, 63)))
        if abs(octaves) < 0.5:
            break
    return goal.crf
