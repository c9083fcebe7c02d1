"""Primitives as rows of one table of integers, and scene/quantiser.py for one row."""

from dataclasses import dataclass, field

import numpy as np

from d2gvcodec.scene import fixed, quantiser
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.primitives import BLOB
from d2gvcodec.scene.quantiser import SUBPIXELS, Levels

LEVEL_INTS = 19  # in a row: the fields of Levels, in their order

_STRENGTHS = np.arange(quantiser.STRENGTHS)
_POWERS, _SHARPNESS = fixed.POWERS.tolist(), quantiser.SHARPNESS.tolist()
_LOG_NORMS, _ASPECT_STEPS = quantiser.log_norm(_STRENGTHS).tolist(), quantiser.aspect_step(_STRENGTHS).tolist()
_SCALE_STEPS = quantiser.scale_step(_STRENGTHS[:, None], np.arange(3)).tolist()


@dataclass(slots=True)
class Level:
    """One row of Levels."""

    strength: int = 0
    sheet: int = 0
    kind: int = 0
    scale: int = 0
    aspect: int = 0
    angle: int = 0
    centre: list[int] = field(default_factory=lambda: [0, 0])
    length: int = 0
    start: int = 0
    colour: list[int] = field(default_factory=lambda: [0, 0, 0])
    fade: int = 0
    path: list[int] = field(default_factory=lambda: [0, 0, 0, 0])
    fineness: int = 0

    @classmethod
    def of(cls, row: np.ndarray) -> "Level":
        strength, sheet, kind, scale, aspect, angle, x, y, length, start, *rest, fineness = row.tolist()
        return cls(
            strength, sheet, kind, scale, aspect, angle, [x, y], length, start, rest[:3], rest[3], rest[4:], fineness
        )

    def row(self) -> list[int]:
        shape = self.strength, self.sheet, self.kind, self.scale, self.aspect, self.angle
        return [*shape, *self.centre, self.length, self.start, *self.colour, self.fade, *self.path, self.fineness]


def power(log: int) -> int:
    return _POWERS[log % OCTAVE] << 16 >> 31 - log // OCTAVE


def angle_count(level: Level) -> int:
    stretch = abs(level.aspect * _ASPECT_STEPS[level.strength])
    base = quantiser.ANGLE_STEPS + _LOG_NORMS[level.strength] + 4 * OCTAVE
    more, less = power(base + stretch), power(base - stretch)
    return min(max((((more - less) // 2 if level.kind == BLOB else more) + 8) // 16, 1), 4096)


def log_scales(level: Level) -> tuple[int, int]:
    across = quantiser.LEAST_SCALE + level.scale * _SCALE_STEPS[level.strength][level.kind]
    return across, across + level.aspect * _ASPECT_STEPS[level.strength]


def centre_steps(level: Level) -> list[int]:
    across, along = log_scales(level)
    base, count = quantiser.CENTRE_STEP + 8 * OCTAVE - _LOG_NORMS[level.strength], angle_count(level)
    steps = [min(max(power(base + log), 4), 64 * SUBPIXELS) for log in (across - _SHARPNESS[level.kind], along)]
    return steps[::-1] if count < 4 * level.angle <= 3 * count else steps


def life_length(level: Level, span: int) -> int:
    return min(quantiser.LIFE_LENGTHS.item(level.strength, level.length), span)


def last_start(level: Level, span: int) -> int:
    length = life_length(level, span)
    return -((length - span) // max(1, length * quantiser.LIFE_GROWTHS.item(level.strength) >> 9))


def to_table(levels: Levels) -> np.ndarray:
    columns = [column.reshape(-1, 4) if column.ndim == 3 else column for column in vars(levels).values()]
    return np.column_stack(columns).clip(-(1 << 30), 1 << 30).astype(np.int32)


def from_table(table: np.ndarray) -> Levels:
    """Its columns are views of the table."""
    strength, sheet, kind, scale, aspect, angle, _, _, length, start, _, _, _, fade, *_, fineness = table.T
    centre, colour, path = table[:, 6:8], table[:, 10:13], table[:, 14:18].reshape(-1, 2, 2)
    return Levels(strength, sheet, kind, scale, aspect, angle, centre, length, start, colour, fade, path, fineness)
