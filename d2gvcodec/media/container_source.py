"""Every file that FFmpeg decodes for us: containers, bare streams and pictures."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from typing import BinaryIO

import av

from d2gvcodec.media.av_frames import FrameImporter
from d2gvcodec.media.clock import Clock
from d2gvcodec.media.cropping import Crop
from d2gvcodec.media.decoding import decode
from d2gvcodec.media.demuxing import Track, find_video, is_cover_art, open_container, read_errors
from d2gvcodec.media.diagnosis import is_mp4
from d2gvcodec.media.pyav import fraction, stated_crop
from d2gvcodec.media.sound_source import SoundSource, main_sound
from d2gvcodec.media.source import ALPHA_LEFT_OUT, DEFAULT_RATE, Frames, Source, WarnOnce, warn
from d2gvcodec.media.still_source import read_photograph
from d2gvcodec.media.time_map import TimeMap
from d2gvcodec.media.timing import Timed, at_constant_rate
from d2gvcodec.media.uniform import FirstFormat, in_first_format
from d2gvcodec.picture import Frame

_BYTES_TO_RECOGNISE = 16 << 20


def read_container(file: BinaryIO, name: str, rate: Fraction | None) -> Source:
    """Reads a seekable file. With `rate`, each picture is one frame, whatever its timestamp."""
    if photograph := read_photograph(file, name, FrameImporter(rate or DEFAULT_RATE, WarnOnce(name))):
        return Source(name, in_first_format(name, [photograph]), 1)
    index, keeps_time = find_video(file, name), rate is None
    rate = rate or _measure_rate(file, name, index)
    with ExitStack() as resources:
        container = resources.enter_context(open_container(file, name))
        track = Track(container, index, file, name)
        seconds = (container.duration or 0) / av.time_base
        frame_count = (round(seconds * rate) if keeps_time else 0) or track.video.frames or None
        times = TimeMap(rate)
        source = Source(name, _frames(track, rate, keeps_time, times), frame_count)
        if audio := main_sound(container):
            source.sound = SoundSource(file, name, audio, times, is_retimed=not keeps_time)
        _warn_of_other_streams(track.video, audio, name)
        return source.owning(resources)


def read_piped_container(pipe: BinaryIO, head: bytes, name: str, rate: Fraction | None) -> Source:
    """Goes through a temporary file, since an index may come last. `head` was already taken from the pipe."""
    with ExitStack() as resources:
        copy = resources.enter_context(tempfile.TemporaryFile())
        copy.write(head + pipe.read(_BYTES_TO_RECOGNISE))
        if more := pipe.read(1):
            copy.flush()
            if not is_mp4(head):
                open_container(copy, name).close()  # an endless pipe of something else must not fill the disk
            copy.seek(0, os.SEEK_END)
            copy.write(more)
            shutil.copyfileobj(pipe, copy)
        copy.flush()
        return read_container(copy, name, rate).owning(resources)


def _measure_rate(file: BinaryIO, name: str, index: int) -> Fraction:
    with open_container(file, name) as container:
        return Clock(Track(container, index, file, name)).measure_rate()


def _frames(track: Track, rate: Fraction, keeps_time: bool, times: TimeMap) -> Frames:
    clock, warn_once = Clock(track), WarnOnce(track.name)
    with read_errors(track.name):
        timed = _timed_frames(track, clock, rate, warn_once)
        if keeps_time:
            with_times = (Timed(each, each.start, each.duration) for each in timed)
            yield from times.following(at_constant_rate(with_times, rate, clock.longest_gap, warn_once))
        else:
            yield from times.following(timed)


def _timed_frames(track: Track, clock: Clock, rate: Fraction, warn_once: WarnOnce) -> Iterator[Timed[Frame]]:
    importer, first_format = FrameImporter(rate, warn_once), FirstFormat(track.name)
    importer.crop, aspect = Crop(*stated_crop(track.video)), fraction(track.video.sample_aspect_ratio)
    if {key.lower(): value for key, value in track.video.metadata.items()}.get("alpha_mode") == "1":
        warn_once(ALPHA_LEFT_OUT)  # WebM keeps it in a layer of its own, which the decoder never shows
    for picture, start, duration in decode(track, warn_once):
        if picture is not None:
            frame = first_format.apply(importer.convert(picture, aspect))
        yield Timed(frame, *clock.times(start, duration))


def _warn_of_other_streams(video: av.VideoStream, audio: av.AudioStream | None, name: str) -> None:
    kept = {stream.index for stream in (video, audio) if stream is not None}
    others = {s.type for s in video.container.streams if s.index not in kept and not is_cover_art(s)}
    if audio is None and "audio" in others:
        warn(name, "its audio is left out, since PyAV's FFmpeg cannot decode it")
        others.remove("audio")
    words = {"audio": "other audio tracks", "subtitle": "subtitles", "video": "other video streams"}
    if left_out := [word for kind, word in words.items() if kind in others]:
        warn(name, f"its {' and '.join(left_out)} are left out; only the main video and audio are encoded")
