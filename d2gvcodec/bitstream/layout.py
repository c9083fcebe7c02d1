"""Where a stream's parts lie, and writing them there."""

import shutil
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, NamedTuple

import numpy as np

from d2gvcodec.bitstream.checksum import chunk_label, packet_label, seal
from d2gvcodec.bitstream.header import Header, read_header, write_header
from d2gvcodec.bitstream.index import Index

BUFFER_BYTES = 1 << 16  # for each layer, so that small packets do not cost a seek each


@dataclass(frozen=True)
class Layer:
    start: int  # in the stream
    index: Index

    @cached_property
    def packets_start(self) -> int:
        return self.start + self.index.size

    @cached_property
    def end(self) -> int:
        return self.packets_start + self.index.packet_bytes


class Layout(NamedTuple):
    layers: list[Layer]
    sound: Layer | None  # whose packets are its chunks
    size: int


def lay_out(header: Header, header_bytes: int) -> Layout:
    indexes = [Index(len(header.gop_frames), entry.packet_bytes) for entry in header.layers]
    if header.sound:
        indexes.insert(header.sound.after_layers, Index(header.sound.chunks, header.sound.chunk_bytes))
    layers, end = [], header_bytes
    for index in indexes:
        layers.append(Layer(end, index))
        end = layers[-1].end
    sound = layers.pop(header.sound.after_layers) if header.sound else None
    return Layout(layers, sound, end)


class Plan:
    """A stream of which all but the payloads is known. Raises StreamError for one that could not be read."""

    def __init__(self, header: Header, sizes: np.ndarray, chunk_sizes: Sequence[int] = ()) -> None:
        """`sizes` is (layers, GoPs). It and `chunk_sizes` count checksums."""
        self.header = write_header(header)
        self.layout = lay_out(read_header(self.header), len(self.header))
        self._sizes, self._chunk_sizes = sizes, np.array(chunk_sizes, np.int64)

    def write(self, file: IO[bytes], gops: Iterable[Iterable[bytes]], chunks: Iterable[bytes] = ()) -> int:
        """Writes from the file's position, and returns the size. `gops` gives the payloads that are not empty."""
        if file.seekable():
            self._write(file, gops, chunks)
        else:
            with tempfile.TemporaryFile() as spool:
                self._write(spool, gops, chunks)
                spool.seek(0)
                shutil.copyfileobj(spool, file)
        return self.layout.size

    def _write(self, file: IO[bytes], gops: Iterable[Iterable[bytes]], chunks: Iterable[bytes]) -> None:
        origin = file.tell()
        file.write(self.header)
        cursors = [_Cursor(file, origin + layer.start) for layer in self.layout.layers]
        for cursor, layer, sizes in zip(cursors, self.layout.layers, self._sizes, strict=True):
            cursor.write(layer.index.write(sizes))
        for number, payloads in enumerate(gops):
            filled = [cursors[layer] for layer in np.flatnonzero(self._sizes[:, number]).tolist()]
            for ordinal, (cursor, payload) in enumerate(zip(filled, payloads, strict=True)):
                cursor.write(seal(payload, packet_label(number, ordinal)))
        if self.layout.sound:
            cursors.append(_Cursor(file, origin + self.layout.sound.start))
            cursors[-1].write(self.layout.sound.index.write(self._chunk_sizes))
            for number, payload in enumerate(chunks):
                cursors[-1].write(seal(payload, chunk_label(number)))
        for cursor in cursors:
            cursor.flush()
        file.seek(origin + self.layout.size)


@dataclass
class _Cursor:
    file: IO[bytes]
    position: int
    pending: bytearray = field(default_factory=bytearray)

    def write(self, data: bytes) -> None:
        self.pending += data
        if len(self.pending) >= BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        self.file.seek(self.position)
        self.file.write(self.pending)
        self.position += len(self.pending)
        self.pending.clear()
