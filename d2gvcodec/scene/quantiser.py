"""Primitives as integers. Each step is sized so that it changes the picture as much as any other.

A primitive's strength, the half octave of its norm, sets its scales' steps; those set the steps of its angle
and its centre. Whatever bounds a coded value is computed in integers.
"""

from dataclasses import dataclass

import numpy as np

from d2gvcodec.scene.fixed import OCTAVE, ceil_divide, power
from d2gvcodec.scene.primitives import BLOB, Primitives
from d2gvcodec.scene.rows import Rows
from d2gvcodec.scene.sheet import Canvas, Sheet

STRENGTHS = 32
LONGEST_GOP = 1024
MOST_FINENESS = 4095
SUBPIXELS = 256  # centres are integers in this fraction of a pixel

# Logarithms, in 1/256 octave.
SHARPNESS = np.array([0, 203, 297])  # how much faster each kind varies across its axis than a blob does
LEAST_SCALE, SCALE_RANGE = -320, 10 * OCTAVE
LEAST_ASPECT, ASPECT_RANGE = -OCTAVE, 13 * OCTAVE // 2
SCALE_STEP = 2312  # at a norm of one step, a scale's step is 2 ** (SCALE_STEP / 256) / 256 octaves
CENTRE_STEP = 128  # and a centre's is 2 ** (CENTRE_STEP / 256) standard deviations
PATH_STEP = 128
EASING_SLOPE, MOST_EASING = 48, 320
ANGLE_STEPS = 423  # half a turn, in radians
LIFE_GROWTH = 2083  # and each length of life exceeds the last by 2 ** (LIFE_GROWTH / 256) / 256 of it


@dataclass(frozen=True, eq=False)
class Levels(Rows):
    strength: np.ndarray  # (N,) the norm is about 2 ** (strength / 2) steps
    sheet: np.ndarray
    kind: np.ndarray
    scale: np.ndarray  # across
    aspect: np.ndarray  # along over across; signed
    angle: np.ndarray
    centre: np.ndarray  # (N, 2)
    length: np.ndarray  # of the life
    start: np.ndarray
    colour: np.ndarray  # (N, 3) signed
    fade: np.ndarray  # signed
    path: np.ndarray  # (N, 2, 2) signed: the line and the curve, each across and along
    fineness: np.ndarray  # its colour steps are this many 1/256 octaves below the scene's

    @classmethod
    def zeros(cls, count: int) -> "Levels":
        shapes = {"centre": (2,), "colour": (3,), "path": (2, 2)}
        return cls(**{name: np.zeros((count, *shapes.get(name, ())), np.int64) for name in cls.__annotations__})


def log_norm(strength: np.ndarray) -> np.ndarray:
    """The norm that steps are sized for. Strong primitives get less than their due, since cuts hold only those."""
    return strength * (OCTAVE // 2) - np.clip((strength - 2) * EASING_SLOPE, 0, MOST_EASING)


def scale_step(strength: np.ndarray, kind: np.ndarray) -> np.ndarray:
    return np.clip(power(SCALE_STEP - log_norm(strength) - SHARPNESS[kind]), 1, OCTAVE)


def aspect_step(strength: np.ndarray) -> np.ndarray:
    return np.clip(power(SCALE_STEP - log_norm(strength)), 1, OCTAVE)


def log_scales(levels: Levels) -> tuple[np.ndarray, np.ndarray]:
    """Of the standard deviations across and along, in source pixels."""
    across = LEAST_SCALE + levels.scale * scale_step(levels.strength, levels.kind)
    return across, across + levels.aspect * aspect_step(levels.strength)


def angle_count(levels: Levels) -> np.ndarray:
    """The number of angles in half a turn. A round blob has one."""
    stretch = np.abs(levels.aspect * aspect_step(levels.strength))
    base = ANGLE_STEPS + log_norm(levels.strength) + 4 * OCTAVE  # in sixteenths
    more, less = power(base + stretch), power(base - stretch)
    return np.clip((np.where(levels.kind == BLOB, (more - less) >> 1, more) + 8) >> 4, 1, 4096)


def centre_steps(levels: Levels) -> np.ndarray:
    """(N, 2) in subpixels. Each of x and y takes the step of the nearer axis; see `train.rounding`."""
    across, along = log_scales(levels)
    base = CENTRE_STEP + 8 * OCTAVE - log_norm(levels.strength)
    steps = np.stack([power(base + across - SHARPNESS[levels.kind]), power(base + along)], 1)
    count = angle_count(levels)
    across_is_y = (4 * levels.angle > count) & (4 * levels.angle <= 3 * count)
    return np.clip(np.where(across_is_y[:, None], steps[:, ::-1], steps), 4, 64 * SUBPIXELS)


def _life_lengths() -> np.ndarray:
    lengths = np.ones((STRENGTHS, LONGEST_GOP), np.int64)
    for strength, growth in enumerate(LIFE_GROWTHS.tolist()):
        row = [1]
        while row[-1] < LONGEST_GOP:
            row.append(row[-1] + max(1, row[-1] * growth >> 8))
        lengths[strength] = np.minimum(row + [LONGEST_GOP] * (LONGEST_GOP - len(row)), LONGEST_GOP)
    return lengths


LIFE_GROWTHS = power(LIFE_GROWTH - log_norm(np.arange(STRENGTHS)))
LIFE_LENGTHS = _life_lengths()  # [strength, level], in frames
SHORTER_LIVES = np.stack([np.searchsorted(row, np.arange(LONGEST_GOP + 1)) for row in LIFE_LENGTHS])  # [.., frames]


def life_length(levels: Levels, span: np.ndarray) -> np.ndarray:
    """In frames, on a sheet of `span` frames."""
    return np.minimum(LIFE_LENGTHS[levels.strength, levels.length], span)


def last_start(levels: Levels, span: np.ndarray) -> np.ndarray:
    """The level of `start` at which a life ends with its sheet."""
    length = life_length(levels, span)
    return ceil_divide(span - length, np.maximum(1, length * LIFE_GROWTHS[levels.strength] >> 9))


def life_edges(levels: Levels, sheets: tuple[Sheet, ...]) -> np.ndarray:
    """(N, 2): birth and death."""
    first, span = np.array([(sheet.first, sheet.frames) for sheet in sheets])[levels.sheet].T
    length, last = life_length(levels, span), np.maximum(last_start(levels, span), 1)
    birth = first + (2 * levels.start * (span - length) + last) // (2 * last)
    return np.stack([birth, birth + length], 1)


def axes(levels: Levels) -> tuple[np.ndarray, np.ndarray]:
    """The vectors across and along, each (N, 2)."""
    across, along = (2.0 ** (log[:, None] / OCTAVE) for log in log_scales(levels))
    angle = np.pi * levels.angle / angle_count(levels)
    cosine, sine = np.cos(angle), np.sin(angle)
    return across * np.stack([cosine, sine], 1), along * np.stack([-sine, cosine], 1)


def path_steps(levels: Levels) -> np.ndarray:
    """(N, 2 axes, 2): the vector that a level across, and a level along, adds to a path."""
    across, along = axes(levels)
    step = 2.0 ** ((PATH_STEP - log_norm(levels.strength)) / OCTAVE)[:, None]
    return np.stack([across * step * 2.0 ** (-SHARPNESS[levels.kind, None] / OCTAVE), along * step], 1)


def fade_step(levels: Levels) -> np.ndarray:
    return 2.0 ** (-log_norm(levels.strength) / OCTAVE)


def colour_steps(luma_step: int, chroma_step: int) -> np.ndarray:
    """The norms, over a GoP's source pixels, that a level of Y, Cb and Cr stand for."""
    return 2.0 ** (np.array([luma_step, chroma_step, chroma_step]) / OCTAVE)


def colour_units(levels: Levels, life: np.ndarray, colour_step: np.ndarray) -> np.ndarray:
    """(N, 3): the colour that one level stands for."""
    volume = np.pi * 2.0 ** (sum(log_scales(levels)) / OCTAVE) * (life[:, 1] - life[:, 0])
    return colour_step * (2.0 ** (-levels.fineness / OCTAVE) / np.sqrt(volume))[:, None]


def dequantise(levels: Levels, sheets: tuple[Sheet, ...], colour_step: np.ndarray) -> Primitives:
    canvas, life = Canvas.around(sheets), life_edges(levels, sheets)
    across, along = axes(levels)
    return Primitives(
        kind=levels.kind,
        sheet=levels.sheet,
        centre=levels.centre * centre_steps(levels) / SUBPIXELS + (canvas.left, canvas.top),
        across=across,
        along=along,
        colour=levels.colour * colour_units(levels, life, colour_step),
        fade=levels.fade * fade_step(levels),
        path=levels.path @ path_steps(levels),
        life=life.astype(np.float64),
    )
