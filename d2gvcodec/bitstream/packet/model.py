"""The probability model. A value is a few binary decisions, each at a node.

A decision's logit is the sum of one weight from each of the value's rows, and each of those weights then moves against
the error. Rows of tables start from the priors. Those of regions of the canvas start at zero.
"""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from d2gvcodec.bitstream.packet.channel import CERTAIN, Channel
from d2gvcodec.bitstream.packet.priors import CHANCES, LOGIT_SHIFT, Priors

NOISE_STEP = 2531
WRAP = 0xFFFF  # weights and their sums are 16 bits wide


class Contexts(NamedTuple):
    element: str
    rows: Sequence[int]  # one for each of the element's tables; one past a table's end means its last
    variant: int = 0  # which of the element's rows in a region


class Model:
    """One GoP's weights, as [tables, regions], and the value at hand."""

    def __init__(self, priors: Priors) -> None:
        self._priors, self._chances = priors, CHANCES.tolist()
        self._weights = array("H", priors.weights.tobytes())
        self._first_region, self._region_size = len(self._weights), priors.region_weights
        self.regions: Sequence[int] = ()  # the numbers of those around the place at hand

    def add_regions(self, count: int) -> None:
        self._weights.frombytes(bytes(2 * count * self._region_size))

    def start_packet(self, channel: Channel) -> None:
        self._channel, self._noise = channel, 0

    def start_value(self, contexts: Contexts) -> None:
        element = self._priors.elements[contexts.element]
        tables = zip(element.firsts, contexts.rows, element.last_rows, strict=True)
        in_tables = [first + element.nodes * min(row, last) for first, row, last in tables]
        first, size = self._first_region + element.in_region + contexts.variant * element.nodes, self._region_size
        self._rows = in_tables, [first + size * region for region in self.regions[: element.regions]]
        self._shifts, self._noise = element.shifts, (self._noise + NOISE_STEP) % CERTAIN

    def decide(self, node: int, bit: bool) -> bool:
        weights = self._weights
        logit = sum([weights[row + node] for rows in self._rows for row in rows]) & WRAP
        chance = self._chances[logit >> LOGIT_SHIFT]
        bit = self._channel.decision(chance, bit)
        # No error is left at the least and the greatest chance, so weights do not grow without end.
        error = (CERTAIN - 1 if bit else 1) - chance
        for rows, shift in zip(self._rows, self._shifts, strict=True):
            move = ((error * CERTAIN >> shift) + self._noise) // CERTAIN
            for row in rows:
                weights[row + node] = (weights[row + node] + move) & WRAP
        return bit
