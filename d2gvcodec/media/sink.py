"""What every destination of frames and sound shares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Protocol, Self

import numpy as np

from d2gvcodec.files.atomic import OutputError, write_errors
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.sound import Channels


class Sound(Protocol):
    @property
    def channels(self) -> Channels: ...

    @property
    def length(self) -> int: ...

    def samples(self) -> Iterator[np.ndarray]:
        """`length` in all."""

    def packets(self, pre_skip: int) -> Iterator[bytes] | None:
        """The same as Opus packets that start this many samples early, if there are such to be copied."""


class Sink(ABC):
    """Takes frames of one format. The output gets its name when the `with` block ends without an exception."""

    def __init__(self, name: str, format: VideoFormat) -> None:
        self.name = name
        self.format = format
        self.frames_written = 0

    def write(self, frame: Frame) -> None:
        """Adds a frame. Its arrays may be reused as soon as this returns."""
        if [(plane.shape, plane.dtype) for plane in frame.planes] != [
            (shape, self.format.dtype) for shape in self.format.plane_shapes
        ]:
            raise OutputError(f"{self.name}: frame {self.frames_written + 1} does not have the output's format")
        with write_errors(self.name):
            self._write(frame)
        self.frames_written += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            self._discard()
            return
        try:
            with write_errors(self.name):
                self._commit()
        except BaseException:
            self._discard()
            raise

    @abstractmethod
    def _write(self, frame: Frame) -> None: ...

    @abstractmethod
    def _commit(self) -> None: ...

    @abstractmethod
    def _discard(self) -> None: ...
