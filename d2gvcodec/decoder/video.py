"""The object that `d2gvcodec.open` returns."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self
from weakref import WeakSet

import numpy as np

from d2gvcodec.decoder.output import Crop, Output, plan_output, plan_view
from d2gvcodec.decoder.pipeline import Decoder
from d2gvcodec.decoder.sound import StreamSound
from d2gvcodec.errors import D2gvError, OptionError
from d2gvcodec.options import as_written, is_number
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.sound import SAMPLE_RATE


class Video:
    """An open stream. `len(video)` counts its frames, and iterating draws them.

    Use it from one thread at a time. It survives a fork, and can be pickled if it came from a path or an address.
    """

    audio_rate = SAMPLE_RATE  # samples a second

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
        self,
        index: float | Fraction,
        *,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        crop: Crop | None = None,
    ) -> Frame:
        """One frame, counted from 0. An index such as 17.5 draws the scene between two frames."""
        self._check_open()
        return self._decoder.frame(self._time_of(index), plan_view(self.format, scale, size, crop))

    def batch(
        self,
        indices: Iterable[float | Fraction],
        *,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        crop: Crop | None = None,
    ) -> np.ndarray:
        """These frames, in this order, as RGB in one (frames, height, width, 3) uint8 array."""
        self._check_open()
        listed = _plain(indices)
        if not isinstance(listed, Iterable) or isinstance(listed, str | bytes):
            raise OptionError(f"a batch takes a sequence of frame numbers, such as [0, 8, 16], not {indices!r}")
        return self._decoder.batch(list(map(self._time_of, listed)), plan_view(self.format, scale, size, crop))

    def frames(
        self,
        *,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        crop: Crop | None = None,
        fps: Fraction | float | str | None = None,
        skip: int = 0,
        frames: int | None = None,
    ) -> Iterator[Frame]:
        """Frames in order, drawn in parallel. `skip` and `frames` count at the rate `fps`."""
        self._check_open()
        chosen = plan_output(
            self.format, len(self), scale=scale, size=size, crop=crop, fps=fps, skip=skip, frames=frames
        )
        return self._run(chosen)

    def audio(self, *, skip: int = 0, frames: int | None = None) -> np.ndarray | None:
        """The sound during these frames, as (samples, channels) float32 at `audio_rate`. None for a silent stream."""
        self._check_open()
        output = plan_output(self.format, len(self), skip=skip, frames=frames)
        if self._decoder.stream.header.sound is None:
            return None
        sound = StreamSound(self._decoder.stream, self._decoder.damage, output)
        samples, done = np.empty((sound.length, sound.channels.count), np.float32), 0
        for block in sound.samples():
            samples[done : done + len(block)] = block
            done += len(block)
        return samples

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

    def __reduce__(self) -> tuple[Any, ...]:
        self._check_open()
        return _open_again, (self._decoder.opener(), self.damaged)

    def _time_of(self, index: Any) -> Fraction:
        index = _plain(index)
        if not is_number(index) or not 0 <= index <= len(self) - 1:
            raise OptionError(f"there is no frame {index!r}: the video has frames 0 to {len(self) - 1}")
        return as_written(index)

    def _run(self, output: Output) -> Iterator[Frame]:
        """A forked process has none of the threads that draw ahead, so it starts again from the next frame."""
        left = output.numbers
        while left:
            self._check_open()
            process, run = os.getpid(), self._decoder.frames(replace(output, numbers=left))
            self._runs.add(run)
            for frame in run:
                left = left[1:]
                yield frame
                if process != os.getpid():
                    break
        self._check_open()  # a run that closing ended must not pass for a whole one

    def _check_open(self) -> None:
        if self._closed:
            raise D2gvError(f"{self._decoder.stream.source.name}: the video is closed")
        self._decoder.follow_fork()


def _open_again(opener: Callable[[], Decoder], damaged: bool) -> Video:
    decoder = opener()
    decoder.damage.found = damaged
    return Video(decoder)


def _plain(value: Any) -> Any:
    """Python's own numbers for an array or a tensor."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, np.generic) else value
