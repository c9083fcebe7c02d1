"""How a GoP's training is divided into stages, from the coarsest quantiser to the one that was asked for."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.train.recipe import Recipe

COARSEST_CRF = 76.0  # whose steps a stream can still state


class StagePlan(NamedTuple):
    crf: float
    fineness: int  # against the first stage, in 1/256 octave
    recipe: Recipe
    share: float  # of all stages' steps


def plan_stages(crf: float, cut_range: float, recipe: Recipe) -> list[StagePlan]:
    """One stage, and one more for each halving of the bytes that the range asks for. With none, a short polish."""
    halvings = math.ceil(math.log2(cut_range))
    if halvings:
        gap = recipe.stage_gap * math.log2(cut_range)
        efforts = np.array([recipe.first_effort, *[1.0] * (halvings - 1), recipe.last_effort])
        # Early stages have few primitives, and so cheap steps. A narrow range has no such stage.
        efforts *= (1 + (recipe.staged_effort - 1) * math.log(cut_range, 8)) / efforts.sum()
    else:
        gap, efforts = recipe.polish_gap, np.array(recipe.polish_efforts)
    crfs = np.linspace(min(crf + gap, COARSEST_CRF), crf, len(efforts)).tolist()
    plans = []
    for index, effort in enumerate(efforts.tolist()):
        own = replace(recipe, epochs=recipe.epochs * effort, extra_steps=round(recipe.extra_steps * effort))
        if index:  # the wide shapes, the motion and the lighting have been found
            own = replace(own, coarse_until=0.0, early_thrift=1.0, lighting_pace=0.0)
        fineness = round(OCTAVE * (crfs[0] - crfs[index]) / 6)
        plans.append(StagePlan(crfs[index], fineness, own, effort / float(efforts.sum())))
    return plans
