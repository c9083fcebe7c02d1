"""What each round of training does: where it seeds, what it prunes, and its steps."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.seeding import Sowing
from d2gvcodec.train.stepper import Step

COARSEST_SIGMA, FINEST_SIGMA = 76.0, 1.0  # pixels
SIGMA_RATIO = 3.0  # between the sizes that one sowing looks for
UNTRIED = 1e9


class Schedule:
    """`done` is always the share of the rounds that has passed."""

    def __init__(self, recipe: Recipe, frames: int, generator: np.random.Generator) -> None:
        self.rounds = math.ceil((recipe.epochs * frames + recipe.extra_steps) / recipe.steps_per_round)
        self._recipe, self._frames, self._generator = recipe, frames, generator
        self._trained, self._sown = self._shuffled(), self._shuffled()
        # A GoP's ends have neighbours on one side only, and would come out a few dB worse than its middle.
        nearness = 0.5 ** np.minimum(np.arange(frames), np.arange(frames)[::-1])
        self._weights = (1 + recipe.end_weight * (nearness - nearness.min())).tolist()
        reaches = sorted({min(reach, frames - 1) for reach in recipe.reaches})
        self._choices = [(reach, 0) for reach in reaches] + [
            (reach, channel) for reach in reaches[-3::2] for channel in (1, 2)
        ]
        self._yields = np.full(len(self._choices), UNTRIED)  # each choice's recent gain for its effort

    def sow(self, done: float, primitives: int, sow_one: Callable[[Sowing], float]) -> None:
        """From coarse to fine over whole lives at first. Then whatever has paid best of late, for as long as it pays."""
        recipe, generator = self._recipe, self._generator
        if done < recipe.coarse_until:
            sigma = COARSEST_SIGMA * (FINEST_SIGMA / COARSEST_SIGMA) ** (done / recipe.coarse_until)
            sow_one(Sowing(next(self._sown), self._frames, (sigma,), 0))
            return
        for _ in range(recipe.most_sowings):
            odds = self._yields + 0.05 * self._yields.mean() + 1e-9
            choice = generator.choice(len(odds), p=odds / odds.sum())
            reach, channel = self._choices[choice]
            sigma = recipe.finest_sigma * SIGMA_RATIO ** generator.random() * (2 if channel else 1)
            sigmas = tuple(sigma * SIGMA_RATIO**power for power in range(4))
            effort = 1 + math.log2(1 + reach)
            gain = sow_one(Sowing(next(self._sown), reach, sigmas, channel)) / effort
            self._yields[choice] = gain if self._yields[choice] == UNTRIED else (self._yields[choice] + gain) / 2
            if np.average(self._yields, weights=odds) < recipe.worthwhile_yield * (primitives + 100):
                break

    def least_norm(self, done: float) -> float:
        recipe = self._recipe
        late = done > (recipe.seeding_until + recipe.rounding_from) / 2
        return recipe.late_prune_norm if late else recipe.early_prune_norm

    def settling_norm(self, done: float) -> float:
        """The lives of primitives stronger than this are final."""
        recipe = self._recipe
        return float(2 ** np.interp(done, recipe.settling_span, np.log2(recipe.settling_norms), left=np.inf))

    def steps(self, done: float, norms: np.ndarray) -> list[Step]:
        recipe, generator = self._recipe, self._generator
        rates = (recipe.rate, 2 * recipe.final_rate, recipe.final_rate)
        rate = float(np.interp(done, (recipe.cooling_from, recipe.rounding_from, 1), rates))
        # The meshes pay little rate at first, so that flow survives until primitives have had a chance to use it.
        thrift = float(np.interp(done, recipe.thrift_span, (recipe.early_thrift, 1)))
        lighting_rate = recipe.lighting_pace * (done < recipe.rounding_from)
        frames = islice(self._trained, recipe.steps_per_round)
        steps = [Step(frame, rate, 0.0, self._weights[frame], thrift, lighting_rate) for frame in frames]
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
