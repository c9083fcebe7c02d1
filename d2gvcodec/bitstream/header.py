"""The stream's header: the video's format, its GoPs, layers and sound. spec/container.md defines the bytes."""

from dataclasses import dataclass
from enum import IntFlag
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from d2gvcodec.bitstream.checksum import seal, sealed_size, unseal
from d2gvcodec.bitstream.extensions import Extensions, read_extensions, write_extensions
from d2gvcodec.bitstream.layer_table import (
    ENOUGH_SCALES,
    LayerEntry,
    read_layer_table,
    read_version_1_layer_table,
    write_layer_table,
)
from d2gvcodec.bitstream.sound_syntax import SoundEntry, read_sound_entry, write_sound_entry
from d2gvcodec.bitstream.varint import MAX_VARINT_BYTES, FieldReader, in_range, varints
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import UNSPECIFIED, VideoFormat

MAGIC = b"D2GV"
LAST_SYNTAX = 3  # of a GoP's packets
VERSION = 2  # which is written; every version up to it is read
LEAD_BYTES = len(MAGIC) + 1 + MAX_VARINT_BYTES  # always enough to learn the header's size

MAX_SIDE = 16384
MAX_PIXELS = 1 << 26
MAX_RATIO_TERM = (1 << 31) - 1
MAX_FRAMES = 1 << 24
MAX_GOPS = 1 << 20
MAX_GOP_FRAMES = 1024
MAX_BODY_BYTES = 1 << 22
MAX_GOP_BYTES = 1 << 26  # of one GoP's packets, checksums included
MAX_BETA = 255

BETA_STEPS = 256  # in one pixel

_CHROMAS = ("mono", "411", "420", "422", "444")
_SITINGS = ("centre", "left", "topleft")
_RANGES = (None, False, True)
_HAS_TAGS = 0x80
_DEFAULT_TAGS = bytes([8, UNSPECIFIED, UNSPECIFIED, UNSPECIFIED])


class _Feature(IntFlag):
    BETA = 1
    CODINGS = 2
    ENOUGH = 4
    SOUND = 8
    ESTIMATED = 16


class Coding(NamedTuple):
    """How a GoP's packets are read, and which of their scene's frames a trim has hidden."""

    syntax: int = VERSION
    hidden_before: int = 0
    hidden_after: int = 0


@dataclass(frozen=True)
class Header:
    format: VideoFormat
    gop_frames: tuple[int, ...]  # those that are shown
    layers: tuple[LayerEntry, ...]
    fallback: tuple[int, ...] = (128, 128, 128)  # Y, Cb, Cr on the 8-bit scale, for a GoP with no packet
    beta: float = 0.0  # Nyquist grouping; zero for off
    extensions: Extensions = ()  # those that this decoder does not know
    codings: tuple[Coding, ...] = ()  # one for each GoP, or none if all have their version's syntax and hide nothing
    enough: tuple[int, ...] = ()  # layers for each of ENOUGH_SCALES, or none if that is not known
    sound: SoundEntry | None = None
    estimated: bool = False  # whether an edit left the layers' PSNR and `enough` as estimates
    version: int = VERSION  # that was read

    def coding(self, gop: int) -> Coding:
        return self.codings[gop] if self.codings else Coding(self.version)

    def coded_frames(self, gop: int) -> int:
        """The frames of a GoP's scene, shown or hidden."""
        coding = self.coding(gop)
        return coding.hidden_before + self.gop_frames[gop] + coding.hidden_after

    def enough_layers(self, scale: float | Fraction) -> int:
        """The layers that a picture needs whose sides are the coded ones over `scale`."""
        counts = [count for least, count in zip(ENOUGH_SCALES, self.enough, strict=False) if least <= scale]
        return counts[-1] if counts else len(self.layers)


def check_format(format: VideoFormat) -> None:
    """Raises StreamError for a format that a stream cannot hold."""
    in_range("width", format.width, 1, MAX_SIDE)
    in_range("height", format.height, 1, MAX_SIDE)
    in_range("number of pixels in a frame", format.width * format.height, 1, MAX_PIXELS)
    in_range("bit depth", format.depth, 8, 16)
    for name, ratio in (("frame rate", format.rate), ("pixel aspect", format.aspect)):
        if ratio is not None:
            in_range(f"{name}'s numerator", ratio.numerator, 1, MAX_RATIO_TERM)
            in_range(f"{name}'s denominator", ratio.denominator, 1, MAX_RATIO_TERM)


def write_header(header: Header) -> bytes:
    """The header's bytes. It does not check the limits: `read_header` does."""
    beta = round(header.beta * BETA_STEPS)
    codings = [header.coding(gop) for gop in range(len(header.gop_frames))]
    present = {
        _Feature.BETA: beta,
        _Feature.CODINGS: any(coding != Coding() for coding in set(codings)),
        _Feature.ENOUGH: header.enough,
        _Feature.SOUND: header.sound,
        _Feature.ESTIMATED: header.estimated,
    }
    body = b"".join(
        [
            bytes([sum(feature for feature, value in present.items() if value)]),
            _write_format(header.format),
            varints(beta) if beta else b"",
            bytes(header.fallback),
            _write_gops(header.gop_frames, codings, bool(present[_Feature.CODINGS])),
            write_layer_table(header.layers, header.enough),
            write_sound_entry(header.sound) if header.sound else b"",
            write_extensions(header.format, header.extensions),
        ]
    )
    return seal(MAGIC + bytes([VERSION]) + varints(len(body)) + body)


def header_size(lead: bytes) -> int:
    """The whole header's size, from the stream's first LEAD_BYTES bytes."""
    return sealed_size(_locate_body(lead).stop)


def read_header(data: bytes) -> Header:
    """The header with which `data` starts."""
    body, size = _locate_body(data), header_size(data)
    if len(data) < size:
        raise StreamError(f"the stream ends after {len(data)} bytes, inside the header, which needs {size}")
    if unseal(data[:size]) is None:
        raise StreamError("the header is damaged (wrong checksum), so nothing can be decoded")
    return _read_body(FieldReader(data[body]), data[len(MAGIC)])


def _read_body(fields: FieldReader, version: int) -> Header:
    features = _Feature.BETA if version == 1 else _read_features(fields)
    format = _read_format(fields)
    beta = fields.varint("beta", 0, MAX_BETA * BETA_STEPS) / BETA_STEPS if _Feature.BETA in features else 0.0
    fallback = tuple(fields.take("fallback colour", 3))
    gop_frames, codings = _read_gops(fields, _Feature.CODINGS in features)
    if version == 1:
        layers, enough = read_version_1_layer_table(fields), tuple[int, ...]()
    else:
        layers, enough = read_layer_table(fields, _Feature.ENOUGH in features)
    sound = read_sound_entry(fields, len(layers)) if _Feature.SOUND in features else None
    format, extensions = read_extensions(fields, format, version)
    estimated = _Feature.ESTIMATED in features
    return Header(format, gop_frames, layers, fallback, beta, extensions, codings, enough, sound, estimated, version)


def _read_features(fields: FieldReader) -> _Feature:
    return _Feature(in_range("header's set of features", fields.take("features", 1)[0], 0, sum(_Feature)))


def _locate_body(data: bytes) -> slice:
    if not data:
        raise StreamError("it is empty, not a d2gv stream")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise StreamError("not a d2gv stream; make one with d2gv-encode")
    fields = FieldReader(data, len(MAGIC))
    (version,) = fields.take("magic number and version", 1)
    if not 1 <= version <= VERSION:
        advice = "upgrade d2gvcodec" if version > VERSION else "the header is damaged"
        raise StreamError(f"the stream has format version {version} and this decoder reads 1 to {VERSION}; {advice}")
    size = fields.varint("body size", 1, MAX_BODY_BYTES)
    return slice(fields.position, fields.position + size)


def _write_format(format: VideoFormat) -> bytes:
    aspect = (0,) if format.aspect is None else format.aspect.as_integer_ratio()
    numbers = varints(format.width, format.height, *format.rate.as_integer_ratio(), *aspect)
    layout = _CHROMAS.index(format.chroma) | _SITINGS.index(format.siting) << 3 | _RANGES.index(format.full_range) << 5
    tags = bytes([format.depth, format.matrix, format.primaries, format.transfer])
    return numbers + (bytes([layout]) if tags == _DEFAULT_TAGS else bytes([layout | _HAS_TAGS]) + tags)


def _read_format(fields: FieldReader) -> VideoFormat:
    def ratio(name: str, numerator: int) -> Fraction:
        return Fraction(numerator, fields.varint(f"{name}'s denominator", 1, MAX_RATIO_TERM))

    width, height = fields.varint("width"), fields.varint("height")
    rate = ratio("frame rate", fields.varint("frame rate's numerator", 1, MAX_RATIO_TERM))
    aspect_numerator = fields.varint("pixel aspect's numerator", 0, MAX_RATIO_TERM)
    aspect = ratio("pixel aspect", aspect_numerator) if aspect_numerator else None
    (layout,) = fields.take("layout", 1)
    chroma = _CHROMAS[in_range("chroma code", layout & 7, 0, len(_CHROMAS) - 1)]
    siting = _SITINGS[in_range("siting code", layout >> 3 & 3, 0, len(_SITINGS) - 1)]
    full_range = _RANGES[in_range("range code", layout >> 5 & 3, 0, len(_RANGES) - 1)]
    depth, matrix, primaries, transfer = fields.take("colour tags", 4) if layout & _HAS_TAGS else _DEFAULT_TAGS
    format = VideoFormat(width, height, rate, aspect, chroma, siting, depth, full_range, matrix, primaries, transfer)
    check_format(format)
    return format


def _write_gops(gop_frames: tuple[int, ...], codings: list[Coding], with_codings: bool) -> bytes:
    runs = [
        varints(frames, len(list(run)), *(coding if with_codings else ()))
        for (frames, coding), run in groupby(zip(gop_frames, codings, strict=True))
    ]
    return varints(len(runs)) + b"".join(runs)


def _read_gops(fields: FieldReader, with_codings: bool) -> tuple[tuple[int, ...], tuple[Coding, ...]]:
    gop_frames: list[int] = []
    codings: list[Coding] = []
    for _ in range(fields.varint("number of GoP runs", 1, MAX_GOPS)):
        frames, repeats = fields.varint("GoP length", 1, MAX_GOP_FRAMES), fields.varint("run length", 1, MAX_GOPS)
        in_range("number of GoPs", len(gop_frames) + repeats, 1, MAX_GOPS)
        gop_frames += [frames] * repeats
        if with_codings:
            syntax = fields.varint("packet syntax", 1, LAST_SYNTAX)
            before, after = fields.varint("number of hidden frames"), fields.varint("number of hidden frames")
            in_range("GoP length, with its hidden frames,", before + frames + after, 1, MAX_GOP_FRAMES)
            codings += [Coding(syntax, before, after)] * repeats
    in_range("number of frames", sum(gop_frames), 1, MAX_FRAMES)
    return tuple(gop_frames), tuple(codings)
