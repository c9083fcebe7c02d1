"""What every source of bytes offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from d2gvcodec.errors import D2gvError, InputError

Span = tuple[int, int]  # the first byte, and one past the last


class ByteSource(ABC):
    """Bytes that any thread can read at any position."""

    name: str  # for messages
    size: int | None  # None until the end has been seen
    free_gap = 0  # bytes between two spans that are cheaper to read than to skip

    @abstractmethod
    def read(self, start: int, stop: int) -> bytes:
        """Fewer bytes than asked for mean that the source ends there."""

    @abstractmethod
    def close(self) -> None: ...

    def measure(self, limit: int) -> int:
        """The size, or `limit` if that is less. Nothing past the limit is read to find out."""
        assert self.size is not None
        return min(self.size, limit)

    def read_spans(self, spans: Sequence[Span]) -> list[bytes]:
        return [self.read(*span) for span in spans]


@contextmanager
def read_errors(name: str) -> Iterator[None]:
    try:
        yield
    except D2gvError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot read: {getattr(error, 'strerror', None) or error}") from error
