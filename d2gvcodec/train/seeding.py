"""New primitives where error remains.

Candidates come from the peaks of one frame's residual. Each is then carried to other frames on every sheet,
and takes the sheet and the life over which it would remove the most error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2gvcodec.native.records import PARAMETERS
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.model import Model
from d2gvcodec.train.peaks import find_peaks
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import LEAST_SCALES, MOST_SCALE, Stepper

STRETCHES = np.array([(1, 1), (0.7, 1.1), (0.75, 2), (1.1, 2), (0.8, 3.5)], np.float32)  # tried across and along
WIDER = 2.5
SEED_BITS = 12  # a seed is worth this much less than it seems; well below its cost, since it will grow
PROBE_DISTANCES = np.array([1, 3, 7, 14, 26, 46, 90, 180, 360, 720])  # frames


@dataclass(frozen=True)
class Sowing:
    frame: int
    reach: int  # frames to either side in which candidates are tried
    sigmas: tuple[float, ...]
    channel: int  # whose residual is searched


def sow(
    model: Model,
    stepper: Stepper,
    format: VideoFormat,
    recipe: Recipe,
    sowing: Sowing,
    visit: Callable[[int], None] = lambda frame: None,
) -> float:
    """Returns the squared error that the seeds promise to remove beyond their cost, in squared steps.

    `visit` is called before each frame is looked at. A training step there draws the frame for both purposes.
    """
    frames, edges = _probed_frames(sowing, len(model.lighting))
    sower = _Sower(model, stepper, format, recipe, sowing)
    visit(sowing.frame)
    candidates, seen = sower.find_candidates(longest_life=edges[-1] - edges[0])
    if not len(candidates):
        return 0.0
    trials = [
        _Trial(
            index,
            *_place_on_sheet(model, stepper, candidates, index, sowing.frame),
            np.zeros((len(frames), *seen.shape), np.float32),
        )
        for index, sheet in enumerate(model.sheets)
        if sheet.first <= sowing.frame < sheet.end
    ]
    for at, frame in enumerate(frames.tolist()):
        if frame != sowing.frame:
            visit(frame)
        for trial in trials:
            sheet = model.sheets[trial.sheet]
            if sheet.first <= frame < sheet.end:
                norms = seen if frame == sowing.frame else sower.follow(trial, frame)
                trial.history[at] = norms * model.lighting[frame, 3]

    scores = np.zeros((len(trials), len(candidates)))
    for rank, trial in enumerate(trials):
        sheet = model.sheets[trial.sheet]
        score = _choose_lives(
            trial.parameters, trial.history, np.clip(edges, sheet.first, sheet.end), frames == sowing.frame
        )
        scores[rank] = score * trial.placed * (score > recipe.seed_norm**2) * (recipe.sheet_bias if rank else 1)
    rows = np.flatnonzero(scores.any(0))
    if len(rows):
        ranks = scores.argmax(0)[rows]
        sheets = np.array([trial.sheet for trial in trials], np.int32)
        sower.plant(np.stack([trial.parameters for trial in trials])[ranks, rows], sheets[ranks])
    return float(np.maximum(scores.max(0) - recipe.bit_cost * SEED_BITS, 0).sum())


class _Trial(NamedTuple):
    """The candidates on one sheet."""

    sheet: int
    parameters: np.ndarray
    placed: np.ndarray  # a mask of those that the sheet can carry
    history: np.ndarray  # (probed frames, N, 3) the norm that would fit each frame's residual


class _Sower:
    def __init__(self, model: Model, stepper: Stepper, format: VideoFormat, recipe: Recipe, sowing: Sowing) -> None:
        self._model, self._stepper, self._recipe, self._sowing = model, stepper, recipe, sowing
        self._grids = grids(format.width, format.height, format)
        self._most = int(format.width * format.height / recipe.pixels_per_candidate) + 16
        self._to_steps = np.zeros(3, np.float32)  # from a sum over a grid's samples
        for grid in self._grids:
            self._to_steps[grid.first_channel :] = 1 / np.prod(grid.scale) / model.colour_step[grid.first_channel]

    def find_candidates(self, longest_life: float) -> tuple[np.ndarray, np.ndarray]:
        """Shapes at the sown frame's peaks, each stretched to fit, and their norms there."""
        sowing, groups = self._sowing, self._stepper.residual(self._sowing.frame)
        planes = [(grid, plane) for grid, group in zip(self._grids, groups, strict=True) for plane in group]
        grid, plane = planes[sowing.channel % len(planes)]
        least = self._recipe.candidate_norm * self._model.colour_step[grid.first_channel] / np.sqrt(longest_life)
        sigmas = [sigma for sigma in sowing.sigmas if sigma < MOST_SCALE]
        peaks = np.concatenate(
            [find_peaks(plane, grid, sigma, least, self._most, self._recipe.kinds) for sigma in sigmas]
        )
        variants = np.repeat(peaks, len(STRETCHES))
        variants["across"] *= np.tile(STRETCHES[:, :1], (len(peaks), 1))
        variants["along"] *= np.tile(STRETCHES[:, 1:], (len(peaks), 1))
        seen = self._norms(variants, sowing.frame)
        best = np.square(seen).sum(1).reshape(-1, len(STRETCHES)).argmax(1) + np.arange(len(peaks)) * len(STRETCHES)
        # Where a much wider shape fits better, many small ones would only patch over what it should draw.
        wider = variants[best]
        wider["across"] *= WIDER
        wider["along"] *= WIDER
        room = np.sqrt(_cross(wider["across"], wider["along"])) < MOST_SCALE / 2
        rival = (self._norms(wider, sowing.frame) * seen[best]).sum(1) * room
        best = best[rival < self._recipe.wider_bias * np.square(seen[best]).sum(1)]
        return variants[best], seen[best]

    def follow(self, trial: _Trial, frame: int) -> np.ndarray:
        sheets = np.full(len(trial.parameters), trial.sheet, np.int32)
        return self._norms(self._stepper.pose(trial.parameters, sheets, frame), frame)

    def plant(self, seeds: np.ndarray, sheets: np.ndarray) -> None:
        """Seeds that overlap would each remove the same error, so this sees what they do together and shares it out."""
        model, frame = self._model, self._sowing.frame
        self._stepper.run([])
        shapes = self._stepper.pose(seeds, sheets, frame)
        before = self._norms(shapes, frame)
        model.add(seeds, sheets)
        self._stepper.run([])
        own = seeds["amplitude"] / np.sqrt(np.diff(seeds["life"]))
        overlap = ((before - self._norms(shapes, frame)) * own).sum(1) / np.square(own).sum(1)
        model.parameters["amplitude"][-len(seeds) :] *= self._recipe.seed_gain / np.maximum(overlap, 1)[:, None]

    def _norms(self, shapes: np.ndarray, frame: int) -> np.ndarray:
        area = np.maximum(_cross(shapes["across"], shapes["along"]), 1e-6)
        return self._stepper.correlate(shapes, frame) * self._to_steps / np.sqrt(np.pi * area)[:, None]


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _probed_frames(sowing: Sowing, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The frames to try, ever sparser away from the sown one, and the edges of the spans that they stand for."""
    distances = PROBE_DISTANCES[: np.searchsorted(PROBE_DISTANCES, sowing.reach, side="right")]
    frames = np.unique(np.clip(sowing.frame + np.concatenate([-distances, [0], distances]), 0, count - 1))
    ends = max(0, sowing.frame - sowing.reach), min(count, sowing.frame + sowing.reach + 1)
    return frames, np.concatenate([ends[:1], (frames[1:] + frames[:-1] + 1) / 2, ends[1:]])


def _place_on_sheet(
    model: Model, stepper: Stepper, shapes: np.ndarray, index: int, frame: int
) -> tuple[np.ndarray, np.ndarray]:
    """Primitives that the sheet's mesh carries onto `shapes` at `frame`, and a mask of those for which it can."""
    sheet, count = model.sheets[index], len(shapes)
    parameters, sheets = np.zeros(count, PARAMETERS), np.full(count, index, np.int32)
    parameters["centre"], parameters["life"] = shapes["centre"], (sheet.first, sheet.end)
    width = np.sqrt(_cross(shapes["across"], shapes["along"]))
    for scale in (64, 32, 8, 2, 0):  # Newton's method, first on the mesh as wide primitives see it
        size = np.maximum(width, scale)
        parameters["log_across"] = parameters["log_along"] = np.log(size)
        posed = stepper.pose(parameters, sheets, frame)
        across, along = posed["across"] / size[:, None], posed["along"] / size[:, None]
        stretch, miss = np.maximum(_cross(across, along), 0.25), shapes["centre"] - posed["centre"]
        parameters["centre"] += np.stack([_cross(miss, along), _cross(across, miss)], 1) / stretch[:, None]
    axis = np.stack([_cross(shapes["along"], along), _cross(across, shapes["along"])], 1) / stretch[:, None]
    length = np.clip(np.hypot(*axis.T), LEAST_SCALES[0], MOST_SCALE)
    least = np.array(LEAST_SCALES)[shapes["kind"].astype(int)]
    parameters["log_along"], parameters["angle"] = np.log(length), np.arctan2(-axis[:, 0], axis[:, 1])
    parameters["log_across"] = np.log(np.clip(width**2 / stretch / length, least, MOST_SCALE))
    parameters["kind"] = shapes["kind"]
    place = (parameters["centre"] - (sheet.left, sheet.top)) / sheet.spacing
    inside = ((place >= -0.5) & (place <= (sheet.columns - 0.5, sheet.rows - 0.5))).all(1)
    return parameters, inside & (np.hypot(*miss.T) < width) & (posed["unfolded"] == 1)


def _choose_lives(parameters: np.ndarray, history: np.ndarray, edges: np.ndarray, sown: np.ndarray) -> np.ndarray:
    """Gives each primitive the life around the sown frame, and the amplitude, that remove most error; returns it."""
    at, spans = int(sown.argmax()), np.diff(edges).astype(np.float32)[:, None]
    sizes = np.sqrt(np.einsum("tnc,tnc->tn", history, history)) + 1e-9
    direction = history[at] / sizes[at, :, None]
    # One frame's outlier must not speak for a whole span, or each sowing would spread it and make it larger.
    history = history * np.minimum(sizes[at] / sizes, 1)[..., None]
    values = np.einsum("tnc,nc->tn", history, direction)

    def running(terms: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros_like(terms[:1]), np.cumsum(terms, 0)])

    def between(terms: np.ndarray) -> np.ndarray:
        sums = running(terms)
        return sums[None, at + 1 :] - sums[: at + 1, None]

    length, total = between(spans), between(spans * values)
    # A frame that stands for many carries its noise to all of them, which would look like signal.
    variance = between(spans * values**2) / length - (total / length) ** 2
    score = (np.maximum(total, 0) ** 2 - between(spans * np.maximum(spans - 1, 0)) * variance) / length
    score = score.reshape(-1, len(parameters))
    first, end = np.divmod(score.argmax(0), len(spans) - at)
    end += at + 1
    sums, rows = running(spans[..., None] * history), np.arange(len(parameters))
    parameters["life"] = np.stack([edges[first], edges[end]], 1)
    parameters["amplitude"] = (sums[end, rows] - sums[first, rows]) / np.sqrt(edges[end] - edges[first])[:, None]
    return score.max(0)
