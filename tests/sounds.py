"""Sound made without a source, streams that flash and beep, and ways to find both."""

import io

import av
import numpy as np

import d2gvcodec
from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.bitstream.sound_syntax import Piece
from d2gvcodec.media.opus import OpusEncoder, from_av_frame
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer
from d2gvcodec.sound import SAMPLE_RATE
from tests.streams import FORMAT, Gop, stream_of

BEEP_SECONDS = 0.04
DARK, BRIGHT = 30, 220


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


def flash_packets(levels, format):
    """The packets of a GoP whose frames are flat, at these levels of luma."""
    scene = Scene.flat(format.width, format.height, len(levels), (0, 128, 128))
    scene.lighting[:, 0] = 256 * np.asarray(levels, int)
    return write_packets(scene, [Layer(np.arange(0))])


def flash_stream(frames, at, format=FORMAT, keyint=10, channels=1):
    """Dark frames, with a flash and a beep at each of these. No channels make it silent."""
    levels = np.where(np.isin(np.arange(frames), at), BRIGHT, DARK)
    parts = np.split(levels, range(keyint, frames, keyint))
    samples = beeps(float(frames / format.rate), [float(frame / format.rate) for frame in at], max(channels, 1))
    gops = [Gop(len(part), flash_packets(part, format)) for part in parts]
    return stream_of(gops, format, sound=coded_sound(samples) if channels else None)


def flashes_and_beeps(location, **selection):
    """The seconds of each in a stream."""
    with d2gvcodec.open(io.BytesIO(location) if isinstance(location, bytes) else location, device="cpu") as video:
        bright = [n for n, frame in enumerate(video.frames(**selection)) if frame.planes[0][0, 0] > 128]
        return [float(number / video.format.rate) for number in bright], beep_times(video.audio(**selection))


def played(path):
    """The seconds of the flashes and the beeps in a file that FFmpeg reads, and its samples."""
    flashes, blocks = [], []
    with av.open(str(path)) as container:
        for frame in container.decode(*container.streams):
            if isinstance(frame, av.VideoFrame):
                flashes += [frame.time] * bool(frame.to_ndarray(format="gray").mean() > 128)
            else:
                (packed,) = av.AudioResampler("flt").resample(frame)
                blocks.append((frame.time, from_av_frame(packed)))
    samples = np.concatenate([block for _, block in blocks] or [np.zeros((0, 1))])
    return flashes, [blocks[0][0] + time for time in beep_times(samples)], samples
