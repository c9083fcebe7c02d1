"""The header's bit fields: highest bit first, and padded with zeros to a whole byte."""

from d2gvcodec.bitstream.varint import FieldReader, unzigzag, zigzag
from d2gvcodec.errors import StreamError

MAX_ZEROS = 16  # at the start of a Golomb code


class BitWriter:
    def __init__(self) -> None:
        self._value, self._count = 0, 0

    def bits(self, count: int, value: int) -> None:
        self._value, self._count = self._value << count | value & (1 << count) - 1, self._count + count

    def golomb(self, order: int, value: int) -> None:
        """A signed exponential Golomb code."""
        code = zigzag(value) + (1 << order)
        self.bits(2 * code.bit_length() - 1 - order, code)

    def padded(self) -> bytes:
        return (self._value << -self._count % 8).to_bytes(-(-self._count // 8), "big")


class BitReader:
    """Takes a byte from the header's fields only when it needs one, so the padding is skipped."""

    def __init__(self, fields: FieldReader, name: str) -> None:
        self._fields, self._name = fields, name
        self._value, self._count = 0, 0

    def bits(self, count: int) -> int:
        while self._count < count:
            self._value, self._count = self._value << 8 | self._fields.take(self._name, 1)[0], self._count + 8
        self._count -= count
        value, self._value = divmod(self._value, 1 << self._count)
        return value

    def golomb(self, order: int) -> int:
        for zeros in range(MAX_ZEROS + 1):
            if self.bits(1):
                return unzigzag((1 << zeros + order) + self.bits(zeros + order) - (1 << order))
        raise StreamError(f"the header's {self._name} has a code that starts with more than {MAX_ZEROS} zeros")
