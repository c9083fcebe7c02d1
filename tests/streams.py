"""Streams made without training, and ways to look inside them."""

import io
from dataclasses import dataclass, field

import numpy as np

from d2gvcodec.bitstream.container import write_stream
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.byte_sources import open_bytes
from d2gvcodec.picture import VideoFormat

FORMAT = VideoFormat(32, 24)


@dataclass
class Gop:
    frames: int
    packets: list
    mean: tuple = (90, 100, 160)
    errors: np.ndarray = field(default=None)

    def __post_init__(self):
        if self.errors is None:
            self.errors = np.outer(1e5 * 0.9 ** np.arange(len(self.packets)), [1, 0.25, 0.25])


def opaque_gops(sizes, frames=2):
    """GoPs of random bytes. `sizes` has a row for each GoP and a column for each layer."""
    random = np.random.default_rng(1)
    return [Gop(frames, [random.bytes(size) for size in row]) for row in sizes]


def stream_of(gops, format=FORMAT, beta=0.0):
    file = io.BytesIO()
    write_stream(file, format, gops, beta=beta)
    return file.getvalue()


def reader_of(location, limit=None):
    reader = StreamReader(open_bytes(io.BytesIO(location) if isinstance(location, bytes) else location))
    reader.take_prefix(limit)
    return reader


def read_all(reader):
    return list(reader.read(range(len(reader.header.gop_frames))))


def filled(gop):
    return [packet for packet in gop.packets if packet]


def changed(data, position, mask=0x01):
    return data[:position] + bytes([data[position] ^ mask]) + data[position + 1 :]
