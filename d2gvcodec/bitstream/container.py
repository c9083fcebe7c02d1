"""Writing a stream: the header, then each layer's index and packets."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Protocol

import numpy as np

from d2gvcodec.bitstream.checksum import packet_label, seal, sealed_size
from d2gvcodec.bitstream.header import MAX_GOP_BYTES, MAX_PSNR, Header, LayerEntry, read_header, write_header
from d2gvcodec.bitstream.index import Index
from d2gvcodec.bitstream.varint import in_range
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import VideoFormat

PLANE_WEIGHTS = (6, 1, 1)  # of Y, Cb and Cr in a layer's PSNR


class CodedGop(Protocol):
    @property
    def frames(self) -> int: ...

    @property
    def packets(self) -> Sequence[bytes]:
        """One for each layer, empty where the GoP has nothing in it. Every GoP has the same number."""

    @property
    def errors(self) -> np.ndarray:
        """(layers, 3): the summed squared error of Y, Cb and Cr after each layer, in sample units."""

    @property
    def mean(self) -> Sequence[float] | np.ndarray:
        """Y, Cb and Cr on the 8-bit scale."""


def write_stream(file: IO[bytes], format: VideoFormat, gops: Sequence[CodedGop], *, beta: float = 0.0) -> int:
    """Writes the stream from the file's position, and returns its size. The file must not be in append mode.

    It goes through `gops` twice, in order, and holds one GoP's packets at a time.
    """
    plan = _plan(format, gops, beta)
    if file.seekable():
        _write(file, plan, gops)
    else:
        with tempfile.TemporaryFile() as spool:
            _write(spool, plan, gops)
            spool.seek(0)
            shutil.copyfileobj(spool, file)
    return plan.size()


def stream_size(format: VideoFormat, gops: Sequence[CodedGop], *, beta: float = 0.0) -> int:
    """The size that `write_stream` would write."""
    return _plan(format, gops, beta).size()


def least_size(format: VideoFormat, gops: Sequence[CodedGop], *, beta: float = 0.0) -> int:
    """The size of the shortest prefix of that stream that holds its first layer."""
    return _plan(format, gops, beta).size(layers=1)


@dataclass(frozen=True)
class _Plan:
    header: bytes
    kept: list[int]  # the layers in which some GoP has a packet
    sizes: np.ndarray  # (kept layers, GoPs), of sealed packets
    indexes: list[Index]

    def size(self, layers: int | None = None) -> int:
        return len(self.header) + sum(index.size + index.packet_bytes for index in self.indexes[:layers])


def _plan(format: VideoFormat, gops: Sequence[CodedGop], beta: float) -> _Plan:
    if not len(gops):
        raise StreamError("a stream needs at least one frame")
    gop_frames, gop_sizes, errors, colour = [], [], np.zeros(3), np.zeros(3)
    for gop in gops:
        gop_frames.append(int(gop.frames))
        gop_sizes.append(np.array([sealed_size(len(packet)) for packet in gop.packets], np.int64))
        in_range("size of a GoP in bytes", int(gop_sizes[-1].sum()), 0, MAX_GOP_BYTES)
        errors = errors + gop.errors
        colour += gop.frames * np.asarray(gop.mean, float)
    sizes, frames = np.stack(gop_sizes, axis=1), sum(gop_frames)
    kept = np.flatnonzero(sizes.any(axis=1)).tolist()
    indexes = [Index(len(gop_frames), int(sizes[layer].sum())) for layer in kept]
    layers = tuple(LayerEntry(int(sizes[layer].sum()), stream_psnr(format, frames, errors[layer])) for layer in kept)
    fallback = tuple(np.clip(np.rint(colour / frames), 0, 255).astype(int).tolist())
    header = write_header(Header(format, tuple(gop_frames), layers, fallback, beta))
    read_header(header)  # refuses what is past a limit, so that nothing is written that cannot be read
    return _Plan(header, kept, sizes[kept], indexes)


def stream_psnr(format: VideoFormat, frames: int, errors: np.ndarray) -> float:
    samples = frames * np.prod(format.plane_shapes, axis=1, dtype=float)
    relative = errors[: len(samples)] / samples / format.peak**2
    decibels = -10 * np.log10(np.clip(relative, 10 ** (-MAX_PSNR / 10), 1))
    return float(np.average(decibels, weights=PLANE_WEIGHTS[: len(samples)]))


def _write(file: IO[bytes], plan: _Plan, gops: Sequence[CodedGop]) -> None:
    origin = file.tell()
    file.write(plan.header)
    cursors = []  # where each layer's next packet goes
    for layer, index in enumerate(plan.indexes):
        file.seek(origin + plan.size(layers=layer))
        file.write(index.write(plan.sizes[layer]))
        cursors.append(file.tell())
    for number, gop in enumerate(gops):
        packets = gop.packets
        for ordinal, layer in enumerate(np.flatnonzero(plan.sizes[:, number]).tolist()):
            block = seal(bytes(packets[plan.kept[layer]]), packet_label(number, ordinal))
            file.seek(cursors[layer])
            file.write(block)
            cursors[layer] += len(block)
    file.seek(origin + plan.size())
