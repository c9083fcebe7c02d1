"""Streams -> clips -> a draft -> a stream."""

import math
import os
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import accumulate
from typing import IO

from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.editor.clip import Clip
from d2gvcodec.editor.draft import Draft
from d2gvcodec.editor.joining import check_joinable, joined_channels
from d2gvcodec.errors import D2gvWarning, OptionError, StreamError
from d2gvcodec.files import Location, is_address, open_bytes
from d2gvcodec.files.atomic import AtomicFile, check_output, is_pipe_or_device, write_errors
from d2gvcodec.files.standard_output import check_standard_output, standard_output
from d2gvcodec.options import as_written, at_most_one, check_share, check_whole, parse_bitrate
from d2gvcodec.sound import sample_at


@dataclass(frozen=True)
class CutResult:
    frames: int
    size: int  # of the stream, in bytes
    bitrate: float  # bits a second
    damaged: bool  # whether an input was; what the damage cost is left out


def cut(
    inputs: Location | Sequence[Location],
    output: str | os.PathLike[str],
    *,
    skip: int = 0,
    frames: int | None = None,
    keep: float | None = None,
    max_bytes: int | None = None,
    bitrate: float | str | None = None,
    overwrite: bool = False,
) -> CutResult:
    """Joins the inputs, trims the result, and shrinks it to at most one budget. It copies packets, and never trains.

    An input is what `open` takes. The options are those of d2gv-cut.
    """
    check_whole("--skip", skip, 0)
    check_whole("--frames", frames, 1)
    at_most_one(keep=keep, bytes=max_bytes, bitrate=bitrate)
    check_share("--keep", keep)
    check_whole("--bytes", max_bytes, 0)
    bits_a_second = None if bitrate is None else as_written(parse_bitrate(bitrate))
    locations, output = _listed(inputs), os.fspath(output)
    scratch = _check_output(output, locations, overwrite)
    with ExitStack() as resources:
        streams = [StreamReader(resources.enter_context(closing(open_bytes(location)))) for location in locations]
        check_joinable(streams)
        clips = _choose_clips(streams, int(skip), frames)
        length = sum(len(clip.frames) for clip in clips)
        seconds = length / streams[0].header.format.rate
        resources.enter_context(write_errors(output))
        sound_spool, packet_spool = (resources.enter_context(tempfile.TemporaryFile(dir=scratch)) for _ in range(2))
        draft = Draft(clips, _copy_sound(clips, sound_spool))
        lone = clips[0].stream if len(clips) == 1 and not clips[0].is_trimmed else None
        if keep is not None and keep < 1:
            _fit(draft, math.floor(as_written(keep) * (lone.held_bytes if lone else draft.size)), lone, output)
        elif bits_a_second is not None:
            _fit(draft, math.floor(bits_a_second * seconds / 8), lone, output)
        elif max_bytes is not None:
            _fit(draft, int(max_bytes), lone, output)
        packets = draft.gather(packet_spool)
        with standard_output(scratch) if output == "-" else AtomicFile(output, overwrite=overwrite) as file:
            size = draft.plan().write(file, packets, draft.sound.chunks() if draft.sound else ())
    return CutResult(length, size, float(8 * size / seconds), any(clip.damage.found for clip in clips))


def _listed(inputs: Location | Sequence[Location]) -> list[Location]:
    locations = list(inputs) if isinstance(inputs, Sequence) and not isinstance(inputs, str | bytes) else [inputs]
    if not locations:
        raise OptionError("there is no input to cut")
    if locations.count("-") > 1:
        raise OptionError("standard input can be only one of the inputs")
    return locations


def _check_output(output: str, locations: list[Location], overwrite: bool) -> str | None:
    """Returns the folder for temporary files: the output's, which must have room for it, or else the system's."""
    if output == "-":
        check_standard_output()
        return None
    paths = [os.fspath(each) for each in locations if isinstance(each, str | os.PathLike) and not is_address(each)]
    check_output(output, overwrite, paths)
    return None if is_pipe_or_device(output) else os.path.dirname(os.path.realpath(output))


def _choose_clips(streams: list[StreamReader], skip: int, frames: int | None) -> list[Clip]:
    starts = list(accumulate((sum(stream.header.gop_frames) for stream in streams), initial=0))
    wanted = range(starts[-1])[skip:][:frames]
    if not wanted:
        have = "the video has" if len(streams) == 1 else "the inputs have"
        raise OptionError(f"--skip {skip} leaves nothing: {have} {starts[-1]} frame{'s' * (starts[-1] > 1)}")
    clips = []
    for stream, start, stop in zip(streams, starts, starts[1:], strict=False):
        if own := range(max(wanted.start, start) - start, min(wanted.stop, stop) - start):
            stream.take_prefix()
            clips.append(Clip(stream, own))
    return clips


def _copy_sound(clips: list[Clip], file: IO[bytes]) -> SoundSpool | None:
    channels, rate = joined_channels([clip.stream for clip in clips]), clips[0].header.format.rate
    if channels is None:
        return None
    spool, frame = SoundSpool(file, channels), 0
    for clip in clips:  # each is placed by its frames' numbers, so rounding never adds up
        clip.copy_sound(spool, range(sample_at(frame, rate), sample_at(frame + len(clip.frames), rate)))
        frame += len(clip.frames)
    return spool if spool.pieces else None


def _fit(draft: Draft, limit: int, lone: StreamReader | None, output: str) -> None:
    """A `lone` stream that is not trimmed keeps the pictures that a decoder gets from the same budget."""
    if limit < draft.header_bytes:
        raise StreamError(
            f"{output}: the budget is {limit} bytes, less than the header, which needs {draft.header_bytes}"
        )
    if draft.sound and not draft.sound_fits(limit):
        message = f"{output}: the audio is left out, since {limit} bytes cannot hold both it and the first layers"
        warnings.warn(message, D2gvWarning, stacklevel=3)
        draft.sound = None
    elif lone:
        draft.end_at(limit)
    draft.shrink(limit)
