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
    """One stage, and one more for each halving of the bytes that the range asks for."""
    count = 1 + math.ceil(math.log2(cut_range))
    if count == 1:
        return [StagePlan(crf, 0, recipe, 1.0)]
    crfs = np.linspace(min(crf + recipe.stage_gap * math.log2(cut_range), COARSEST_CRF), crf, count).tolist()
    efforts = np.array([recipe.first_effort, *[1.0] * (count - 2), recipe.last_effort])
    # Early stages have few primitives, and so cheap steps. A narrow range has no such stage.
    all_effort = 1 + (recipe.staged_effort - 1) * math.log(cut_range, 8)
    plans = []
    for index, share in enumerate((efforts / efforts.sum()).tolist()):
        effort = share * all_effort
        own = replace(recipe, epochs=recipe.epochs * effort, extra_steps=round(recipe.extra_steps * effort))
        if index:  # the wide shapes, the motion and the lighting have been found
            own = replace(own, coarse_until=0.0, early_thrift=1.0, lighting_pace=0.0)
        plans.append(StagePlan(crfs[index], round(OCTAVE * (crfs[0] - crfs[index]) / 6), own, share))
    return plans
