"""A file's main sound track, at any rate and in any layout, as samples that are in step with its frames."""

from collections.abc import Iterator
from itertools import chain, groupby, pairwise
from typing import BinaryIO

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition

from d2gvcodec.media.demuxing import open_container
from d2gvcodec.media.opus import LAYOUTS, from_av_frame
from d2gvcodec.media.source import WarnOnce
from d2gvcodec.media.time_map import TimeMap
from d2gvcodec.sound import MAX_CHANNELS, SAMPLE_RATE, Block, gapless

# Timestamps are rounded, and some jitter. So a small error is mended only when it lasts.
_UNHEARD_ERROR = 0.008  # seconds
_LASTING_FRAMES = 4
_PLAIN_ERROR = 0.05  # seconds; it is mended at once
_MARGIN = 1  # seconds that are resampled on each side of what is wanted
_SIDE_TRACKS = Disposition.comment | Disposition.visual_impaired | Disposition.hearing_impaired
_DAMAGED = "its audio is damaged or cut short; what cannot be decoded is silent"


def main_sound(container: InputContainer) -> av.AudioStream | None:
    """Of those that can be decoded: not a commentary, then the one marked as default, then the first."""
    tracks = [
        track
        for track in container.streams.audio
        if track.codec_context is not None and track.codec_context.sample_rate and track.codec_context.channels
    ]
    return min(
        tracks,
        key=lambda track: (bool(track.disposition & _SIDE_TRACKS), not track.disposition & Disposition.default),
        default=None,
    )


class SoundSource:
    """It reads the file anew, so it is for when no more frames are wanted."""

    def __init__(self, file: BinaryIO, name: str, track: av.AudioStream, times: TimeMap, is_retimed: bool) -> None:
        self.channels = min(track.codec_context.channels, MAX_CHANNELS)
        self._file, self._index, self._times, self._is_retimed = file, track.index, times, is_retimed
        self._warn = WarnOnce(name)

    def samples(self, span: range) -> Iterator[np.ndarray]:
        """From the span's start, with silence in any gap, up to the span's end or the sound's."""
        if self._is_retimed and not self._times.is_even:
            self._warn("its audio is left out, since --fps changes the speed of the pictures")
            return
        with open_container(self._file, self._warn.name) as container:
            yield from gapless(self._blocks(container, span), span, self.channels, to_the_end=False)

    def _blocks(self, container: InputContainer, span: range) -> Iterator[Block]:
        placed = self._placed(self._frames(container), span.start / SAMPLE_RATE, span.stop / SAMPLE_RATE)
        for _, run in groupby(placed, lambda item: item[0]):
            _, seconds, first = next(run)
            time = round(seconds * SAMPLE_RATE)
            for samples in self._converted(first, (frame for _, _, frame in run)):
                yield time, samples
                time += len(samples)

    def _frames(self, container: InputContainer) -> Iterator[av.AudioFrame]:
        track = container.streams[self._index]
        assert isinstance(track, av.AudioStream)
        try:
            for packet in container.demux(track):
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    self._warn(_DAMAGED)
        except av.FFmpegError:
            self._warn(_DAMAGED)

    def _placed(
        self, frames: Iterator[av.AudioFrame], start: float, stop: float
    ) -> Iterator[tuple[int, float, av.AudioFrame]]:
        """The frames near a span of seconds. Each comes after its time, and the number of its unbroken run."""
        run, time, stretch, strays, kind = 0, 0.0, 0, 0, None
        for frame, following in pairwise(chain(frames, [None])):
            assert frame is not None
            stated = time
            if frame.time is not None and not self._is_stray(frame, following, time, stretch):
                stated, stretch = self._times.place(frame.time, time, stretch)
            strays = strays + 1 if abs(stated - time) > _UNHEARD_ERROR else 0
            before, kind = kind, (frame.sample_rate, frame.format.name, frame.layout.name)
            if kind != before or strays >= _LASTING_FRAMES or abs(stated - time) > _PLAIN_ERROR:
                run, time, strays = run + 1, stated, 0
            end = time + frame.samples / frame.sample_rate
            if end > start - _MARGIN and time < stop + _MARGIN:
                yield run, time, frame
            time = end

    def _is_stray(self, frame: av.AudioFrame, following: av.AudioFrame | None, time: float, stretch: int) -> bool:
        """Whether the frame's timestamp is wild, by the evidence of the next, which goes on from `time`."""
        if following is None or following.time is None or frame.time is None:
            return False
        duration = frame.samples / frame.sample_rate
        if abs(following.time - frame.time - duration) <= _PLAIN_ERROR:
            return False
        return abs(self._times.place(following.time, time, stretch)[0] - time - duration) <= _PLAIN_ERROR

    def _converted(self, first: av.AudioFrame, rest: Iterator[av.AudioFrame]) -> Iterator[np.ndarray]:
        layout = LAYOUTS[self.channels - 1]
        mixes = _can_mix(first, layout)
        if not mixes:
            self._warn(f"its {first.layout.nb_channels} audio channels have no known layout; the first are kept")
        resampler = av.AudioResampler("flt", layout if mixes else first.layout, SAMPLE_RATE)
        for frame in chain([first], rest, [None]):
            if frame is not None:
                frame.pts = None  # they are known to follow one another
            for converted in filter(None, resampler.resample(frame)):
                samples = np.nan_to_num(from_av_frame(converted)[:, : self.channels], posinf=1, neginf=-1)
                yield np.pad(samples, ((0, 0), (0, self.channels - samples.shape[1]))) if not mixes else samples


def _can_mix(frame: av.AudioFrame, layout: str) -> bool:
    trial = av.AudioFrame(format="flt", layout=frame.layout, samples=1)
    trial.sample_rate = SAMPLE_RATE
    try:
        av.AudioResampler("flt", layout, SAMPLE_RATE).resample(trial)
    except av.FFmpegError:
        return False
    return True
