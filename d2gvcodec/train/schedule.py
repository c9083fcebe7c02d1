"""What each round of training does: where it seeds, what it prunes, and its steps."""

import math
from collections.abc import Callable

import numpy as np

from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.seeding import Sowing
from d2gvcodec.train.stepper import Step, Stepper

COARSEST_SIGMA = 76.0  # pixels
SIGMA_RATIO = 3.0  # between the sizes that one sowing looks for
SIGMAS = 4
SOWING_EFFORT = 3  # beyond its steps, in steps
UNTRIED = 1e9

Sower = Callable[[Sowing, Callable[[int], None]], float]


class Schedule:
    def __init__(self, recipe: Recipe, frames: int, stepper: Stepper, generator: np.random.Generator) -> None:
        self.rounds = math.ceil((recipe.epochs * frames + recipe.extra_steps) / recipe.steps_per_round)
        self._recipe, self._frames, self._stepper, self._generator = recipe, frames, stepper, generator
        self._round, self._steps_taken = 0, 0
        self._visits, self._sowings = np.zeros(frames), np.zeros(frames)
        # A GoP's ends have neighbours on one side only, and would come out a few dB worse than its middle.
        nearness = 0.5 ** np.minimum(np.arange(frames), np.arange(frames)[::-1])
        self._weights = 1 + recipe.end_weight * (nearness - nearness.min())
        reaches = sorted({min(reach, frames - 1) for reach in recipe.reaches})
        self._choices = [(reach, 0) for reach in reaches]
        self._choices += [(reach, channel) for reach in reaches[-3::2] for channel in (1, 2)]
        self._yields = np.full(len(self._choices), UNTRIED)  # each choice's recent gain for its effort

    @property
    def done(self) -> float:
        """The share of the rounds that has passed."""
        return self._round / self.rounds

    @property
    def least_norm(self) -> float:
        recipe = self._recipe
        late = self.done > (recipe.seeding_until + recipe.rounding_from) / 2
        return recipe.late_prune_norm if late else recipe.early_prune_norm

    @property
    def settling_norm(self) -> float:
        """The lives of primitives stronger than this are final."""
        recipe = self._recipe
        return float(2 ** np.interp(self.done, recipe.settling_span, np.log2(recipe.settling_norms), left=np.inf))

    def sow(self, primitives: int, sow_one: Sower) -> None:
        """From coarse to fine over whole lives at first. Then what has paid best of late, for as long as it pays."""
        recipe, generator = self._recipe, self._generator
        if self.done < recipe.coarse_until:
            sigma = COARSEST_SIGMA ** (1 - self.done / recipe.coarse_until)
            for sigmas in ((sigma * 1.3, sigma * 4), (sigma, sigma * 2.5)):
                sow_one(Sowing(self._next(self._sowings), self._frames, sigmas, 0), self._visit)
            return
        spent = 0
        while spent < recipe.sowing_effort:
            odds = self._yields + 0.05 * self._yields.mean() + 1e-9
            choice = generator.choice(len(odds), p=odds / odds.sum())
            reach, channel = self._choices[choice]
            sigma = recipe.finest_sigma * SIGMA_RATIO ** generator.random() * (2 if channel else 1)
            sigmas, before = tuple(sigma * SIGMA_RATIO**power for power in range(SIGMAS)), self._steps_taken
            gain = sow_one(Sowing(self._next(self._sowings), reach, sigmas, channel), self._visit)
            spent += SOWING_EFFORT + self._steps_taken - before
            gain /= SOWING_EFFORT + (self._steps_taken - before) / 3  # its steps are of use anyway
            self._yields[choice] = gain if self._yields[choice] == UNTRIED else (self._yields[choice] + gain) / 2
            if np.average(self._yields, weights=odds) < recipe.worthwhile_yield * (primitives + 100):
                break

    def finish_round(self) -> None:
        """Takes the steps that sowing has left."""
        left = max(0, (self._round + 1) * self._recipe.steps_per_round - self._steps_taken)
        self._stepper.run([self._step(self._next(self._visits)) for _ in range(left)])
        self._round += 1

    @property
    def _rate(self) -> float:
        recipe = self._recipe
        rates = (recipe.rate, 2 * recipe.final_rate, recipe.final_rate)
        return float(np.interp(self.done, (recipe.cooling_from, recipe.rounding_from, 1), rates))

    @property
    def _thrift(self) -> float:
        """The meshes pay little rate at first, so that flow survives until primitives have had a chance to use it."""
        return float(np.interp(self.done, self._recipe.thrift_span, (self._recipe.early_thrift, 1)))

    def _step(self, frame: int, watched: bool = False) -> Step:
        self._steps_taken += 1
        lighting_rate = self._recipe.lighting_pace * (self.done < self._recipe.rounding_from)
        return Step(frame, self._rate, float(self._weights[frame]), self._thrift, lighting_rate, watched)

    def _visit(self, frame: int) -> None:
        self._visits[frame] += 1
        self._stepper.run([self._step(frame, watched=True)])

    def _next(self, counts: np.ndarray) -> int:
        """One of the frames that have had the fewest turns. No frame is owed more than a few."""
        np.maximum(counts, np.median(counts) - 1, out=counts)
        frame = int(np.argmin(counts + self._generator.random(self._frames)))
        counts[frame] += 1
        return frame
