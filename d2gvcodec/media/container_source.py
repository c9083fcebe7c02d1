"""Every source that FFmpeg decodes for us: containers, bare streams, pictures and numbered pictures."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from itertools import islice, pairwise
from typing import BinaryIO

import av
from av.format import Flags

from d2gvcodec.errors import InputError
from d2gvcodec.media.av_frames import FrameImporter
from d2gvcodec.media.demuxing import choose_video, decode, decode_targa, is_cover_art, open_container, packets
from d2gvcodec.media.diagnosis import is_mp4
from d2gvcodec.media.orientation import Orientation
from d2gvcodec.media.pattern import Pattern
from d2gvcodec.media.source import DEFAULT_RATE, Frames, Source, WarnOnce, assume_rate, warn
from d2gvcodec.media.timing import Timed, at_constant_rate, choose_rate
from d2gvcodec.media.uniform import FirstFormat, in_first_format
from d2gvcodec.picture import Frame

_PACKETS_FOR_RATE = 1000  # the timestamps of this many decide the frame rate
_REORDERED_PACKETS = 16  # at most; near the end of a sample, earlier pictures may still be to come
_LONGEST_GAP = 3600  # seconds between two frames; more is a fault of the clock
_LONGEST_BROADCAST_GAP = 10  # the same in formats such as MPEG-TS, whose clock may jump
_BYTES_TO_RECOGNISE = 16 << 20


def read_container(file: BinaryIO, name: str, rate: Fraction | None) -> Source:
    """Reads a seekable file. With `rate`, each picture is one frame, whatever its timestamp."""
    keeps_time = rate is None
    rate = rate or _measure_rate(file, name)
    with ExitStack() as resources:
        container = resources.enter_context(open_container(file, name))
        video = choose_video(container, name)
        seconds = (container.duration or 0) / av.time_base
        frame_count = (round(seconds * rate) if keeps_time else 0) or video.frames or None
        source = Source(name, _frames(video, rate, keeps_time, WarnOnce(name)), frame_count)
        _warn_of_other_streams(video, name)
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


def read_numbered_pictures(pattern: Pattern, name: str, rate: Fraction | None) -> Source:
    numbers = pattern.existing_numbers()
    if not numbers:
        raise InputError(f"{name}: no file has this name or fits it as a pattern")
    if missing := [earlier + 1 for earlier, later in pairwise(numbers) if later > earlier + 1]:
        warn(name, f"the numbers have gaps, the first at {missing[0]}; the files that exist follow one another")
    importer = FrameImporter(rate or assume_rate(name), WarnOnce(name))
    frames = (_read_picture(pattern.path(number), importer) for number in numbers)
    return Source(name, in_first_format(name, frames), len(numbers))


def _read_picture(path: str, importer: FrameImporter) -> Frame:
    importer.orientation = Orientation()
    with _read_errors(path), open(path, "rb") as file:
        if path.lower().endswith(".tga"):  # it has no signature to be recognised by
            return importer.convert(decode_targa(file.read(), path), None)
        with open_container(file, path) as container:
            video = choose_video(container, path)
            return importer.convert(next(decode(video, WarnOnce(path))), _fraction(video.sample_aspect_ratio))


@contextmanager
def _read_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"{name}: cannot read: {error.strerror or error}") from error


def _measure_rate(file: BinaryIO, name: str) -> Fraction:
    with open_container(file, name) as container:
        video = choose_video(container, name)
        stamps = [(packet.pts, packet.dts, packet.duration) for packet in islice(packets(video), _PACKETS_FOR_RATE)]
        if container.format.name.endswith(("_pipe", "mjpeg")):  # pictures, for which FFmpeg makes up a rate
            return DEFAULT_RATE if len(stamps) == 1 else assume_rate(name)
        unit = _fraction(video.time_base)
        times = [tick * unit for tick in _ticks(stamps)] if unit and _has_clock(video) else []
        declared = [rate for rate in map(_fraction, (video.guessed_rate, video.average_rate)) if rate and rate > 0]
        return choose_rate(times, declared) or assume_rate(name)


def _ticks(stamps: list[tuple[int | None, int | None, int | None]]) -> list[int]:
    """When pictures are shown, from their packets' (pts, dts, duration). Some containers store only the dts."""
    ticks = sorted(pts for pts, _, _ in stamps if pts is not None)
    if len(ticks) < len(stamps):
        ticks = [dts for _, dts, _ in stamps if dts is not None]
    if len(stamps) == _PACKETS_FOR_RATE:
        return ticks[:-_REORDERED_PACKETS]
    if len(ticks) == 1 and (duration := stamps[0][2]):
        return [0, duration]
    return ticks


def _fraction(ratio: Fraction | None) -> Fraction | None:
    """PyAV 19 has a ratio type of its own, which must not reach a format."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio else None


def _has_clock(video: av.VideoStream) -> bool:
    return not _format_has(video, Flags.no_timestamps)


def _format_has(video: av.VideoStream, flag: Flags) -> bool:
    return bool(video.container.format.flags & flag.value)  # type: ignore[operator]


def _frames(video: av.VideoStream, rate: Fraction, keeps_time: bool, warn_once: WarnOnce) -> Frames:
    importer, first_format = FrameImporter(rate, warn_once), FirstFormat(warn_once.name)
    aspect = _fraction(video.sample_aspect_ratio)
    tick = _fraction(video.time_base) if keeps_time and _has_clock(video) else None

    def timed(picture: av.VideoFrame) -> Timed[Frame]:
        stamp, duration = picture.best_effort_timestamp, picture.duration
        frame = first_format.apply(importer.convert(picture, aspect))
        return Timed(frame, None, None) if stamp is None or not tick else Timed(frame, stamp * tick, duration * tick)

    longest_gap = _LONGEST_BROADCAST_GAP if _format_has(video, Flags.ts_discont) else _LONGEST_GAP
    with _read_errors(warn_once.name):
        yield from at_constant_rate(map(timed, decode(video, warn_once)), rate, longest_gap, warn_once)


def _warn_of_other_streams(video: av.VideoStream, name: str) -> None:
    others = {s.type for s in video.container.streams if s.index != video.index and not is_cover_art(s)}
    words = {"audio": "audio", "subtitle": "subtitles", "video": "other video streams"}
    if left_out := [word for kind, word in words.items() if kind in others]:
        verb = "is" if left_out == ["audio"] else "are"
        warn(name, f"its {' and '.join(left_out)} {verb} left out; only the main video is encoded")
