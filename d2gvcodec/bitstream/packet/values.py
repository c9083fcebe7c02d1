"""The kinds of value that a packet holds, each built from modelled decisions and a uniform remainder.

Each call takes the value to write, which a reader ignores, and returns the value in the stream.
"""

import math
from collections.abc import Sequence

import numpy as np

from d2gvcodec.bitstream.packet.channel import Channel, require
from d2gvcodec.bitstream.packet.model import Contexts, Model
from d2gvcodec.bitstream.packet.priors import Priors

BINS = 16
CLASS_STARTS = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512, 1024]
MOST_MAGNITUDE = 65535
MOST_LEVEL = 32767
# These keep a short packet from asking for long work or much memory.
FREE_WORK, WORK_FOR_A_BYTE = 4096, 256
ITEM_WORK = 128  # of a primitive or a correction

# The first contexts of the element "head", which holds all that a packet says only once or a few times.
HEAD_PARTS, HEAD_FINENESS, HEAD_STRENGTH, HEAD_STRENGTHS, HEAD_FORM, HEAD_FORMS = 0, 6, 7, 8, 9, 11
HEAD_AMOUNT, HEAD_LEAF, HEAD_CORRECTED, HEAD_SHEET, HEAD_STEP, HEAD_SHIFT = 13, 14, 15, 18, 20, 21


def most_items(size: int) -> int:
    """The primitives and corrections that a packet of `size` bytes can hold."""
    return (FREE_WORK + WORK_FOR_A_BYTE * size) // ITEM_WORK


def padded_for(work: int, packet: bytes) -> bytes:
    return packet.ljust(max(1, -((FREE_WORK - work) // WORK_FOR_A_BYTE)), b"\0")


def half_octaves(value: int) -> int:
    """scene.fixed.half_octaves, for one number."""
    shift = max(value.bit_length() - 2, 0)
    return 2 * shift + (value >> shift)


def sign(value: int) -> int:
    return (value > 0) - (value < 0)


class Coder:
    """The model of one GoP, and the channel of the packet at hand."""

    def __init__(self, priors: Priors) -> None:
        self.model, self._elements = Model(priors), priors.elements

    def start_packet(self, channel: Channel, size: int = 0) -> None:
        self._channel, self.work = channel, 0
        self._most_work = math.inf if channel.writing else FREE_WORK + WORK_FOR_A_BYTE * size
        self.model.start_packet(channel)

    def spend(self, work: int) -> None:
        self.work += work
        require(self.work <= self._most_work, "more than its length allows")

    def within(self, low: int, end: int, value: int) -> int:
        return low + self._channel.uniform(end - low, value - low)

    def flag(self, contexts: Contexts, bit: bool) -> bool:
        self.model.start_value(contexts)
        return self.model.decide(0, bit)

    def magnitude(self, contexts: Contexts, most: int, value: int) -> int:
        """From 0 to `most`: a decision at each class for going beyond it. Past the nodes, classes double."""
        self.model.start_value(contexts)
        for node in range(self._elements[contexts.element].nodes):
            end = CLASS_STARTS[node + 1]
            if end > most or not self.model.decide(node, value >= end):
                return self.within(CLASS_STARTS[node], min(end, most + 1), value)
        while 2 * end <= most and self._channel.uniform(2, int(value >= 2 * end)):
            end *= 2
        return self.within(end, min(2 * end, most + 1), value)

    def binned(self, contexts: Contexts, starts: Sequence[int], low: int, end: int, value: int) -> tuple[int, int]:
        """A value from `low` up to `end`, and its bin: a decision at each halving where both halves hold a value."""
        self.model.start_value(contexts)
        found = 0
        for half in (8, 4, 2, 1):
            middle = starts[found + half]
            if middle <= low or (middle < end and self.model.decide(found + half, value >= middle)):
                found, low = found + half, max(low, middle)
            else:
                end = min(end, middle)
        return self.within(low, end, value), found

    def with_plain_sign(self, magnitude: int, value: int) -> int:
        return -magnitude if magnitude and self._channel.uniform(2, int(value < 0)) else magnitude

    def with_likely_sign(self, contexts: Contexts, magnitude: int, value: int) -> int:
        return -magnitude if magnitude and self.flag(contexts, value < 0) else magnitude

    def count(self, element: str, context: int, most: int, value: int) -> int:
        return self.magnitude(Contexts(element, [context]), most, value)

    def signed(self, element: str, context: int, value: int) -> int:
        return self.with_plain_sign(self.count(element, context, MOST_MAGNITUDE, abs(value)), value)

    def number(self, value: int, low: int, high: int) -> int:
        return self.within(low, high + 1, int(value))

    def signed_list(self, element: str, contexts: np.ndarray, values: np.ndarray) -> np.ndarray:
        pairs = zip(contexts.tolist(), values.tolist(), strict=True)
        return np.array([self.signed(element, context, value) for context, value in pairs], np.int64)
