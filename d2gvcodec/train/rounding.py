"""Puts a model on the quantiser's grid a little at a time, so that what is still free absorbs each error."""

import math
from dataclasses import replace

import numpy as np

from d2gvcodec.scene import quantiser as grid
from d2gvcodec.scene.fixed import OCTAVE, ceil_divide
from d2gvcodec.scene.primitives import BLOB, EDGE
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Canvas
from d2gvcodec.train.model import MOST_LEVEL, Direction, Model

SPARSE_THRESHOLD = 0.65  # a value that is mostly zero must pass this to round to one


def _bits(*names: str) -> int:
    return sum(1 << Direction[name] for name in names)


def _round_sparse(values: np.ndarray, threshold: float = SPARSE_THRESHOLD) -> np.ndarray:
    return np.clip(np.rint(values) * (np.abs(values) > threshold), -MOST_LEVEL, MOST_LEVEL).astype(np.int64)


def _set_lives(parameters: np.ndarray, lives: np.ndarray) -> None:
    """A path is stated over its life, so this restates it over the new one."""
    length = np.diff(parameters["life"])
    scale, shift = np.diff(lives) / length, (lives - parameters["life"]).sum(1, keepdims=True) / length
    line, curve = parameters["path"][:, 0].copy(), parameters["path"][:, 1].copy()
    parameters["centre"] += math.sqrt(3) * shift * line + math.sqrt(5) * (scale**2 + 3 * shift**2 - 1) / 2 * curve
    parameters["path"] = np.stack([scale * (line + math.sqrt(15) * shift * curve), scale**2 * curve], 1)
    parameters["life"] = lives


def settle_lives(model: Model, least_norm: float) -> None:
    """Gives strong primitives lives of whole frames. For them that is a coarse step, which takes time to absorb."""
    bits = _bits("BIRTH", "DEATH")
    rows = np.flatnonzero((model.norms > least_norm) & (model.frozen & bits != bits))
    parameters = model.parameters[rows]
    lives = np.floor(parameters["life"] + 0.5)
    lives[:, 0] = np.minimum(lives[:, 0], lives[:, 1] - 1)
    _set_lives(parameters, lives)
    model.parameters[rows] = parameters
    model.frozen[rows] |= bits


def settle_ends(model: Model, margin: float) -> None:
    """Extends lives that end within `margin` of their length from an end of their sheet, as rounding would.

    Left free, they would fine-tune the sheet's first and last frame in a way that no level keeps.
    """
    lives, lattices = model.parameters["life"], model.layout.lattices
    spans = np.stack([lattices["first"], lattices["end"]], 1)[model.sheet]
    near = np.abs(lives - spans) < margin * np.diff(lives)
    near &= (model.frozen[:, None] >> np.array([Direction.BIRTH, Direction.DEATH]) & 1) == 0
    rows = np.flatnonzero(near.any(1))
    parameters = model.parameters[rows]
    _set_lives(parameters, np.where(near, spans, lives)[rows])
    model.parameters[rows] = parameters
    model.frozen |= (near @ (_bits("BIRTH"), _bits("DEATH"))).astype(np.int32)


class Rounding:
    """Each primitive passes through the stages in order, since each stage's steps follow from the ones before."""

    def __init__(self, model: Model, generator: np.random.Generator, lift: float = 0.0) -> None:
        self._lift = lift
        self._model, self._canvas = model, Canvas.around(model.sheets)
        self._levels = Levels.zeros(len(model))
        self._levels.sheet[:], self._levels.kind[:] = model.sheet, model.parameters["kind"]
        self._turn = (generator.random(len(model)) * 3 / np.maximum(model.norms, 3)) ** 0.7  # the strong go early
        self._stage = np.zeros(len(model), np.int64)  # the number that each has passed
        self._stage[model.origin >= 0] = -1  # these have their levels
        self._stages = (  # when the first and the last primitive take their turn, and what is then frozen
            (0.0, 0.5, self._round_colour, _bits("LUMA", "BLUE", "RED")),
            (0.05, 0.55, self._round_life, _bits("BIRTH", "DEATH")),
            (0.1, 0.7, self._round_scales, _bits("LOG_ACROSS", "LOG_ALONG")),
            (0.2, 0.8, self._round_angle, _bits("ANGLE")),
            (0.25, 0.9, self._round_path, _bits("FADE", "LINE_ACROSS", "LINE_ALONG", "CURVE_ACROSS", "CURVE_ALONG")),
            (0.3, 1.0, self._round_centre, _bits("SHIFT_ACROSS", "SHIFT_ALONG")),
        )

    def advance(self, done: float) -> None:
        """Freezes all that is due when the share `done` of the rounding has passed."""
        model = self._model
        for stage, (first, last, round_stage, bits) in enumerate(self._stages):
            rows = np.flatnonzero((first + (last - first) * self._turn <= done) & (self._stage == stage))
            self._stage[rows] += 1
            parameters, levels = model.parameters[rows], self._levels[rows]
            round_stage(parameters, levels)
            model.parameters[rows] = parameters
            for name, column in vars(levels).items():
                getattr(self._levels, name)[rows] = column
            model.frozen[rows] |= bits

    def levels(self) -> Levels:
        self.advance(1.0)
        return self._levels[np.flatnonzero(self._levels.colour.any(1))]

    def _round_colour(self, parameters: np.ndarray, levels: Levels) -> None:
        amplitude = parameters["amplitude"]
        amplitude *= 1 + self._lift / np.maximum(np.linalg.norm(amplitude, axis=1, keepdims=True), 1)
        levels.colour[:] = _round_sparse(amplitude)
        squared = np.maximum(np.square(levels.colour).sum(1), 1)
        levels.strength[:] = np.minimum(np.rint(np.log2(squared)), grid.STRENGTHS - 1)
        amplitude[:] = levels.colour

    def _round_life(self, parameters: np.ndarray, levels: Levels) -> None:
        sheets, life = self._model.sheets, parameters["life"].astype(np.float64)
        first, span = np.array([(sheet.first, sheet.frames) for sheet in sheets])[levels.sheet].T
        length, middle = life[:, 1] - life[:, 0], life.mean(1)
        levels.length[:] = grid.SHORTER_LIVES[levels.strength, np.clip(np.ceil(length).astype(int), 1, span)]
        shorter = replace(levels, length=np.maximum(levels.length - 1, 0))
        nearer = length**2 < grid.life_length(levels, span) * grid.life_length(shorter, span)
        levels.length[nearer] = shorter.length[nearer]
        rounded, last = grid.life_length(levels, span), grid.last_start(levels, span)
        levels.start[:] = np.clip(
            np.rint((middle - rounded / 2 - first) / np.maximum(span - rounded, 1) * last), 0, last
        )
        _set_lives(parameters, grid.life_edges(levels, sheets))

    def _round_scales(self, parameters: np.ndarray, levels: Levels) -> None:
        turned = (levels.kind == BLOB) & (parameters["log_across"] > parameters["log_along"])
        across, along = (parameters[name] * (OCTAVE / math.log(2)) for name in ("log_across", "log_along"))
        across, along = np.where(turned, along, across), np.where(turned, across, along)
        parameters["angle"] += turned * (np.pi / 2)
        step = grid.scale_step(levels.strength, levels.kind)
        levels.scale[:] = np.clip(np.rint((across - grid.LEAST_SCALE) / step), 0, (grid.SCALE_RANGE - 1) // step)
        across, step = grid.log_scales(levels)[0], grid.aspect_step(levels.strength)
        least = np.where(levels.kind == BLOB, 0, ceil_divide(grid.LEAST_ASPECT, step))
        levels.aspect[:] = np.clip(
            np.rint((along - across) / step), least, (grid.LEAST_ASPECT + grid.ASPECT_RANGE - 1) // step
        )
        parameters["log_across"], parameters["log_along"] = np.array(grid.log_scales(levels)) * (math.log(2) / OCTAVE)

    def _round_angle(self, parameters: np.ndarray, levels: Levels) -> None:
        count = grid.angle_count(levels)
        half_turns, levels.angle[:] = np.divmod(np.rint(parameters["angle"] / np.pi * count).astype(np.int64), count)
        levels.colour[(levels.kind == EDGE) & (half_turns % 2 == 1)] *= -1
        parameters["angle"], parameters["amplitude"] = np.pi * levels.angle / count, levels.colour

    def _round_path(self, parameters: np.ndarray, levels: Levels) -> None:
        length, steps = np.diff(parameters["life"]), grid.path_steps(levels)
        levels.path[:] = _round_sparse(parameters["path"] @ np.linalg.inv(steps)) * (length > (1, 2))[..., None]
        levels.fade[:] = _round_sparse(parameters["fade"] / grid.fade_step(levels)) * (length[:, 0] > 1)
        # Over one or two frames the curve is a constant, so the centre takes it up.
        constant = np.select([length == 1, length == 2], [-math.sqrt(5) / 2, -math.sqrt(5) / 8])
        parameters["centre"] += constant * parameters["path"][:, 1]
        parameters["path"], parameters["fade"] = levels.path @ steps, levels.fade * grid.fade_step(levels)

    def _round_centre(self, parameters: np.ndarray, levels: Levels) -> None:
        """Slides along the primitive to the nearest coarse line of its lattice, then rounds across."""
        canvas, rows = self._canvas, np.arange(len(levels))
        subpixels = grid.centre_steps(levels)
        steps, last = subpixels / grid.SUBPIXELS, (np.array(canvas[2:]) * grid.SUBPIXELS - 1) // subpixels
        place = parameters["centre"] - np.array(canvas[:2])
        inverse = np.linalg.inv(grid.path_steps(levels))
        metric = inverse @ inverse.transpose(0, 2, 1)
        coarse = steps.argmax(1)
        fine = 1 - coarse
        levels.centre[:] = np.clip(np.rint(place / steps), 0, last)
        slide = (levels.centre * steps - place)[rows, coarse]
        place[rows, fine] -= slide * metric[:, 0, 1] / metric[rows, fine, fine]
        levels.centre[:] = np.clip(np.rint(place / steps), 0, last)
        parameters["centre"] = levels.centre * steps + canvas[:2]
