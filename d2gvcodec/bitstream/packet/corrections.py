"""Corrections of the primitives of earlier packets: which packets, which of their primitives, then the levels."""

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.contents import MOST_CORRECTIONS, Contents, Known, Table
from d2gvcodec.bitstream.packet.levels import Level, life_length
from d2gvcodec.bitstream.packet.model import Contexts
from d2gvcodec.bitstream.packet.values import HEAD_CORRECTED, ITEM_WORK, Coder, half_octaves, sign
from d2gvcodec.scene.corrections import CURVE, DIRECTIONS, FADE, MOST_CORRECTION

# The luma comes last: every life has it, and it cannot be zero where all the others are.
CORRECTION_ORDER = [0, 1, 2, 3, 4, 9, 10, 11, 12, 8, 6, 7, 5]


class Corrector:
    """One GoP's corrections."""

    def __init__(self, coder: Coder, known: Known) -> None:
        self._coder, self._known = coder, known
        # For each primitive: how often it has been corrected, up to 3, then the latest fineness and levels.
        self._pasts = Table(2 + DIRECTIONS, np.int16)

    def code_corrections(self, given: Contents, fineness: int, layer_ends: list[int]) -> None:
        """`layer_ends` are those of the earlier packets."""
        self._given, self._done, self._fineness = given.corrections, 0, fineness
        self._pasts.grow_to(max(layer_ends, default=0))
        state = 0
        for first, end in zip([0, *layer_ends], layer_ends, strict=False):
            if first < end:
                chosen = self._coder.count("head", HEAD_CORRECTED + state, 1, int(self._next_row() < end))
                state = 1 if chosen else 2 if state else 0
                if chosen:
                    self._code_rows(first, end)

    def _next_row(self) -> int:
        return int(self._given[self._done, 0]) if self._done < len(self._given) else 1 << 30

    def _code_rows(self, first: int, end: int) -> None:
        coder, known, recent = self._coder, self._known, 0
        coder.spend(end - first)
        for row in range(first, end):
            level, (times, fineness, *past) = Level.of(known.levels.rows[row]), self._pasts.rows[row].tolist()
            frames = life_length(level, known.preamble.sheets[level.sheet].frames)
            gap = min(max((self._fineness - (fineness if times else level.fineness) + 32) // 64, 0), 15)
            life = min(half_octaves(frames), 11)
            rows = [gap * 4 + times, level.strength, recent, np.count_nonzero(past), life * 3 + level.kind]
            corrected = coder.flag(Contexts("corrected", rows), self._next_row() == row)
            recent = (2 * recent + corrected) % 8
            if corrected:
                coder.spend(ITEM_WORK)
                require(known.corrections.count < MOST_CORRECTIONS, "too many corrections")
                levels = self._code_levels(level, frames, gap, past if times else None)
                require(any(levels), "an empty correction")
                known.corrections.append([row, self._fineness, *levels])
                self._pasts.rows[row] = min(times + 1, 3), self._fineness, *levels
                self._done += 1

    def _code_levels(self, level: Level, frames: int, gap: int, past: list[int] | None) -> list[int]:
        levels = self._given[self._done, 2:].tolist() if len(self._given) else [0] * DIRECTIONS
        owns = [
            0,
            0,
            *[level.aspect] * 3,
            *level.colour,
            level.fade,
            *level.path,
        ]  # the levels that the columns correct
        shape, total = min(half_octaves(frames), 11) * 6 + level.kind * 2 + (level.sheet > 0), 0
        for column in CORRECTION_ORDER:
            if frames < (3 if column >= CURVE.start else 2 if column >= FADE else 1):
                levels[column] = self._coder.within(0, 1, levels[column])
                continue
            own, last = owns[column], past[column] if past else 0
            state = min(abs(own), 2) * 4 + (1 + min(abs(last), 2) if past else 0)
            rows = [gap * 2 + bool(past), min(level.strength, 15), min(total, 11), state, shape]
            contexts = Contexts("correction", [row * DIRECTIONS + column for row in rows], column)
            size = self._coder.magnitude(contexts, MOST_CORRECTION, abs(levels[column]))
            signs = ((sign(own) + 1) * 3 + sign(last) + 1) * 2 + (size > 1)
            contexts = Contexts("correction_sign", [signs * DIRECTIONS + column], column * 3 + sign(own) + 1)
            levels[column] = self._coder.with_likely_sign(contexts, size, levels[column])
            total += min(size, 3)
        return levels
