"""What each round of training does: where it seeds, what it prunes, and its steps."""

import math
from collections.abc import Iterator

import numpy as np

from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.seeding import Sowing
from d2gvcodec.train.stepper import Step

COARSEST_SIGMA, FINEST_SIGMA = 76.0, 1.0  # pixels
SIGMA_RATIO = 3.0  # between the sizes that one sowing looks for
CHANNEL_SHARES = (0.8, 0.1, 0.1)  # of sowings that search Y, Cb and Cr


class Schedule:
    """`done` is always the share of the rounds that has passed."""

    def __init__(self, recipe: Recipe, frames: int, generator: np.random.Generator) -> None:
        self.rounds = math.ceil((recipe.epochs * frames + recipe.extra_steps) / recipe.steps_per_round)
        self._recipe, self._frames, self._generator = recipe, frames, generator
        self._trained, self._sown = self._shuffled(), self._shuffled()

    def sowing(self, done: float) -> Sowing:
        """From coarse to fine over whole lives at first, then any size and any length of life."""
        recipe, generator = self._recipe, self._generator
        if done < recipe.coarse_until:
            sigma = COARSEST_SIGMA * (FINEST_SIGMA / COARSEST_SIGMA) ** (done / recipe.coarse_until)
            return Sowing(next(self._sown), self._frames, (sigma,), 0)
        channel = int(generator.choice(3, p=CHANNEL_SHARES))
        sigma = FINEST_SIGMA * SIGMA_RATIO ** generator.random() * (2 if channel else 1)
        reach = min(int(generator.choice(recipe.reaches)), self._frames)
        return Sowing(next(self._sown), reach, tuple(sigma * SIGMA_RATIO**power for power in range(3)), channel)

    def least_norm(self, done: float) -> float:
        recipe = self._recipe
        late = done > (recipe.seeding_until + recipe.rounding_from) / 2
        return recipe.late_prune_norm if late else recipe.early_prune_norm

    def steps(self, done: float, norms: np.ndarray) -> list[Step]:
        recipe, generator = self._recipe, self._generator
        rates = (recipe.rate, 2 * recipe.final_rate, recipe.final_rate)
        rate = float(np.interp(done, (recipe.cooling_from, recipe.rounding_from, 1), rates))
        # The meshes pay no rate at first, so that flow survives until primitives have had a chance to use it.
        thrift = float(np.interp(done, recipe.thrift_span, (0, 1)))
        whole = (0.0, 1.0, thrift, recipe.lighting_pace * (done < recipe.rounding_from))
        steps = [Step(next(self._trained), rate, *whole) for _ in range(recipe.steps_per_round)]
        if done > recipe.nested_from and len(norms):
            count = round(recipe.nested_share * recipe.steps_per_round)
            shares = recipe.longest_prefix * 2 ** -generator.uniform(0, recipe.prefix_octaves, count)
            for at, least_norm in enumerate(np.quantile(norms, 1 - shares).tolist()):
                prefix = Step(int(generator.integers(self._frames)), rate, least_norm, recipe.nested_weight, thrift)
                steps.insert(at + at * recipe.steps_per_round // count, prefix)
        return steps

    def _shuffled(self) -> Iterator[int]:
        while True:
            yield from self._generator.permutation(self._frames).tolist()
