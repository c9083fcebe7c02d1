"""The range coder, with one interface for both directions, so that the syntax is written once.

Each call takes the values to write, which a reader ignores, and returns the values in the stream.
"""

from typing import Protocol

import constriction
import numpy as np

from d2gvcodec.errors import StreamError

TOTAL = 1 << 24  # the sum of a table's frequencies
_CATEGORICAL = constriction.stream.model.Categorical(perfect=False)
_UNIFORM = constriction.stream.model.Uniform()


class Channel(Protocol):
    def tokens(self, frequencies: np.ndarray, values: np.ndarray) -> np.ndarray:
        """One token for each row of (N, K) frequencies, which are at least 1 and add up to TOTAL."""

    def uniform(self, sizes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """One value below each of `sizes`."""


def _probabilities(frequencies: np.ndarray) -> np.ndarray:
    # constriction adds one to each entry after scaling to the rest of TOTAL, so this reproduces them exactly.
    return np.subtract(frequencies, 1, dtype=np.float64)


class Writer:
    def __init__(self) -> None:
        self._encoder = constriction.stream.queue.RangeEncoder()

    def tokens(self, frequencies: np.ndarray, values: np.ndarray) -> np.ndarray:
        self._encoder.encode(values.astype(np.int32), _CATEGORICAL, _probabilities(frequencies))
        return values

    def uniform(self, sizes: np.ndarray, values: np.ndarray) -> np.ndarray:
        if not ((values >= 0) & (values < sizes)).all():
            raise ValueError("a value is outside the range that the format gives it")
        open_ended = sizes > 1
        if open_ended.any():
            self._encoder.encode(values[open_ended].astype(np.int32), _UNIFORM, sizes[open_ended].astype(np.int32))
        return values

    def finish(self) -> bytes:
        """The shortest bytes which, followed by zeros, lie in the coder's interval."""
        written, (lower, extent) = self._encoder.pos()
        length = 4 * (written + 2)
        sealed = int.from_bytes(self._encoder.get_compressed().astype(">u4").tobytes().ljust(length, b"\0"))
        highest = sealed - (sealed - lower) % (1 << 64) + extent - 1
        spare = next(bits for bits in range(64, -1, -8) if highest % (1 << bits) < extent)
        return (highest >> spare << spare).to_bytes(length).rstrip(b"\0")


class Reader:
    def __init__(self, data: bytes) -> None:
        words = np.frombuffer(data + bytes(-len(data) % 4), ">u4")
        self._decoder = constriction.stream.queue.RangeDecoder(words.astype(np.uint32))

    def tokens(self, frequencies: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._decode(_CATEGORICAL, _probabilities(frequencies))

    def uniform(self, sizes: np.ndarray, values: np.ndarray) -> np.ndarray:
        values, open_ended = np.zeros(sizes.shape, np.int64), sizes > 1
        if open_ended.any():
            values[open_ended] = self._decode(_UNIFORM, sizes[open_ended].astype(np.int32))
        return values

    def _decode(self, family: object, parameters: np.ndarray) -> np.ndarray:
        try:
            return self._decoder.decode(family, parameters).astype(np.int64)
        except AssertionError:  # how constriction reports a point beyond its table
            raise StreamError("a packet holds bytes that no encoder writes") from None
