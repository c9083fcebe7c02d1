"""The training loop: the same rounds of seeding, steps, pruning and rounding on every device."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from d2gvcodec.picture import Frame
from d2gvcodec.scene import Scene
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.order import MeshNorms
from d2gvcodec.train.devices import open_stepper
from d2gvcodec.train.flow import Flows, flows_between
from d2gvcodec.train.goal import Goal
from d2gvcodec.train.lighting import light_changes, round_lighting, start_lighting
from d2gvcodec.train.meshes import choose_steps, finished_meshes, round_meshes
from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import SKETCH, Recipe, base_step
from d2gvcodec.train.rounding import Rounding, settle_ends, settle_lives
from d2gvcodec.train.schedule import Schedule
from d2gvcodec.train.seeding import sow
from d2gvcodec.train.sheets import start_sheets
from d2gvcodec.train.team import Team

MOST_PRIMITIVES = 1 << 20  # bounds a worker's memory on noise
LARGEST_REUSED_BYTES = 31 << 20
SURPLUS = 1.3  # over a fixed number of primitives, that a sketch aims for

Progress = Callable[[float], None]


def fit(frames: Sequence[Frame], goal: Goal, recipe: Recipe, team: Team, progress: Progress) -> tuple[Scene, MeshNorms]:
    if goal.primitives:
        goal = replace(goal, crf=_crf_for_count(frames, goal, goal.primitives, team))
    return train(frames, goal, recipe, team, progress)


def train(
    frames: Sequence[Frame], goal: Goal, recipe: Recipe, team: Team, progress: Progress
) -> tuple[Scene, MeshNorms]:
    np.empty(LARGEST_REUSED_BYTES, np.uint8)  # once it has freed this, glibc reuses smaller blocks: fewer page faults
    format, generator, flows = frames[0].format, np.random.default_rng(0), flows_between(frames)
    if not light_changes(flows):
        recipe = replace(recipe, lighting_pace=0.0)
    model = start_model(frames, flows, goal.crf, recipe)
    del flows
    stepper = open_stepper(goal.device, frames, model, recipe, team)
    schedule = Schedule(recipe, len(frames), stepper, generator)
    free_rounds, most = int(schedule.rounds * recipe.rounding_from), goal.primitives or MOST_PRIMITIVES

    def finish_round() -> None:
        schedule.finish_round(model.norms)
        team.recount()
        progress(schedule.done)

    for index in range(free_rounds):
        seeding = schedule.done < recipe.seeding_until
        if seeding:
            schedule.sow(len(model), partial(sow, model, stepper, format, recipe))
        if index in (free_rounds // 3, 2 * free_rounds // 3, free_rounds - 1):
            choose_steps(model, recipe)
        model.lighting[:, 3] /= model.lighting[:, 3].max()  # or it would grow, to make the penalised norms smaller
        model.prune(schedule.least_norm, MOST_PRIMITIVES if seeding else most)
        if schedule.done > recipe.settling_span[0]:
            settle_ends(model, recipe.end_margin)
        settle_lives(model, schedule.settling_norm)
        finish_round()

    model.prune(recipe.final_prune_norm, most)
    rounding, lighting = Rounding(model, generator), round_lighting(model, format.width * format.height)
    for rounded in np.linspace(0, 1, schedule.rounds - free_rounds, endpoint=False).tolist():
        rounding.advance(rounded)
        round_meshes(model, recipe, rounded)
        finish_round()
    round_meshes(model, recipe, 1.0)

    levels = rounding.levels()
    used = np.union1d([0], levels.sheet)
    meshes, mesh_norms = finished_meshes(model, recipe, used)
    sheets, levels = tuple(model.sheets[at] for at in used), replace(levels, sheet=np.searchsorted(used, levels.sheet))
    steps = (model.luma_step, model.chroma_step)
    return Scene(format.width, format.height, lighting, *steps, sheets, meshes, None, levels), mesh_norms


def start_model(frames: Sequence[Frame], flows: Flows, crf: float, recipe: Recipe) -> Model:
    luma_step = base_step(crf)
    chroma_step = luma_step * math.sqrt(4 / recipe.chroma_weight)
    steps = (round(OCTAVE * math.log2(step)) for step in (luma_step, chroma_step))
    return Model(*start_sheets(frames, flows, recipe, crf), start_lighting(frames, recipe.lighting_pace > 0), *steps)


def _crf_for_count(frames: Sequence[Frame], goal: Goal, count: int, team: Team) -> float:
    """A quality at which somewhat more than `count` primitives earn their bits, found from quick sketches."""
    goal = replace(goal, primitives=None)
    for _ in range(3):
        found = len(train(frames, goal, SKETCH, team, lambda share: None)[0])
        octaves = math.log2(max(found, 1) / (SURPLUS * count))
        goal = replace(goal, crf=float(np.clip(goal.crf + 6 * np.clip(octaves, -3, 3), 0, 63)))
        if abs(octaves) < 0.5:
            break
    return goal.crf
