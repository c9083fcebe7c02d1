"""Corrections: a later packet moves an earlier primitive by whole steps of that packet's fineness.

A direction's unit is fixed by the primitive's own levels, and changes the picture by one of its colour steps. So
corrections add up in any order, and what is drawn is still a plain primitive.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from d2gvcodec.scene import quantiser
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.primitives import BLOB, Primitives
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.rows import Rows

# The columns of a correction. A pair is across, then along.
SHIFT, STRETCH, TURN, COLOUR, FADE, LINE, CURVE = (
    slice(0, 2),
    slice(2, 4),
    4,
    slice(5, 8),
    8,
    slice(9, 11),
    slice(11, 13),
)
DIRECTIONS = 13
MOST_CORRECTION = 255  # of one level's size
MOST_STRETCH = 1.5  # natural logarithm, of all of a primitive's corrections together


@dataclass(frozen=True, eq=False)
class Corrections(Rows):
    row: np.ndarray  # (M,) of the scene's primitives
    fineness: np.ndarray  # (M,) as a primitive's
    levels: np.ndarray  # (M, DIRECTIONS) signed, and not all zero

    @classmethod
    def none(cls) -> "Corrections":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, DIRECTIONS), np.int64))


class Units(NamedTuple):
    axes: np.ndarray  # (N, 2) shares of the axes across and along, and natural logarithms of their lengths
    turn: np.ndarray  # (N,) radians
    fade: np.ndarray  # (N,)


def units_of(levels: Levels) -> Units:
    inverse = 2.0 ** (-levels.strength / 2)
    along = math.sqrt(2) * inverse
    aspect = 2.0 ** (np.abs(levels.aspect * quantiser.aspect_step(levels.strength)) / OCTAVE)
    turning = np.where(levels.kind == BLOB, (aspect - 1 / aspect) / 2, aspect)
    across = along / np.sqrt(1 + 2 * levels.kind)
    return Units(np.stack([across, along], 1), 1 / np.maximum(turning / inverse, 1), inverse)


def total_moves(corrections: Corrections, levels: Levels) -> np.ndarray:
    """(N, DIRECTIONS): the sum of each primitive's corrections, in its own units."""
    sizes = 2.0 ** ((levels.fineness[corrections.row] - corrections.fineness) / OCTAVE)
    return np.stack([np.bincount(corrections.row, column * sizes, len(levels)) for column in corrections.levels.T], 1)


def corrected(plain: Primitives, levels: Levels, colour_step: np.ndarray, corrections: Corrections) -> Primitives:
    """`plain` is what `levels` give without corrections."""
    return moved(plain, levels, colour_step, total_moves(corrections, levels)) if len(corrections) else plain


def moved(plain: Primitives, levels: Levels, colour_step: np.ndarray, moves: np.ndarray) -> Primitives:
    units = units_of(levels)

    def vector(pair: slice) -> np.ndarray:
        shares = moves[:, pair] * units.axes
        return shares[:, :1] * plain.across + shares[:, 1:] * plain.along

    def turned(axis: np.ndarray) -> np.ndarray:
        return cosine * axis + sine * axis[:, ::-1] * (-1, 1)

    angle = (moves[:, TURN] * units.turn)[:, None]
    cosine, sine = np.cos(angle), np.sin(angle)
    stretch = np.exp(np.clip(moves[:, STRETCH] * units.axes, -MOST_STRETCH, MOST_STRETCH))
    colour = plain.colour + moves[:, COLOUR] * quantiser.colour_units(levels, plain.life, colour_step)
    return replace(
        plain,
        centre=plain.centre + vector(SHIFT),
        across=turned(plain.across) * stretch[:, :1],
        along=turned(plain.along) * stretch[:, 1:],
        colour=colour / np.sqrt(stretch[:, :1] * stretch[:, 1:]),  # a primitive that grows keeps its norm
        fade=plain.fade + moves[:, FADE] * units.fade,
        path=plain.path + np.stack([vector(LINE), vector(CURVE)], 1),
    )
