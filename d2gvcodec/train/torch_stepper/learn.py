"""The primitives' directions, their rate penalty and their update. The twin of c/learn.h."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from d2gvcodec.native.records import ANCHOR, DIRECTIONS
from d2gvcodec.scene.primitives import BLOB
from d2gvcodec.train.model import COLOUR, LIFE, PATH, Direction
from d2gvcodec.train.torch_stepper.adam import SECOND_DECAY, proximal_step
from d2gvcodec.train.torch_stepper.pose import Parameters, room_around

AGE = DIRECTIONS - 1  # its gradient is always one, so its moments are Adam's corrections
SHIFT = slice(Direction.SHIFT_ACROSS, Direction.SHIFT_ALONG + 1)
SCALES = slice(Direction.LOG_ACROSS, Direction.LOG_ALONG + 1)


class Lesson(NamedTuple):
    """The LESSON record: numbers as they are, and arrays as tensors."""

    colour_step: Tensor
    first_decay: float
    life_power: float
    norm_power: float
    pace: Tensor
    bit_cost: float
    presence_bits: float
    octave_bits: float
    sparse_bits: Tensor
    area_bits: float
    correction_pace: float
    correction_power: float
    correction_bits: Tensor
    least_log_scale: Tensor
    most_log_scale: float
    least_log_aspect: float
    most_log_aspect: float

    @classmethod
    def of(cls, record: np.ndarray) -> "Lesson":
        values = (record[name][0] for name in cls._fields)
        return cls._make(torch.tensor(value) if value.ndim else float(value) for value in values)


class Anchors(NamedTuple):
    """How each primitive moves. One of an earlier stage has fixed axes and units, and a new one has its own."""

    origin: np.ndarray  # (N,) as in Model
    held: Tensor  # (N,) whether it is of an earlier stage
    axes: Tensor  # (N, 2, 2) along which it shifts
    units: Tensor  # (N, DIRECTIONS): the change in each direction that alters the picture by one step
    level: Tensor  # (N, DIRECTIONS): how far one that is held has gone in this stage

    @classmethod
    def of(cls, anchors: np.ndarray, origin: np.ndarray, rest: Parameters) -> "Anchors":
        records, held = np.zeros(len(origin), ANCHOR), torch.tensor(origin >= 0)
        records[origin >= 0] = anchors[origin[origin >= 0]]
        fixed = {name: torch.tensor(records[name].copy()) for name in ANCHOR.names or ()}
        axes = torch.stack([fixed["across"], fixed["along"]], 1).where(held[:, None, None], rest.axes)
        across, along, angle, fade = (fixed[f"{name}_unit"].where(held, own) for name, own in _own_units(rest).items())
        life, one, pair = 0.6 * rest.length / _strength(rest), torch.ones_like(fade), [across, along]
        units = torch.stack([*pair, *pair, angle, one, one, one, fade, *pair, *pair, life, life, one], 1)
        return cls(origin, held, axes, units, fixed["level"])


def _own_units(rest: Parameters) -> dict[str, Tensor]:
    strength, aspect = _strength(rest), (rest.log_along - rest.log_across).exp()
    turning = torch.where(rest.kind == BLOB, (aspect - 1 / aspect).abs() / 2, aspect.maximum(1 / aspect))
    along, angle = math.sqrt(2) / strength, 1 / (strength * turning).clamp(min=1)
    return {"across": along / _squared_sharpness(rest).sqrt(), "along": along, "angle": angle, "fade": 1 / strength}


def changed(rest: Parameters, change: Tensor, axes: Tensor) -> Parameters:
    """`change` is (N, DIRECTIONS). Its shifts and paths are in lengths of `axes`."""
    return Parameters(
        centre=rest.centre + (change[:, None, SHIFT] @ axes)[:, 0],
        log_across=rest.log_across + change[:, Direction.LOG_ACROSS],
        log_along=rest.log_along + change[:, Direction.LOG_ALONG],
        angle=rest.angle + change[:, Direction.ANGLE],
        amplitude=rest.amplitude + change[:, COLOUR],
        fade=rest.fade + change[:, Direction.FADE],
        path=rest.path + change[:, PATH].reshape(-1, 2, 2) @ axes,
        life=rest.life + change[:, LIFE],
        kind=rest.kind,
    )


def rate_penalty(rest: Parameters, anchors: Anchors, lesson: Lesson) -> Tensor:
    """The smooth part of the bits, in squared steps. Each frame of a life pays its share."""
    squared = rest.amplitude.square().sum(1)
    bits = lesson.presence_bits * squared / (squared + 2) + lesson.octave_bits * (1 + (squared + 1e-12).sqrt()).log2()
    area = (rest.log_across + rest.log_along).exp()
    return lesson.bit_cost * (bits * ~anchors.held / rest.length.detach() + lesson.area_bits * area).sum()


def curvature_of(rest: Parameters, weight: Tensor) -> Tensor:
    """(N, 2): the squared error, in steps, that a shift of one pixel in x or in y makes in one frame."""
    energy = 0.5 * weight**2 * rest.amplitude.square().sum(1) / rest.length
    across, along = (rest.axes / rest.scales[..., None] ** 2).square().unbind(1)
    return energy[:, None] * (_squared_sharpness(rest)[:, None] * across + along)


def learn(
    rest: Parameters,
    moments: Tensor,
    frozen: Tensor,
    span: Tensor,
    anchors: Anchors,
    by_change: Tensor,
    by_centre: Tensor,
    rate: float,
    lesson: Lesson,
) -> tuple[Parameters, Tensor, Tensor]:
    """One step, from the gradients by the argument of `changed` and by the shapes' centres.

    Returns the primitives, their moments, which are (N, 2, DIRECTIONS), and the moves that were made, in units.
    """
    units, held, free = anchors.units, anchors.held[:, None], frozen[:, None] >> torch.arange(DIRECTIONS) & 1 == 0
    gradient = by_change * units
    # The shift of one that is held ignores the mesh's warp, as a path does.
    gradient[:, SHIFT] = ((anchors.axes @ by_centre[..., None])[..., 0] * units[:, SHIFT]).where(
        held, gradient[:, SHIFT]
    )
    gradient[:, AGE] = 1
    first = moments[:, 0].lerp(gradient, 1 - lesson.first_decay)
    second = moments[:, 1].lerp(gradient**2, 1 - SECOND_DECAY)

    level = anchors.level.where(held, _distances_from_zero(rest, span) / units)
    bits = lesson.correction_bits.where(held, lesson.sparse_bits)
    penalty = lesson.bit_cost / math.log(2) * bits / rest.length[:, None]
    strength = _strength(rest)[:, None]
    eagerness = (lesson.correction_pace * strength**lesson.correction_power).where(held, strength**lesson.norm_power)
    pace = rate * eagerness / rest.length[:, None] ** lesson.life_power * lesson.pace * free
    move = proximal_step(level, first / first[:, AGE:], second / second[:, AGE:], penalty, pace) - level

    wanted = changed(rest, move * units, anchors.axes)
    (across, along), scalable = _bounded_scales(wanted, lesson), free[:, Direction.LOG_ACROSS]  # they freeze as a pair
    across, along = across.where(scalable, rest.log_across), along.where(scalable, rest.log_along)
    bounded = torch.stack([across - rest.log_across, along - rest.log_along], 1) / units[:, SCALES]
    move[:, SCALES] = bounded.where(scalable[:, None], move[:, SCALES])
    life = torch.where(move[:, LIFE].any(1, keepdim=True), _bounded_life(wanted.life, span), rest.life)
    learning = free[:, :AGE].any(1, keepdim=True)
    moments = torch.where(learning[..., None], torch.stack([first, second], 1), moments)
    after = _with_life(wanted._replace(log_across=across, log_along=along, life=rest.life), life)
    return after, moments, move * learning


def _strength(rest: Parameters) -> Tensor:
    return rest.amplitude.square().sum(1).sqrt().clamp(min=1)


def _squared_sharpness(rest: Parameters) -> Tensor:
    """Of each kind across its axis, against a blob's."""
    return 2 * rest.kind + 1


def _distances_from_zero(rest: Parameters, span: Tensor) -> Tensor:
    """(N, DIRECTIONS), for the directions that have a sparse penalty. A life is cheapest when it fills its sheet."""
    distances = rest.centre.new_zeros(len(span), DIRECTIONS)
    distances[:, Direction.BLUE : Direction.RED + 1], distances[:, Direction.FADE] = rest.amplitude[:, 1:], rest.fade
    distances[:, PATH] = (rest.path @ rest.axes.mT / rest.scales[:, None] ** 2).flatten(1)
    before, after = room_around(rest.life, span).T
    distances[:, Direction.BIRTH], distances[:, Direction.DEATH] = before, -after
    return distances


def _bounded_scales(rest: Parameters, lesson: Lesson) -> tuple[Tensor, Tensor]:
    across = rest.log_across.maximum(lesson.least_log_scale[rest.kind.long()]).clamp(max=lesson.most_log_scale)
    least = torch.where(rest.kind == BLOB, across - lesson.most_log_aspect, across + lesson.least_log_aspect)
    most = (across + lesson.most_log_aspect).clamp(max=lesson.most_log_scale)
    return across, rest.log_along.clamp(least.maximum(lesson.least_log_scale[BLOB]), most)


def _bounded_life(life: Tensor, span: Tensor) -> Tensor:
    """At least one frame, within the sheet."""
    (birth, death), (first, end) = life.T, span.float().T
    missing = (1 - (death - birth)).relu() / 2
    birth = (birth - missing).clamp(first, end - 1)
    return torch.stack([birth, (death + missing).clamp(birth + 1, end)], 1)


def _with_life(rest: Parameters, life: Tensor) -> Parameters:
    """The same trajectory, stated over a new life."""
    length, (line, curve) = rest.length[:, None], rest.path.unbind(1)
    scale, shift = life.diff() / length, (life - rest.life).sum(1, keepdim=True) / length
    centre = rest.centre + math.sqrt(3) * shift * line + math.sqrt(5) * (scale**2 + 3 * shift**2 - 1) / 2 * curve
    path = torch.stack([scale * (line + math.sqrt(15) * shift * curve), scale**2 * curve], 1)
    return rest._replace(centre=centre, path=path, life=life)
