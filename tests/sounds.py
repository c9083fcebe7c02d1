"""Sound made without a source, and ways to find beeps in it."""

import io

import numpy as np

from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.bitstream.sound_syntax import Piece
from d2gvcodec.media.opus import OpusEncoder
from d2gvcodec.sound import SAMPLE_RATE

BEEP_SECONDS = 0.04


def beeps(seconds, at, channels=1, rate=SAMPLE_RATE):
    """Silence, with a tone of 1 kHz that starts at each of these seconds."""
    samples = np.zeros((round(seconds * rate), channels), np.float32)
    tone = 0.5 * np.cos(2 * np.pi * 1000 * np.arange(round(BEEP_SECONDS * rate)) / rate)
    for second in at:
        place = samples[round(second * rate) :][: len(tone)]
        place[:] = tone[: len(place), None]
    return samples


def beep_times(samples):
    """The seconds at which beeps start."""
    loud = np.flatnonzero(np.abs(samples).max(axis=1) > 0.15)
    return (loud[np.diff(loud, prepend=-SAMPLE_RATE) > SAMPLE_RATE / 100] / SAMPLE_RATE).tolist()


def coded_sound(samples, start=0, bitrate=32_000):
    """For `stream_of`. `samples` is (count, channels), and is heard from the sample `start`."""
    encoder = OpusEncoder(samples.shape[1], bitrate * samples.shape[1])
    spool = SoundSpool(io.BytesIO(), encoder.channels)
    spool.add_packets(encoder.encode([samples]))
    spool.pieces.append(Piece(start, encoder.pre_skip, len(samples)))
    return spool
