"""The kinds of value that a packet holds, each built from modelled tokens and uniform remainders.

A run of values is read in passes: all its tokens, then all its remainders. So that a long run can be read in batches,
each is a generator that yields at the end of a pass.
"""

from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.v1.channel import Channel
from d2gvcodec.bitstream.packet.v1.model import Element, priors

SMALL = 3  # magnitudes from here on have a tail
TAIL_BOUNDS = np.array([0, 1, *(factor << shift for shift in range(14) for factor in (2, 3)), (1 << 15) - 4])
TAILS = ("setting", "lighting", "weight", "mesh", "count", "blue", "red", "fade", "path")
ALL_TOKENS = slice(None)
BATCH = 2048  # items whose tables of frequencies are in memory at once

Result = TypeVar("Result")
Passes = Generator[None, None, Result]


def batches(count: int) -> list[slice]:
    return [slice(first, first + BATCH) for first in range(0, count, BATCH)]


class Coder:
    """The model of one GoP, and the channel of the packet at hand."""

    channel: Channel

    def __init__(self) -> None:
        self._elements = {name: Element(tables) for name, tables in priors().items()}

    def number(self, value: int, low: int, high: int) -> int:
        """One integer from `low` to `high`. `value` is for the preamble's sake, which also has a writer."""
        return low + int(self.channel.uniform(np.array([high - low + 1]))[0])

    def signed_list(self, element: str, contexts: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.signs(self.whole(self.magnitudes(element, [contexts], contexts)))

    def tokens(
        self, name: str, contexts: Sequence[np.ndarray], counts: np.ndarray | None = None, part: slice = ALL_TOKENS
    ) -> np.ndarray:
        """They count from the start of `part`, which is in use of the element's alphabet. No weight changes yet."""
        element, values = self._elements[name], np.zeros(len(contexts[0]), np.int64)
        for rows in batches(len(values)):
            slots = element.slots([context[rows] for context in contexts], part)
            if slots[0].shape[1] > 1:
                frequencies = element.frequencies(slots, None if counts is None else counts[rows])
                values[rows] = self.channel.tokens(frequencies)
                element.note(slots, frequencies, values[rows])
        return values

    def end_pass(self) -> None:
        for element in self._elements.values():
            element.adapt()

    def whole(self, passes: Passes[Result]) -> Result:
        """Reads a run that is not in batches."""
        try:
            while True:
                next(passes)
                self.end_pass()
        except StopIteration as end:
            return end.value

    def within(self, name: str, first: np.ndarray, counts: np.ndarray) -> np.ndarray:
        require((counts > 0).all(), f"a {name} that cannot occur")
        return first + self.channel.uniform(counts)

    def magnitudes(self, name: str, contexts: Sequence[np.ndarray], sizes: np.ndarray) -> Passes[np.ndarray]:
        """Integers below 2 ** 15. `sizes` tell how large a tail may be."""
        values = self.tokens(name, contexts)
        yield
        large = np.flatnonzero(values == SMALL)
        bins = np.zeros(len(large), np.int64)
        for rows in batches(len(large)):
            bins[rows] = self._tail_bins(TAILS.index(name), sizes[large[rows]])
        yield
        values[large] += self.within(name, TAIL_BOUNDS[bins], np.diff(TAIL_BOUNDS)[bins])
        yield
        return values

    def _tail_bins(self, kind: int, sizes: np.ndarray) -> np.ndarray:
        distance = np.arange(len(TAIL_BOUNDS) - 1) - np.minimum(sizes, 31)[:, None]
        return self.tokens("tail", [np.full(len(sizes), kind), 32 * kind + 15 + np.clip(distance, -15, 16)])

    def signs(self, magnitudes: np.ndarray) -> np.ndarray:
        """Gives each magnitude above zero a sign, for one bit."""
        return magnitudes * (1 - 2 * self.channel.uniform(1 + (magnitudes > 0)))

    def modelled_signs(self, name: str, contexts: Sequence[np.ndarray], magnitudes: np.ndarray) -> np.ndarray:
        rows, signed = np.flatnonzero(magnitudes), magnitudes.copy()
        signed[rows] *= 1 - 2 * self.tokens(name, [context[rows] for context in contexts])
        return signed
