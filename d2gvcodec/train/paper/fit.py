"""The paper's training: a coarse stage with no deformation, a fine one with it, then quantisation-aware tuning."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from d2gvcodec.errors import OptionError
from d2gvcodec.native import library
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.scene import Scene
from d2gvcodec.scene.fixed import ceil_divide
from d2gvcodec.scene.order import Stage
from d2gvcodec.scene.sheet import Canvas, Sheet
from d2gvcodec.train.field import FieldModel
from d2gvcodec.train.fitted import Fitted, mean_squared_errors
from d2gvcodec.train.goal import MAX_PRIMITIVES, Goal
from d2gvcodec.train.lighting import round_lighting, start_lighting
from d2gvcodec.train.model import Model
from d2gvcodec.train.paper.method import Method
from d2gvcodec.train.paper.motion import follow, track
from d2gvcodec.train.paper.population import set_step, sow_whole_lives, split_up_to
from d2gvcodec.train.paper.stepper import PaperStepper
from d2gvcodec.train.recipe import base_step
from d2gvcodec.train.rounding import Rounding
from d2gvcodec.train.seeding import Sowing
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.team import Team

NODE_SPACING = 64  # of the still mesh, which only bounds the centres
COARSEST_SIGMA, LEAST_DRAFT_SIGMA = 48.0, 0.9  # pixels
WIDEST_SPACING = 100.0  # between primitives, in pixels, that seeding allows for
SOWING_REACH = 3  # frames
FREEZING = {"space": 0.0, "gate_space": 0.0, "time": 0.2, "gate_time": 0.2, "shift": 0.4, "tint": 0.4}


def fit_paper(
    frames: Sequence[Frame], goal: Goal, method: Method, team: Team, progress: Callable[[float], None]
) -> Fitted:
    kernels = library.best()
    if kernels is None:
        raise OptionError("--preset paper needs the C kernels; reinstall with pip -v to see why none were built")
    if goal.device != "cpu":
        raise OptionError(f"--preset paper trains on the CPU only, not on {goal.device}; give --device cpu")
    method = method.for_size(frames[0].format.width, frames[0].format.height)
    return _Training(kernels, frames, goal, method, team, progress).run()


class _Training:
    """`done` is always the share of the rounds that has passed."""

    def __init__(
        self,
        kernels: library.Library,
        frames: Sequence[Frame],
        goal: Goal,
        method: Method,
        team: Team,
        progress: Callable[[float], None],
    ) -> None:
        self._method, self._team, self._progress, self._count = method, team, progress, goal.primitives
        self._format = format = frames[0].format
        self._frames, self._generator = len(frames), np.random.default_rng(0)
        self._spacing = min(math.sqrt(format.width * format.height / (self._count or math.inf)), WIDEST_SPACING)
        self._drafting_until = float(np.interp(self._spacing, method.drafting_spacings, method.drafting_shares))
        self._field = FieldModel(kernels, team, method.shape, method.paces, (format.width, format.height), len(frames))
        tracks = track(frames, self._generator)
        follow(self._field, tracks, method.flow_steps if len(frames) > 1 else 0, method.flow_rate, self._generator)
        sheet = _still_sheet(format, len(frames), float(np.quantile(np.abs(tracks - tracks[len(frames) // 2]), 0.99)))
        self._model = Model((sheet,), [sheet.still_mesh()], start_lighting(frames, changing=False), 0, 0)
        set_step(self._model, base_step(goal.crf))
        self._stepper = PaperStepper(kernels, frames, self._model, method, team)

    def run(self) -> Fitted:
        method, model, format = self._method, self._model, self._format
        rounds = math.ceil(method.steps * min(0.4 + 0.06 * self._frames, 4) / method.steps_per_round)
        stages = np.ceil(np.array([method.coarse_until, method.thinning_until, method.rounding_from]) * rounds)
        coarse, fine, settling, tuning = np.split(np.arange(rounds) / rounds, stages.astype(int))
        self._stepper.run([Step(self._frames // 2, 0.0)])  # measures the error that there is to remove
        for done in coarse:
            for part in (0, 0.5):  # seeding on one frame is cheap, so it comes twice as often
                self._seed_coarsely(done + part / rounds)
                self._train(done, [self._frames // 2], method.steps_per_round // 2)

        self._start_deforming()
        for done in fine:
            self._seed_and_prune(done)
            self._train(done)
        self._settle_count()
        for done in settling:
            self._train(done)

        if self._count:
            set_step(model, model.colour_step[0] / 2**method.refinement)
        rounding = Rounding(model, self._generator)
        lighting = round_lighting(model, format.width * format.height, model.colour_step[0])
        for index, done in enumerate(tuning):
            self._freeze_field(index / len(tuning))
            rounding.advance(index / len(tuning))
            self._train(done, boost=2 ** (method.refinement * (1 - method.recipe.norm_power)) if self._count else 1)
        self._freeze_field(1.0)
        steps, meshes = (model.luma_step, model.chroma_step), (model.sheets[0].still_mesh(),)
        field, levels = self._field.finished(), rounding.levels()
        scene = Scene(format.width, format.height, lighting, *steps, model.sheets, meshes, field, levels)
        return Fitted([Stage(scene)], mean_squared_errors(self._stepper, self._frames))

    def _train(self, done: float, frames: Sequence[int] = (), steps: int = 0, boost: float = 1.0) -> None:
        method, model = self._method, self._model
        order: list[int] = []
        while len(order) < method.steps_per_round:
            order += self._generator.permutation(frames or self._frames).tolist()
        rate = float(np.interp(done, (method.seeding_until, method.thinning_until, 1), method.rates))
        self._team.recount()
        self._stepper.drafting = done < self._drafting_until
        self._stepper.field_rate = rate
        self._stepper.run([Step(frame, rate * boost) for frame in order[: steps or method.steps_per_round]])
        left, top, width, height = Canvas.around(model.sheets)
        model.parameters["centre"] = np.clip(model.parameters["centre"], (left, top), (left + width, top + height))
        for name in ("log_across", "log_along") if self._stepper.drafting else ():
            model.parameters[name] = np.maximum(model.parameters[name], math.log(LEAST_DRAFT_SIGMA))
        self._progress(float(done))

    def _quota(self, done: float) -> int:
        """The most primitives that there may be."""
        method = self._method
        if not self._count:
            return MAX_PRIMITIVES
        times = (0, method.coarse_until / 2, method.coarse_until, method.seeding_until, method.thinning_until * 0.95)
        return math.ceil(self._count * np.interp(done, times, (0.05, 0.4, 1, method.surplus, 1)))

    def _sow(self, done: float, sowing: Sowing, turnover: float) -> None:
        model, most = self._model, MAX_PRIMITIVES
        if self._count:
            pixels = self._frames * self._format.width * self._format.height
            share = math.sqrt(self._stepper.squared_error * pixels / self._count)
            set_step(model, self._method.margin * share)
            most = max(self._quota(done) - len(model), 0) + math.ceil(turnover * self._count)
        self._stepper.run([])
        sow_whole_lives(model, self._stepper, self._format, self._method.recipe, sowing, most)

    def _seed_coarsely(self, done: float) -> None:
        """From large to small, on the middle frame."""
        fineness = min(1.5 * done / self._method.coarse_until, 1)
        sigma = COARSEST_SIGMA * (max(self._spacing / 7, 1) / COARSEST_SIGMA) ** fineness
        self._model.prune(self._method.recipe.early_prune_norm, self._quota(done))
        self._sow(done, Sowing(self._frames // 2, 0, (sigma, 2 * sigma), 0), 0.0)

    def _start_deforming(self) -> None:
        """An even GoP's middle frame is half a frame from rest, so the centres step back by what the field adds."""
        centres, seen = self._model.parameters["centre"], self._model.parameters["centre"].copy()
        for _ in range(2):
            centres[...] = seen - self._field.solve(centres, self._frames // 2)["shift"]
        self._stepper.field = self._field

    def _seed_and_prune(self, done: float) -> None:
        generator = self._generator
        self._model.prune(self._method.recipe.early_prune_norm, self._quota(done))
        if done < self._method.seeding_until:
            channel = int(generator.choice(3, p=[0.8, 0.1, 0.1]))
            sigma = max(self._spacing / 12, 0.8) * 2.5 ** generator.random() * (2 if channel else 1)
            sowing = Sowing(int(generator.integers(self._frames)), SOWING_REACH, (sigma, 3 * sigma), channel)
            self._sow(done, sowing, self._method.turnover)

    def _settle_count(self) -> None:
        """From here on no primitive comes or goes, and the loss is the paper's alone."""
        recipe = self._method.recipe
        if self._count:
            self._model.prune(0.0, self._count)
            split_up_to(self._model, self._count)
        else:
            self._model.prune(recipe.final_prune_norm, MAX_PRIMITIVES)
        self._stepper.recipe = replace(recipe, bit_cost=0.0)

    def _freeze_field(self, rounded: float) -> None:
        for name, due in FREEZING.items():
            if due <= rounded and name not in self._field.exponents:
                self._field.freeze(name, self._picture)

    def _picture(self) -> np.ndarray:
        """One frame's luma error in steps, scaled to stand for the GoP's."""
        self._stepper.run([])
        return self._stepper.residual(self._frames // 5)[0] * (math.sqrt(self._frames) / self._model.colour_step[0])


def _still_sheet(format: VideoFormat, frames: int, travel: float) -> Sheet:
    """A sheet with room around the picture for what travels into it."""
    margin = 1 + int(travel / NODE_SPACING)
    columns, rows = (int(ceil_divide(side, NODE_SPACING)) + 2 * margin + 1 for side in (format.width, format.height))
    return Sheet(0, frames, NODE_SPACING, -margin * NODE_SPACING, -margin * NODE_SPACING, columns, rows)
