"""Version 1's range decoder."""

from bisect import bisect_right

import numpy as np

from d2gvcodec.errors import StreamError

TOTAL = 1 << 24  # the sum of a symbol's frequencies


class Channel:
    """Reads `packet`, which zeros follow."""

    def __init__(self, packet: bytes) -> None:
        self._packet, self._position, self._range = packet, 0, (1 << 64) - 1
        self._offset = self._next_word() << 32 | self._next_word()

    def tokens(self, frequencies: np.ndarray) -> np.ndarray:
        """One token for each row of (N, K) frequencies, which are at least 1 and add up to TOTAL."""
        return np.array([self._token(ends) for ends in frequencies.cumsum(1).tolist()], np.int64)

    def uniform(self, sizes: np.ndarray) -> np.ndarray:
        """One value below each of `sizes`."""
        values, open_ended = np.zeros(sizes.shape, np.int64), sizes > 1
        values[open_ended] = np.fromiter(map(self._uniform, map(int, sizes[open_ended])), np.int64)
        return values

    def _token(self, ends: list[int]) -> int:
        token = bisect_right(ends, self._peek())
        left = ends[token - 1] if token else 0
        return self._consume(token, left, ends[token] - left)

    def _uniform(self, size: int) -> int:
        each = TOTAL // size
        value = min(self._peek() // each, size - 1)
        return self._consume(value, value * each, each if value < size - 1 else TOTAL - value * each)

    def _peek(self) -> int:
        quantile = self._offset // (self._range // TOTAL)
        if quantile >= TOTAL:
            raise StreamError("a packet holds bytes that no encoder writes")
        return quantile

    def _consume(self, symbol: int, left: int, frequency: int) -> int:
        scale = self._range // TOTAL
        self._offset, self._range = self._offset - scale * left, scale * frequency
        if self._range < 1 << 32:
            self._offset, self._range = self._offset << 32 | self._next_word(), self._range << 32
        return symbol

    def _next_word(self) -> int:
        self._position += 4
        return int.from_bytes(self._packet[self._position - 4 : self._position].ljust(4, b"\0"))
