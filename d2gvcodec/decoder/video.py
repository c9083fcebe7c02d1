"""The object that `d2gvcodec.open` returns."""

from collections.abc import Generator, Iterator
from fractions import Fraction
from typing import Self
from weakref import WeakSet

from d2gvcodec.decoder.output import plan_output, resized
from d2gvcodec.decoder.pipeline import Decoder
from d2gvcodec.errors import D2gvError, OptionError
from d2gvcodec.options import as_written, is_number
from d2gvcodec.picture import Frame, VideoFormat


class Video:
    """An open stream. `len(video)` counts its frames, and iterating draws them. Use it from one thread at a time."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._runs: WeakSet[Generator[Frame, None, None]] = WeakSet()
        self._closed = False

    @property
    def format(self) -> VideoFormat:
        """The format at which the video was encoded."""
        return self._decoder.format

    @property
    def damaged(self) -> bool:
        """Whether damage has been met so far. A stream that is only cut short is not damaged."""
        return self._decoder.damage.found

    def frame(
        self, index: float | Fraction, *, scale: float | None = None, size: tuple[int, int] | None = None
    ) -> Frame:
        """One frame, counted from 0. An index such as 17.5 draws the scene between two frames."""
        self._check_open()
        if not is_number(index) or not 0 <= index <= len(self) - 1:
            raise OptionError(f"there is no frame {index!r}: the video has frames 0 to {len(self) - 1}")
        return self._decoder.frame(as_written(index), resized(self.format, scale, size))

    def frames(
        self,
        *,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        fps: Fraction | float | str | None = None,
        skip: int = 0,
        frames: int | None = None,
    ) -> Iterator[Frame]:
        """Frames in order, drawn in parallel. `skip` and `frames` count at the rate `fps`."""
        self._check_open()
        output = plan_output(self.format, len(self), scale=scale, size=size, fps=fps, skip=skip, frames=frames)
        run = self._decoder.frames(output)
        self._runs.add(run)
        return self._while_open(run)

    def close(self) -> None:
        self._closed = True
        for run in list(self._runs):
            run.close()
        self._decoder.close()

    def __len__(self) -> int:
        return self._decoder.timeline.frames

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _while_open(self, run: Iterator[Frame]) -> Iterator[Frame]:
        yield from run
        self._check_open()  # a run that closing ended must not pass for a whole one

    def _check_open(self) -> None:
        if self._closed:
            raise D2gvError(f"{self._decoder.stream.source.name}: the video is closed")
