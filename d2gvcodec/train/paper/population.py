"""Which primitives there are: seeds that last the whole GoP, and the means to hold their number."""

import math
from dataclasses import replace

import numpy as np

from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.seeding import Sowing, sow
from d2gvcodec.train.stepper import Stepper

LEAST_STEP, MOST_STEP = 0, 4095  # as the format allows


def sow_whole_lives(
    model: Model, stepper: Stepper, format: VideoFormat, recipe: Recipe, sowing: Sowing, most: int
) -> None:
    """Seeds as the other presets do, spreads each seed over the GoP, and keeps the `most` strongest of them."""
    before, frames = len(model), len(model.lighting)
    tried = min(2 * sowing.reach + 1, frames)
    least = recipe.seed_norm * math.sqrt(tried / frames)
    sow(model, stepper, format, replace(recipe, seed_norm=least, candidate_norm=least), sowing)
    seeds = model.parameters[before:]
    seeds["amplitude"] *= np.sqrt(np.diff(seeds["life"]) * frames) / tried
    seeds["life"] = (0, frames)
    norms, wanted = model.norms[before:], np.arange(len(model)) < before
    strongest = np.argsort(-norms, kind="stable")[:most]
    wanted[before + strongest[norms[strongest] > recipe.early_prune_norm]] = True
    model.keep(wanted)


def split_up_to(model: Model, count: int) -> None:
    """Splits the strongest primitives in two, side by side, until there are `count`."""
    while 0 < len(model) < count:
        rows = np.argsort(-model.norms, kind="stable")[: count - len(model)]
        model.parameters["amplitude"][rows] /= 2
        twins = model.parameters[rows]
        aside = np.stack([-np.sin(twins["angle"]), np.cos(twins["angle"])], 1) * np.exp(twins["log_along"])[:, None] / 4
        model.parameters["centre"][rows] -= aside
        twins["centre"] += aside
        model.add(twins, model.sheet[rows])


def set_step(model: Model, step: float) -> None:
    """Changes the quantiser's step, which is also the unit of training, and leaves the picture as it is."""
    log = min(max(round(OCTAVE * math.log2(step)), LEAST_STEP), MOST_STEP)
    factor = model.set_steps(log, log)
    model.parameters["amplitude"] *= factor
    model.moments["first"][:, :-1] *= factor
    model.moments["second"][:, :-1] *= factor**2
