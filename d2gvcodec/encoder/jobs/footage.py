"""The frames to encode, as GoPs: read once, or as often as rate control needs."""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path

import numpy as np

from d2gvcodec.bitstream.header import MAX_FRAMES
from d2gvcodec.errors import D2gvWarning, InputError
from d2gvcodec.files.atomic import write_errors
from d2gvcodec.media import Source
from d2gvcodec.picture import Frame

Reopen = Callable[[], Source]


@dataclass(frozen=True)
class Gop:
    frames: list[Frame]
    digest: str  # of its format and pixels
    first: int  # frame of the excerpt

    @classmethod
    def of(cls, frames: list[Frame], first: int) -> "Gop":
        digest = hashlib.sha256(repr(frames[0].format).encode())
        for samples in _samples(frames):
            digest.update(samples)
        return cls(frames, digest.hexdigest(), first)


def numbered(groups: Iterable[list[Frame]]) -> Iterator[Gop]:
    first = 0
    for frames in groups:
        yield Gop.of(frames, first)
        first += len(frames)


@dataclass(frozen=True)
class Excerpt:
    """The part of a source that --skip and --frames choose."""

    skip: int = 0
    frames: int | None = None

    def take(self, source: Source) -> Iterator[Frame]:
        number = 0
        for number, frame in enumerate(source, 1):
            if number > self.skip + MAX_FRAMES:
                raise InputError(f"{source.name}: a stream holds at most {MAX_FRAMES} frames; use --frames and --skip")
            if number > self.skip:
                yield frame
            if number - self.skip == self.frames:
                return
        if number <= self.skip:
            raise InputError(f"{source.name}: --skip {self.skip} leaves nothing, since it ends after frame {number}")

    def likely_length(self, source: Source) -> int | None:
        if source.frame_count is None:
            return self.frames
        return min(max(source.frame_count - self.skip, 0), self.frames or MAX_FRAMES)


class Footage:
    """GoPs that can be read again: from the source, if `reopen` can give it, or else from a copy on disk."""

    def __init__(self, source: Source, excerpt: Excerpt, reopen: Reopen | None, folder: Path) -> None:
        self.name, self.format = source.name, source.format
        self.lengths: list[int] = []
        self._digests: list[str] = []
        self._excerpt, self._reopen, self._folder = excerpt, reopen, folder
        with write_errors(folder):  # a file with no name, so even `kill -9` frees its space
            self._copy = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def close(self) -> None:
        with suppress(OSError):  # a full disk was reported when it was found
            self._copy.close()

    def add(self, gop: Gop) -> None:
        self.lengths.append(len(gop.frames))
        self._digests.append(gop.digest)
        if self._reopen is None:
            with write_errors(self._folder):
                self._copy.writelines(_samples(gop.frames))
                self._copy.flush()

    def frames_in(self, numbers: Iterable[int]) -> int:
        return sum(self.lengths[number] for number in numbers)

    def gops(self, numbers: Sequence[int]) -> Iterator[Gop]:
        """The GoPs with these numbers, which must rise."""
        with closing(self._from_source(numbers, self._reopen) if self._reopen else self._from_copy(numbers)) as groups:
            for number, frames in zip(numbers, groups, strict=True):
                if not frames or (gop := Gop.of(frames, sum(self.lengths[:number]))).digest != self._digests[number]:
                    raise InputError(f"{self.name}: changed while it was being encoded; run the command again")
                yield gop

    def _from_source(self, numbers: Sequence[int], reopen: Reopen) -> Generator[list[Frame], None, None]:
        starts, position = list(accumulate(self.lengths, initial=0)), 0
        with _already_warned():
            source = reopen()
        with source:
            frames = self._excerpt.take(source)
            for number in numbers:
                with _already_warned():
                    group = list(islice(frames, starts[number] - position, starts[number + 1] - position))
                position = starts[number + 1]
                yield group

    def _from_copy(self, numbers: Sequence[int]) -> Generator[list[Frame], None, None]:
        starts, shapes, dtype = list(accumulate(self.lengths, initial=0)), self.format.plane_shapes, self.format.dtype
        frame_bytes = sum(rows * columns for rows, columns in shapes) * dtype.itemsize

        def read_plane(shape: tuple[int, int]) -> np.ndarray:
            return np.frombuffer(bytearray(self._copy.read(shape[0] * shape[1] * dtype.itemsize)), dtype).reshape(shape)

        for number in numbers:
            self._copy.seek(starts[number] * frame_bytes)
            yield [Frame(tuple(map(read_plane, shapes)), self.format) for _ in range(self.lengths[number])]


def can_reopen(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and source != "-" and os.path.isfile(source)


def _samples(frames: list[Frame]) -> Iterator[memoryview]:
    return (np.ascontiguousarray(plane).data for frame in frames for plane in frame.planes)


@contextmanager
def _already_warned() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", D2gvWarning)
        yield
