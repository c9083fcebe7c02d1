"""The header's integers: seven bits to a byte, lowest first."""

from d2gvcodec.errors import StreamError

MAX_VARINT_BYTES = 7  # 49 bits, which a double holds exactly


def varints(*values: int) -> bytes:
    coded = bytearray()
    for value in values:
        while value >= 0x80:
            coded.append(value & 0x7F | 0x80)
            value >>= 7
        coded.append(value)
    return bytes(coded)


def zigzag(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


def unzigzag(code: int) -> int:
    return -(code + 1) // 2 if code & 1 else code // 2


class FieldReader:
    """Reads a header's fields in order, and refuses any that is outside its range."""

    def __init__(self, data: bytes, position: int = 0) -> None:
        self._data = data
        self.position = position

    @property
    def at_end(self) -> bool:
        return self.position == len(self._data)

    def take(self, name: str, count: int) -> bytes:
        start, self.position = self.position, self.position + count
        if self.position > len(self._data):
            raise StreamError(f"the header ends inside its {name}")
        return self._data[start : self.position]

    def varint(self, name: str, least: int = 0, most: int = (1 << 7 * MAX_VARINT_BYTES) - 1) -> int:
        value = 0
        for place in range(MAX_VARINT_BYTES):
            (byte,) = self.take(name, 1)
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                return in_range(name, value, least, most)
        raise StreamError(f"the header's {name} is longer than {MAX_VARINT_BYTES} bytes")


def in_range(name: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise StreamError(f"the {name} is {value}, and the format allows {least} to {most}")
    return value
