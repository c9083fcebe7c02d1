"""The training loop: the same schedule of seeding, steps, pruning and rounding on every device."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from d2gvcodec.native import library
from d2gvcodec.picture import Frame, mean_colours
from d2gvcodec.scene import Scene
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.train.meshes import choose_steps, finished_meshes, round_meshes
from d2gvcodec.train.model import Model
from d2gvcodec.train.native_stepper import NativeStepper
from d2gvcodec.train.recipe import Recipe, base_step
from d2gvcodec.train.rounding import Rounding, round_lighting
from d2gvcodec.train.seeding import Sowing, sow
from d2gvcodec.train.sheets import start_sheets
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.team import Team

DEBUG = None


def fit(frames: Sequence[Frame], crf: float, recipe: Recipe, team: Team, progress: Callable[[float], None]) -> Scene:
    format, generator = frames[0].format, np.random.default_rng(0)
    model = start_model(frames, crf, recipe)
    stepper = NativeStepper(library.best(), frames, model, recipe, team)
    rounds = math.ceil((recipe.epochs * len(frames) + recipe.extra_steps) / recipe.steps_per_seeding)
    order, sown = _shuffled(len(frames), generator), _shuffled(len(frames), generator)
    rounding = None
    for index in range(rounds):
        done = index / rounds
        if index in (rounds // 4, rounds // 2, int(rounds * recipe.freezing_from) - 1):
            choose_steps(model, recipe)
        if done < recipe.seeding_until:
            sow(model, stepper, format, recipe, _sowing(next(sown), len(frames), done, recipe, generator))
        if done < recipe.freezing_from:
            late = done > (recipe.seeding_until + recipe.freezing_from) / 2
            model.keep(model.norms > (recipe.late_prune_norm if late else recipe.early_prune_norm))
        else:
            if rounding is None:
                if DEBUG:
                    DEBUG(1, model, stepper)
                model.keep(model.norms > recipe.final_prune_norm)
                rounding, lighting = Rounding(model, generator), round_lighting(model, frames[0].planes[0].size)
            rounding.advance((done - recipe.freezing_from) / (1 - recipe.freezing_from))
            round_meshes(model, recipe, (done - recipe.freezing_from) / (1 - recipe.freezing_from))
        stepper.run([_step(next(order), done, model, recipe, generator) for _ in range(recipe.steps_per_seeding)])
        if DEBUG and index % (rounds // 10) == 0:
            DEBUG(done, model, stepper)
        team.recount()
        progress(done)
    round_meshes(model, recipe, 1.0)
    levels = rounding.levels()
    meshes, mesh_norms = finished_meshes(model, recipe, np.arange(len(model.sheets)))
    steps = (model.luma_step, model.chroma_step)
    return Scene(format.width, format.height, lighting, *steps, model.sheets, meshes, None, levels), mesh_norms


def start_model(frames: Sequence[Frame], crf: float, recipe: Recipe) -> Model:
    means, luma_step = mean_colours(frames), base_step(crf)
    chroma_step = luma_step * math.sqrt(4 / recipe.chroma_weight)
    steps = (round(OCTAVE * math.log2(step)) for step in (luma_step, chroma_step))
    return Model(*start_sheets(frames, recipe, crf), np.tile([*means.mean(0), 1], (len(frames), 1)), *steps)


def _shuffled(count: int, generator: np.random.Generator) -> Iterator[int]:
    while True:
        yield from generator.permutation(count).tolist()


def _sowing(frame: int, frames: int, done: float, recipe: Recipe, generator: np.random.Generator) -> Sowing:
    channel = int(generator.choice(3, p=[0.8, 0.1, 0.1]))
    if done < recipe.coarse_until:
        return Sowing(frame, frames, (64 ** (1 - done / recipe.coarse_until) * 1.2,), 0)
    sigma = 2 ** generator.uniform(0, 1.6) * (1 + (channel > 0))
    reach = generator.choice([1, 4, 9, frames])
    return Sowing(frame, int(reach), (sigma, 3 * sigma, 9 * sigma), channel)


def _step(frame: int, done: float, model: Model, recipe: Recipe, generator: np.random.Generator) -> Step:
    rate = float(
        np.interp(
            done,
            [recipe.seeding_until * 0.8, recipe.freezing_from, 1],
            [recipe.rate, 2 * recipe.final_rate, recipe.final_rate],
        )
    )
    thrift = float(np.interp(done, [0.2, 0.5], [0, 1]))
    if done > recipe.nested_from and len(model) and generator.random() < recipe.nested_share:
        return Step(
            frame,
            rate,
            float(np.quantile(model.norms, 1 - 0.7 * 2 ** -generator.uniform(0, 3))),
            recipe.nested_weight,
            thrift,
        )
    return Step(frame, rate, thrift=thrift, lighting_rate=recipe.lighting_pace * (done < recipe.freezing_from))
