"""Writing a stream from coded GoPs and coded sound."""

from collections.abc import Iterable, Sequence
from typing import IO, Protocol

import numpy as np

from d2gvcodec.bitstream.checksum import sealed_size
from d2gvcodec.bitstream.header import MAX_GOP_BYTES, Coding, Header
from d2gvcodec.bitstream.index import Index
from d2gvcodec.bitstream.layer_table import MAX_PSNR, LayerEntry
from d2gvcodec.bitstream.layout import Plan
from d2gvcodec.bitstream.sound_syntax import Piece, SoundEntry, write_sound_entry
from d2gvcodec.bitstream.varint import in_range
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import VideoFormat
from d2gvcodec.sound import Channels

PLANE_WEIGHTS = (6, 1, 1)  # of Y, Cb and Cr in a layer's PSNR
SHARE_BEFORE_SOUND = 1 / 8  # of the pictures' bytes, which makes a picture worth showing
HEADER_GROWTH = 3  # bytes that a longer header may add to its own size field and checksum


class CodedGop(Protocol):
    @property
    def frames(self) -> int: ...

    @property
    def syntax(self) -> int:
        """Of its packets."""

    @property
    def packets(self) -> Sequence[bytes]:
        """One for each layer, empty where the GoP has nothing in it. Every GoP has the same number."""

    @property
    def errors(self) -> np.ndarray:
        """(layers, 3): the summed squared error of Y, Cb and Cr after each layer, in sample units."""

    @property
    def small_errors(self) -> np.ndarray | None:
        """(scales, layers, 3): each plane's mean squared error against the source shrunk by each of ENOUGH_SCALES."""

    @property
    def mean(self) -> Sequence[float] | np.ndarray:
        """Y, Cb and Cr on the 8-bit scale."""


class CodedSound(Protocol):
    @property
    def channels(self) -> Channels: ...

    @property
    def pieces(self) -> Sequence[Piece]: ...

    @property
    def sizes(self) -> Sequence[int]:
        """Of the chunks' payloads."""

    def chunks(self) -> Iterable[bytes]:
        """The payloads."""


def write_stream(
    file: IO[bytes],
    format: VideoFormat,
    gops: Sequence[CodedGop],
    *,
    beta: float = 0.0,
    sound: CodedSound | None = None,
) -> int:
    """Writes the stream from the file's position, and returns its size. The file must not be in append mode.

    It goes through `gops` twice, in order, and holds one GoP's packets at a time.
    """
    payloads = ([bytes(packet) for packet in gop.packets if packet] for gop in gops)
    return _plan(format, gops, beta, sound).write(file, payloads, sound.chunks() if sound else ())


def stream_size(format: VideoFormat, gops: Sequence[CodedGop], *, beta: float = 0.0) -> int:
    """The size that `write_stream` would write, without sound."""
    return _plan(format, gops, beta, None).layout.size


def least_size(format: VideoFormat, gops: Sequence[CodedGop], *, beta: float = 0.0) -> int:
    """The size of the shortest prefix of that stream that holds its first layer."""
    layout = _plan(format, gops, beta, None).layout
    return layout.layers[0].end if layout.layers else layout.size


def most_sound_size(sound: CodedSound) -> int:
    """The most bytes that this sound adds to any stream."""
    entry = place_sound(sound, [])
    index = Index(entry.chunks, entry.chunk_bytes)
    return len(write_sound_entry(entry)) + HEADER_GROWTH + index.size + entry.chunk_bytes


def stream_psnr(format: VideoFormat, frames: int, errors: np.ndarray) -> float:
    samples = frames * np.prod(format.plane_shapes, axis=1, dtype=float)
    return float(_psnr(format, errors[: len(samples)] / samples))


def place_sound(sound: CodedSound, layer_bytes: Sequence[int] | np.ndarray) -> SoundEntry:
    """After the fewest layers that are worth showing, or that are as large as the sound."""
    chunk_bytes, ends = sum(map(sealed_size, sound.sizes)), np.cumsum(layer_bytes)
    before = int(np.searchsorted(ends, min(chunk_bytes, SHARE_BEFORE_SOUND * ends[-1]))) + 1 if len(ends) else 0
    return SoundEntry(sound.channels, tuple(sound.pieces), chunk_bytes, before)


def _plan(format: VideoFormat, gops: Sequence[CodedGop], beta: float, sound: CodedSound | None) -> Plan:
    if not len(gops):
        raise StreamError("a stream needs at least one frame")
    gop_frames, gop_sizes, codings, errors, colour = [], [], [], np.zeros(3), np.zeros(3)
    small_errors: np.ndarray | None = np.zeros(3)
    for gop in gops:
        gop_frames.append(int(gop.frames))
        codings.append(Coding(gop.syntax))
        gop_sizes.append(np.array([sealed_size(len(packet)) for packet in gop.packets], np.int64))
        in_range("size of a GoP in bytes", int(gop_sizes[-1].sum()), 0, MAX_GOP_BYTES)
        errors = errors + gop.errors
        colour += gop.frames * np.asarray(gop.mean, float)
        if small_errors is not None:
            small_errors = None if gop.small_errors is None else small_errors + gop.frames * gop.small_errors
    sizes, frames = np.stack(gop_sizes, axis=1), sum(gop_frames)
    kept = np.flatnonzero(sizes.any(axis=1)).tolist()
    layers = tuple(LayerEntry(int(sizes[layer].sum()), stream_psnr(format, frames, errors[layer])) for layer in kept)
    header = Header(
        format,
        tuple(gop_frames),
        layers,
        tuple(np.clip(np.rint(colour / frames), 0, 255).astype(int).tolist()),
        beta,
        codings=tuple(codings),
        enough=_enough(format, small_errors[:, kept] / frames, layers[-1].psnr)
        if layers and small_errors is not None and not beta  # grouping draws other small pictures than were measured
        else (),
        sound=place_sound(sound, sizes[kept].sum(axis=1)) if sound else None,
    )
    return Plan(header, sizes[kept], [sealed_size(size) for size in sound.sizes] if sound else ())


def _enough(format: VideoFormat, small_errors: np.ndarray, whole_psnr: float) -> tuple[int, ...]:
    """For each scale, the fewest layers that are as good there as all of them are at the coded size."""
    is_enough = _psnr(format, small_errors) >= whole_psnr
    is_enough[:, -1] = True
    return tuple((is_enough.argmax(axis=1) + 1).tolist())


def _psnr(format: VideoFormat, mean_errors: np.ndarray) -> np.ndarray:
    """From mean squared errors, whose last axis is the plane."""
    planes = len(format.plane_shapes)
    decibels = -10 * np.log10(np.clip(mean_errors[..., :planes] / format.peak**2, 10 ** (-MAX_PSNR / 10), 1))
    return np.average(decibels, axis=-1, weights=PLANE_WEIGHTS[:planes])
