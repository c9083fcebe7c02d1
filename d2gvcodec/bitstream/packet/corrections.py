"""Corrections of the primitives of earlier packets: which packets, which of their primitives, then the levels."""

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.contents import MOST_CORRECTIONS, Contents, Known, Table
from d2gvcodec.bitstream.packet.levels import Level, life_length, log_scales
from d2gvcodec.bitstream.packet.model import Contexts
from d2gvcodec.bitstream.packet.values import HEAD_CORRECTED, ITEM_WORK, Coder, half_octaves, sign
from d2gvcodec.scene.corrections import COLOUR, CURVE, DIRECTIONS, FADE, MOST_CORRECTION
from d2gvcodec.scene.fixed import OCTAVE

# The luma comes last: every life has it, and it cannot be zero where all the others are.
CORRECTION_ORDER = [0, 1, 2, 3, 4, 9, 10, 11, 12, 8, 6, 7, 5]
LEANING_COLUMNS = [2, 3, 5, 6, 7]  # stretches and colours; the others' signs are as likely one way as the other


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
            rows = [gap * 4 + times, level.strength, recent, min(half_octaves(frames), 11)]
            corrected = coder.flag(Contexts("corrected", rows), self._next_row() == row)
            recent = (2 * recent + corrected) % 32
            if corrected:
                coder.spend(ITEM_WORK)
                require(known.corrections.count < MOST_CORRECTIONS, "too many corrections")
                levels = self._code_levels(level, frames, times > 0, past)
                require(any(levels), "an empty correction")
                known.corrections.append([row, self._fineness, *levels])
                self._pasts.rows[row] = min(times + 1, 3), self._fineness, *levels
                self._done += 1

    def _code_levels(self, level: Level, frames: int, again: bool, past: list[int]) -> list[int]:
        coder, total = self._coder, 0
        levels = self._given[self._done, 2:].tolist() if len(self._given) else [0] * DIRECTIONS
        owns = [
            0,
            0,
            *[level.aspect] * 3,
            *level.colour,
            level.fade,
            *level.path,
        ]  # the levels that the columns correct
        strength, life = min(level.strength, 15) * 2 + again, min(half_octaves(frames), 11) * 2 + (level.sheet > 0)
        area = min(max(sum(log_scales(level)) // OCTAVE + 2, 0), 11)
        for column in CORRECTION_ORDER:
            value, own, last = levels[column], owns[column], past[column]
            if frames < (3 if column >= CURVE.start else 2 if column >= FADE else 1):
                levels[column] = coder.within(0, 1, value)
                continue
            rows = [strength, min(total, 11), min(abs(own), 2) * 3 + min(abs(last), 2), life, area]
            contexts = Contexts("correction", [row * DIRECTIONS + column for row in rows])
            size = coder.magnitude(contexts, MOST_CORRECTION, abs(value))
            if column in LEANING_COLUMNS:
                flip = -1 if column >= COLOUR.start and level.colour[0] < 0 else 1
                signs = ((sign(own * flip) + 1) * 3 + sign(last * flip) + 1) * 2 + (size > 1)
                contexts = Contexts("correction_sign", [row * 8 + column for row in (signs, strength, area)])
                levels[column] = flip * coder.with_likely_sign(contexts, size, value * flip)
            else:
                levels[column] = coder.with_plain_sign(size, value)
            total += min(size, 3)
        return levels
