"""The probability model. A value is a few binary decisions, each at a node.

A decision's logit is the sum of one weight from each of the value's rows, and each of those weights then moves against
the error. Rows of tables start from the priors. Those of the packet and of regions of the canvas start at zero.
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
    variant: int = 0  # which of the element's rows in the packet and in each region


class Model:
    """One GoP's weights, as [tables, packet, regions], and the value at hand."""

    def __init__(self, priors: Priors) -> None:
        self._priors, self._chances = priors, CHANCES.tolist()
        self._weights = array("H", priors.weights.tobytes() + bytes(2 * priors.packet_weights))
        self._first_region = len(self._weights)
        self.regions: Sequence[int] = ()  # the numbers of those around the place at hand

    def add_regions(self, count: int) -> None:
        self._weights.frombytes(bytes(2 * count * self._priors.region_weights))

    def start_packet(self, channel: Channel) -> None:
        self._channel, self._noise = channel, 0
        self._weights[len(self._priors.weights) : self._first_region] = array("H", [0]) * self._priors.packet_weights

    def start_value(self, contexts: Contexts) -> None:
        element = self._priors.elements[contexts.element]
        nodes, variant = element.nodes, contexts.variant * element.nodes
        tables = zip(element.firsts, contexts.rows, element.last_rows, strict=True)
        rows = [first + nodes * min(row, last) for first, row, last in tables]
        if element.in_packet is not None:
            rows.append(len(self._priors.weights) + element.in_packet + variant)
        if element.in_region is not None:
            first, size = self._first_region + element.in_region + variant, self._priors.region_weights
            rows += [first + size * region for region in self.regions]
        self._rows, self._shifts, self._noise = rows, element.shifts, (self._noise + NOISE_STEP) % CERTAIN

    def decide(self, node: int, bit: bool) -> bool:
        weights, noise = self._weights, self._noise
        chance = self._chances[(sum([weights[row + node] for row in self._rows]) & WRAP) >> LOGIT_SHIFT]
        bit = self._channel.decision(chance, bit)
        # No error is left at the least and the greatest chance, so weights do not grow without end.
        error = ((CERTAIN - 1 if bit else 1) - chance) * CERTAIN
        for row, shift in zip(self._rows, self._shifts, strict=True):
            weights[row + node] = (weights[row + node] + ((error >> shift) + noise) // CERTAIN) & WRAP
        return bit
