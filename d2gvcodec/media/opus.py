"""Samples to Opus packets and back, with libopus."""

import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import numpy as np

from d2gvcodec.errors import D2gvError
from d2gvcodec.sound import PACKET_SAMPLES, SAMPLE_RATE, Channels

CODEC = "libopus"
LAYOUTS = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")  # FFmpeg's names for those that Opus has
MOST_CHANNEL_BITRATE = 256_000
_HEAD = struct.Struct("<8sBBHIhB")  # RFC 7845, section 5.1; the mapping follows


def is_available() -> bool:
    return CODEC in av.codecs_available


def to_av_frame(samples: np.ndarray, time: int) -> av.AudioFrame:
    flat = np.ascontiguousarray(samples, np.float32).reshape(1, -1)
    frame = av.AudioFrame.from_ndarray(flat, format="flt", layout=LAYOUTS[samples.shape[1] - 1])
    frame.sample_rate, frame.time_base, frame.pts = SAMPLE_RATE, Fraction(1, SAMPLE_RATE), time
    return frame


def from_av_frame(frame: av.AudioFrame) -> np.ndarray:
    """The frame's format is "flt"."""
    channels = frame.layout.nb_channels
    samples = np.frombuffer(memoryview(frame.planes[0]), np.float32, frame.samples * channels)
    return samples.reshape(-1, channels).copy()


def set_up_encoder(context: av.AudioCodecContext, channels: int, bitrate: float) -> None:
    context.sample_rate, context.layout, context.format = SAMPLE_RATE, LAYOUTS[channels - 1], "flt"
    context.time_base = Fraction(1, SAMPLE_RATE)
    context.bit_rate = int(min(bitrate, channels * MOST_CHANNEL_BITRATE))
    milliseconds = 1000 * PACKET_SAMPLES // SAMPLE_RATE
    context.options = {"frame_duration": str(milliseconds), "mapping_family": str(int(channels > 2))}


def read_head(context: av.AudioCodecContext) -> tuple[Channels, int]:
    """An open encoder's channels, and the samples by which it delays the sound."""
    head = context.extradata or b""
    _, _, count, pre_skip, *_ = _HEAD.unpack_from(head)
    return Channels(count, head[_HEAD.size :]), pre_skip


def silent_packet(channels: Channels) -> bytes:
    """A silent CELT frame for each stream. All but the last state their length (RFC 6716, appendix B)."""
    return b"\xf8\x02\xff\xfe" * (channels.mapping[0] - 1 if channels.mapping else 0) + b"\xf8\xff\xfe"


class OpusEncoder:
    def __init__(self, channels: int, bitrate: float) -> None:
        self._context = _create("w")
        set_up_encoder(self._context, channels, bitrate)
        self._context.open()
        self.channels, self.pre_skip = read_head(self._context)
        self.length = 0  # the samples taken so far

    def encode(self, blocks: Iterable[np.ndarray]) -> Iterator[bytes]:
        """The fewest packets that hold the delay and then all the samples. It can be called once."""
        held, sent = np.zeros((0, self.channels.count), np.float32), 0
        for samples in blocks:
            self.length += len(samples)
            held = np.concatenate([held, samples])
            if whole := len(held) // PACKET_SAMPLES * PACKET_SAMPLES:
                yield from map(bytes, self._context.encode(to_av_frame(held[:whole], sent)))
                held, sent = held[whole:], sent + whole
        if self.length:
            padding = self.pre_skip + -(len(held) + self.pre_skip) % PACKET_SAMPLES
            yield from map(bytes, self._context.encode(to_av_frame(np.pad(held, ((0, padding), (0, 0))), sent)))


class OpusDecoder:
    def __init__(self, channels: Channels) -> None:
        self._context = _create("r")
        head = _HEAD.pack(b"OpusHead", 1, channels.count, 0, SAMPLE_RATE, 0, bool(channels.mapping))
        self._context.extradata = head + channels.mapping
        self._context.sample_rate, self._context.layout = SAMPLE_RATE, LAYOUTS[channels.count - 1]
        self._context.options = {"request_sample_fmt": "flt"}

    def decode(self, packet: bytes) -> np.ndarray | None:
        """None for a packet that is not valid, or is not of the one length that a stream allows."""
        try:
            frames = self._context.decode(av.Packet(packet))
        except av.FFmpegError:
            return None
        return from_av_frame(frames[0]) if [frame.samples for frame in frames] == [PACKET_SAMPLES] else None


def _create(mode: str) -> av.AudioCodecContext:
    if not is_available():
        raise D2gvError(f"this build of PyAV has no {CODEC}; install its wheel, or use --no-audio")
    context = av.CodecContext.create(CODEC, "w" if mode == "w" else "r")
    assert isinstance(context, av.AudioCodecContext)
    return context
