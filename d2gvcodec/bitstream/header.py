"""The stream's header: the video's format, its GoPs and its layers. spec/container.md defines the bytes."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from d2gvcodec.bitstream.checksum import seal, sealed_size, unseal
from d2gvcodec.bitstream.varint import MAX_VARINT_BYTES, FieldReader, in_range, unzigzag, varints, zigzag
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import UNSPECIFIED, VideoFormat

MAGIC = b"D2GV"
VERSION = 1
LEAD_BYTES = len(MAGIC) + 1 + MAX_VARINT_BYTES  # always enough to learn the header's size

MAX_SIDE = 16384
MAX_PIXELS = 1 << 26
MAX_RATIO_TERM = (1 << 31) - 1
MAX_FRAMES = 1 << 24
MAX_GOPS = 1 << 20
MAX_GOP_FRAMES = 1024
MAX_LAYERS = 64
MAX_BODY_BYTES = 1 << 22
MAX_LAYER_BYTES = 1 << 44
MAX_GOP_BYTES = 1 << 26  # of one GoP's packets, checksums included
MAX_PSNR = 100  # dB
MAX_BETA = 255

BETA_STEPS = 256  # in one pixel
PSNR_STEPS = 20  # in one dB

_CHROMAS = ("mono", "411", "420", "422", "444")
_SITINGS = ("centre", "left", "topleft")
_RANGES = (None, False, True)
_HAS_TAGS = 0x80
_DEFAULT_TAGS = bytes([8, UNSPECIFIED, UNSPECIFIED, UNSPECIFIED])


@dataclass(frozen=True)
class LayerEntry:
    packet_bytes: int  # of all its packets, checksums included
    psnr: float  # dB, of the whole video decoded up to this layer's end


@dataclass(frozen=True)
class Header:
    format: VideoFormat
    gop_frames: tuple[int, ...]
    layers: tuple[LayerEntry, ...]
    fallback: tuple[int, ...] = (128, 128, 128)  # Y, Cb, Cr on the 8-bit scale, for a GoP with no packet
    beta: float = 0.0  # Nyquist grouping; zero for off
    extensions: tuple[tuple[int, bytes], ...] = ()  # tag and data; this version defines no tag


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
    body = b"".join(
        [
            _write_format(header.format),
            varints(round(header.beta * BETA_STEPS)),
            bytes(header.fallback),
            _write_gops(header.gop_frames),
            _write_layers(header.layers),
            *(varints(tag, len(data)) + data for tag, data in header.extensions),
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
    fields = FieldReader(data[body])
    format = _read_format(fields)
    beta = fields.varint("beta", 0, MAX_BETA * BETA_STEPS) / BETA_STEPS
    fallback = tuple(fields.take("fallback colour", 3))
    return Header(format, _read_gops(fields), _read_layers(fields), fallback, beta, _read_extensions(fields))


def _locate_body(data: bytes) -> slice:
    if not data:
        raise StreamError("it is empty, not a d2gv stream")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise StreamError("not a d2gv stream; make one with d2gv-encode")
    fields = FieldReader(data, len(MAGIC))
    (version,) = fields.take("magic number and version", 1)
    if version != VERSION:
        advice = "upgrade d2gvcodec" if version > VERSION else "the header is damaged"
        raise StreamError(f"the stream has format version {version} and this decoder reads version {VERSION}; {advice}")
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


def _write_gops(gop_frames: Iterable[int]) -> bytes:
    runs = [varints(frames, len(list(run))) for frames, run in groupby(gop_frames)]
    return varints(len(runs)) + b"".join(runs)


def _read_gops(fields: FieldReader) -> tuple[int, ...]:
    gop_frames: list[int] = []
    for _ in range(fields.varint("number of GoP runs", 1, MAX_GOPS)):
        frames, repeats = fields.varint("GoP length", 1, MAX_GOP_FRAMES), fields.varint("run length", 1, MAX_GOPS)
        in_range("number of GoPs", len(gop_frames) + repeats, 1, MAX_GOPS)
        gop_frames += [frames] * repeats
    in_range("number of frames", sum(gop_frames), 1, MAX_FRAMES)
    return tuple(gop_frames)


def _write_layers(layers: tuple[LayerEntry, ...]) -> bytes:
    coded, before = varints(len(layers)), 0
    for layer in layers:
        psnr = round(layer.psnr * PSNR_STEPS)
        coded += varints(layer.packet_bytes, zigzag(psnr - before))
        before = psnr
    return coded


def _read_layers(fields: FieldReader) -> tuple[LayerEntry, ...]:
    layers, psnr = [], 0
    for _ in range(fields.varint("number of layers", 0, MAX_LAYERS)):
        packet_bytes = fields.varint("layer size", 1, MAX_LAYER_BYTES)
        psnr = in_range("PSNR code", psnr + unzigzag(fields.varint("PSNR step")), 0, MAX_PSNR * PSNR_STEPS)
        layers.append(LayerEntry(packet_bytes, psnr / PSNR_STEPS))
    return tuple(layers)


def _read_extensions(fields: FieldReader) -> tuple[tuple[int, bytes], ...]:
    extensions: list[tuple[int, bytes]] = []
    while not fields.at_end:
        tag = fields.varint("extension tag", extensions[-1][0] + 1 if extensions else 0, 255)
        extensions.append((tag, fields.take("extension data", fields.varint("extension size"))))
    return tuple(extensions)
