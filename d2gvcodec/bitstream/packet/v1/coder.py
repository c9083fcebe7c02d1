"""The kinds of value that a packet holds, each built from modelled tokens and uniform remainders."""

from collections.abc import Sequence

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.v1.channel import Channel
from d2gvcodec.bitstream.packet.v1.model import Element, priors

SMALL = 3  # magnitudes from here on have a tail
TAIL_BOUNDS = np.array([0, 1, *(factor << shift for shift in range(14) for factor in (2, 3)), (1 << 15) - 4])
TAILS = ("setting", "lighting", "weight", "mesh", "count", "blue", "red", "fade", "path")
ALL_TOKENS = slice(None)


class Coder:
    """The model of one GoP, and the channel of the packet at hand."""

    channel: Channel

    def __init__(self) -> None:
        self._elements = {name: Element(tables) for name, tables in priors().items()}

    def number(self, value: int, low: int, high: int) -> int:
        """One integer from `low` to `high`, each as likely as another."""
        return low + int(self.channel.uniform(np.array([high - low + 1]), np.array([value - low]))[0])

    def token(
        self,
        name: str,
        contexts: Sequence[np.ndarray],
        values: np.ndarray,
        counts: np.ndarray | None = None,
        tokens: slice = ALL_TOKENS,
    ) -> np.ndarray:
        """Values count from the start of `tokens`, the part of the element's alphabet that is in use."""
        if not len(values):
            return values
        element = self._elements[name]
        slots = element.slots(contexts, tokens)
        if slots[0].shape[1] == 1:
            return np.zeros_like(values)
        frequencies = element.frequencies(slots, counts)
        values = self.channel.tokens(frequencies, values)
        element.adapt(slots, frequencies, values)
        return values

    def binned(
        self,
        name: str,
        contexts: Sequence[np.ndarray],
        values: np.ndarray,
        bounds: np.ndarray,
    ) -> np.ndarray:
        """A token for the bin that holds each value, between its row of (N, K + 1) `bounds`, then its place there."""
        counts = np.diff(bounds)
        bins = self.token(name, contexts, (values[:, None] >= bounds[:, 1:-1]).sum(1), counts)
        rows = np.arange(len(values))
        return self.within(name, values, bounds[rows, bins], counts[rows, bins])

    def within(self, name: str, values: np.ndarray, first: np.ndarray, counts: np.ndarray) -> np.ndarray:
        require((counts > 0).all(), f"a {name} that cannot occur")
        return first + self.channel.uniform(counts, values - first)

    def magnitude(self, name: str, contexts: Sequence[np.ndarray], values: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Integers below 2 ** 15. `size` is the context that tells how large a tail may be."""
        coded = self.token(name, contexts, np.minimum(values, SMALL)).copy()
        large = np.flatnonzero(coded == SMALL)
        if len(large):
            tails, context = values[large] - SMALL, TAILS.index(name) * 32 + np.minimum(size[large], 31)
            bins = np.searchsorted(TAIL_BOUNDS, tails, side="right") - 1
            distance = np.clip(np.arange(len(TAIL_BOUNDS) - 1) - context[:, None] % 32, -15, 16) + 15
            bins = self.token("tail", [context // 32, distance + context[:, None] // 32 * 32], bins)
            coded[large] += self.within(name, tails, TAIL_BOUNDS[bins], np.diff(TAIL_BOUNDS)[bins])
        return coded

    def signs(self, magnitudes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Gives each magnitude above zero a sign, for one bit."""
        negative = self.channel.uniform(1 + (magnitudes > 0), (values < 0).astype(np.int64))
        return magnitudes * (1 - 2 * negative)

    def modelled_signs(
        self, name: str, contexts: Sequence[np.ndarray], magnitudes: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        rows, signed = np.flatnonzero(magnitudes), magnitudes.copy()
        negative = self.token(name, [context[rows] for context in contexts], (values[rows] < 0).astype(np.int64))
        signed[rows] *= 1 - 2 * negative
        return signed

    def signed_list(self, name: str, context: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.signs(self.magnitude(name, [context], np.abs(values), context), values)
