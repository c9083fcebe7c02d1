"""Streams made without training, and ways to look inside them."""

import io
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from d2gvcodec.bitstream.checksum import chunk_label, crc_size, packet_label, seal, sealed_size
from d2gvcodec.bitstream.container import write_stream
from d2gvcodec.bitstream.header import header_size
from d2gvcodec.bitstream.index import BLOCK_ENTRIES, CHECK_SUM
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.errors import StreamError
from d2gvcodec.files import open_bytes
from d2gvcodec.picture import VideoFormat
from tests.scenes import random_packets

FORMAT = VideoFormat(32, 24)


@dataclass
class Gop:
    frames: int
    packets: list
    mean: tuple = (90, 100, 160)
    errors: np.ndarray = field(default=None)
    small_errors: np.ndarray | None = None
    syntax: int = 2

    def __post_init__(self):
        if self.errors is None:
            self.errors = np.outer(1e5 * 0.9 ** np.arange(len(self.packets)), [1, 0.25, 0.25])


def opaque_gops(sizes, frames=2):
    """GoPs of random bytes. `sizes` has a row for each GoP and a column for each layer."""
    random = np.random.default_rng(1)
    return [Gop(frames, [random.bytes(size) for size in row]) for row in sizes]


def stream_of(gops, format=FORMAT, beta=0.0, sound=None):
    file = io.BytesIO()
    write_stream(file, format, gops, beta=beta, sound=sound)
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


def drawable_gops(lengths, format=FORMAT, seed=0):
    """GoPs of random scenes, with these numbers of frames."""
    made = [random_packets(seed + n, format.width, format.height, frames) for n, frames in enumerate(lengths)]
    layers = max(map(len, made))
    return [
        Gop(frames, [*packets, *[b""] * (layers - len(packets))]) for frames, packets in zip(lengths, made, strict=True)
    ]


def mend(data):
    """The same bytes with every checksum made right, so that what they protect is reached."""
    mended = bytearray(data)

    def reseal(start, stop, label):
        payload = bytes(mended[start : stop - crc_size(stop - start)])
        if stop <= len(mended) and sealed_size(len(payload)) == stop - start:
            mended[start:stop] = seal(payload, label)

    try:
        reseal(0, header_size(data), b"")
        reader = reader_of(bytes(mended))
    except StreamError:
        return bytes(mended)
    ordinals = Counter()
    for layer in filter(None, [*reader.layers, reader.sound_layer]):
        origin, step = layer.packets_start, BLOCK_ENTRIES * layer.index.entry_size + 1
        if origin > len(data):
            continue
        for start in range(layer.start, origin, step):
            check = min(start + step, origin) - 1
            mended[check] = (CHECK_SUM - sum(mended[start:check])) % 256
        for number, extent in enumerate(layer.index.read(mended[layer.start : origin], range(layer.index.gops))):
            if extent.start < extent.end:
                is_sound = layer is reader.sound_layer
                label = chunk_label(number) if is_sound else packet_label(number, ordinals[number])
                reseal(origin + extent.start, origin + extent.end, label)
                ordinals[number] += not is_sound
    return bytes(mended)
