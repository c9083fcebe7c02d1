"""The binary range coder, with one interface for both directions, so that the syntax is written once.

Each call takes the value to write, which a reader ignores, and returns the value in the stream.
"""

import numpy as np

from d2gvcodec.errors import StreamError

CERTAIN = 1 << 12  # a chance of one
LEAST_RANGE = 1 << 22
FIRST_BYTES = 3
WIDEST_UNIFORM = 1 << 12


def require(condition: bool | int | np.bool_, fault: str) -> None:
    if not condition:
        raise StreamError(f"a packet has {fault}")


class Channel:
    """Reads `packet`, which zeros follow, or writes if that is None."""

    def __init__(self, packet: bytes | None) -> None:
        self.writing = packet is None
        self._bytes = bytearray(packet or b"")  # a writer's spell the interval's lower end
        self._range, self._offset, self._position = 1, 0, 0
        for _ in range(FIRST_BYTES):
            self._shift_byte()

    def _shift_byte(self) -> None:
        if self.writing:
            self._bytes.append(0)
        elif self._position < len(self._bytes):
            self._offset = self._offset << 8 | self._bytes[self._position]
        else:
            self._offset <<= 8
        self._position += 1
        self._range <<= 8

    def _raise_lower_end(self, amount: int) -> None:
        at = self._position
        while amount:
            at -= 1
            amount, self._bytes[at] = divmod(amount + self._bytes[at], 256)

    def _keep(self, start: int, size: int) -> None:
        """Keeps `size` points of the interval, from `start` on."""
        if self.writing:
            self._raise_lower_end(start)
        else:
            self._offset -= start
        self._range = size
        while self._range < LEAST_RANGE:
            self._shift_byte()

    def decision(self, chance: int, bit: bool) -> bool:
        """`chance` is that of a one, from 1 to CERTAIN - 1."""
        bound = self._range // CERTAIN * chance
        if bit if self.writing else self._offset < bound:
            self._keep(0, bound)
            return True
        self._keep(bound, self._range - bound)
        return False

    def _share(self, size: int, value: int) -> int:
        """The last value takes what equal shares leave over."""
        share = self._range // size
        if not self.writing:
            value = min(self._offset // share, size - 1)
        self._keep(value * share, self._range - value * share if value == size - 1 else share)
        return value

    def uniform(self, size: int, value: int) -> int:
        """One value below `size`, which is from 1 to WIDEST_UNIFORM squared."""
        if self.writing:
            require(0 <= value < size, "a value outside its range")
        first = 0
        if size > WIDEST_UNIFORM:
            first = WIDEST_UNIFORM * self._share(-(-size // WIDEST_UNIFORM), value // WIDEST_UNIFORM)
            size = min(size - first, WIDEST_UNIFORM)
        return first + self._share(size, value - first) if size > 1 else first

    def finish(self) -> bytes:
        """The shortest bytes which, followed by zeros, lie in the writer's interval."""
        lower = int.from_bytes(self._bytes[-4:])
        self._raise_lower_end(next(gap for size in range(4, -1, -1) if (gap := -lower % 256**size) < self._range))
        return bytes(self._bytes).rstrip(b"\0")
