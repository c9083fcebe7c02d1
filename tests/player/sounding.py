"""Small streams with sound."""

import io
from dataclasses import replace
from fractions import Fraction

import numpy as np

from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.bitstream.sound_syntax import Piece
from d2gvcodec.media.opus import OpusEncoder
from d2gvcodec.sound import SAMPLE_RATE
from tests.streams import FORMAT, drawable_gops, stream_of

RATE = 10  # frames a second
GOP_FRAMES = 100
PACKETS_A_SECOND = 50


def tones(seconds, spans, channels=1):
    """Silence, with a tone of 1 kHz and a power of 1/8 between each pair of seconds."""
    times = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    heard = sum(((start <= times) & (times < end) for start, end in spans), np.zeros(len(times)))
    return np.tile(0.5 * heard * np.sin(2000 * np.pi * times), (channels, 1)).T.astype(np.float32)


def long_sound(seconds, ending):
    """One piece, which is silent until these samples, of whole seconds, end it."""
    encoder = OpusEncoder(1, 32_000)
    packets = list(encoder.encode([np.zeros((SAMPLE_RATE, 1), np.float32), ending]))
    spool = SoundSpool(io.BytesIO(), encoder.channels)
    silence = (seconds - 1 - len(ending) // SAMPLE_RATE) * PACKETS_A_SECOND
    spool.add_packets([packets[PACKETS_A_SECOND // 2]] * silence + packets)
    spool.pieces.append(Piece(0, encoder.pre_skip, seconds * SAMPLE_RATE))
    return spool


def sounding_stream(folder, seconds, sound, rate=RATE):
    frames = round(seconds * rate)
    (gop,) = drawable_gops([min(frames, GOP_FRAMES)])
    path = folder / "sounding.d2gv"
    path.write_bytes(stream_of([gop] * (frames // gop.frames), replace(FORMAT, rate=Fraction(rate)), sound=sound))
    return path
