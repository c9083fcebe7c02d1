"""A source's sound, coded for its stream."""

import math
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.bitstream.sound_syntax import Piece
from d2gvcodec.encoder.settings import LEAST_AUDIO_BITRATE, EncodeOptions
from d2gvcodec.errors import D2gvWarning
from d2gvcodec.files.atomic import write_errors
from d2gvcodec.media import Source
from d2gvcodec.sound import sample_at

USUAL_BITRATES = {1: 48_000, 2: 64_000}  # by the number of channels
CHANNEL_BITRATE = 24_000  # for more of them
MOST_SHARE = 1 / 3  # of --bitrate, unless --audio-bitrate asks for more


@contextmanager
def coded_sound(video: Source, frames: int, options: EncodeOptions, scratch: Path) -> Iterator[SoundSpool | None]:
    """The sound of the frames that the options chose, all of which have been read."""
    if video.sound is None or options.no_audio:
        yield None
        return
    from d2gvcodec.media import opus

    bitrate = options.audio_bitrate or _usual_bitrate(video.sound.channels, options.bitrate)
    if bitrate < LEAST_AUDIO_BITRATE or bitrate >= (options.bitrate or math.inf):
        warn_of_no_room(video.name)
        yield None
    elif not opus.is_available():
        _warn(video.name, f"this build of PyAV has no {opus.CODEC}")
        yield None
    else:
        start, encoder = sample_at(options.skip, video.format.rate), opus.OpusEncoder(video.sound.channels, bitrate)
        span = range(start, start + sample_at(frames, video.format.rate))
        with tempfile.TemporaryFile(dir=scratch) as file:
            spool = SoundSpool(file, encoder.channels)
            with write_errors(scratch):
                spool.add_packets(encoder.encode(video.sound.samples(span)))
            spool.pieces.append(Piece(0, encoder.pre_skip, encoder.length))
            yield spool if encoder.length else None


def warn_of_no_room(name: str) -> None:
    _warn(name, "--bitrate is too low for both it and the pictures")


def _usual_bitrate(channels: int, whole_bitrate: float | None) -> float:
    return min(USUAL_BITRATES.get(channels, channels * CHANNEL_BITRATE), MOST_SHARE * (whole_bitrate or math.inf))


def _warn(name: str, reason: str) -> None:
    warnings.warn(f"{name}: its audio is left out, since {reason}", D2gvWarning, stacklevel=2)
