"""The first line of a YUV4MPEG2 file, to and from a VideoFormat."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from d2gvcodec.errors import InputError
from d2gvcodec.media.source import ALPHA_LEFT_OUT, INTERLACED, MAX_TERM, assume_rate, bounded, check_size, warn
from d2gvcodec.picture import UNSPECIFIED, VideoFormat

MAGIC = b"YUV4MPEG2"
_LONGEST_PORTABLE_LINE = 96  # bytes; FFmpeg 5 refuses a longer header
_SITING_SUFFIXES = {"centre": "jpeg", "left": "mpeg2", "topleft": "paldv"}
_H273_SITINGS = ("left", "centre", "topleft")  # by Chroma420SampleLocType
_RANGES = {"FULL": True, "LIMITED": False}
_SAMPLING = re.compile(r"(mono|411|420|422|444)(?:(jpeg|mpeg2|paldv|alpha)|p?(8|9|1[0-6]))?")


@dataclass(frozen=True)
class Header:
    format: VideoFormat
    has_alpha: bool

    @property
    def frame_bytes(self) -> int:
        """Of one frame's samples, the alpha plane included."""
        samples = sum(rows * columns for rows, columns in self.format.plane_shapes)
        return (samples + self.has_alpha * self.format.width * self.format.height) * self.format.dtype.itemsize


def parse_header(line: bytes, name: str, rate: Fraction | None = None) -> Header:
    """Reads the tags that follow MAGIC. `rate` overrides the header's own."""
    words = [word.decode("latin-1") for word in line.split()]
    tags = {word[0]: word[1:] for word in words}
    extensions = dict(word[1:].partition("=")[::2] for word in words if word[0] == "X")

    width, height = _side(tags, "W", name), _side(tags, "H", name)
    check_size(name, width, height)
    # Old versions of mjpegtools give the sampling in XYSCSS alone.
    sampling = tags.get("C", extensions.get("YSCSS", "420")).lower()
    match = _SAMPLING.fullmatch(sampling)
    if not match or (match[2] and match[1] != ("444" if match[2] == "alpha" else "420")):
        raise InputError(f"{name}: the Y4M pixel format {sampling[:20]!a} is unknown")
    chroma, suffix, depth = match.groups()
    format = VideoFormat(
        width,
        height,
        aspect=_ratio(tags, "A", name),
        rate=rate or _ratio(tags, "F", name) or assume_rate(name),
        chroma=chroma,
        siting=_implied_siting(chroma, suffix),
        depth=int(depth or 8),
        full_range=_RANGES.get(extensions.get("COLORRANGE", "")),
    )
    if tags.get("I") in ("t", "b", "m"):
        warn(name, INTERLACED)
    if suffix == "alpha":
        warn(name, ALPHA_LEFT_OUT)
    return Header(_with_colour_tags(format, extensions.get("H273", "")), suffix == "alpha")


def format_header(format: VideoFormat) -> bytes:
    suffix = _SITING_SUFFIXES[format.siting] if (format.chroma, format.depth) == ("420", 8) else ""
    depth = "" if format.depth == 8 else f"{'' if format.chroma == 'mono' else 'p'}{format.depth}"
    line = (
        f"{MAGIC.decode()} W{format.width} H{format.height} F{_ratio_text(format.rate)} Ip "
        f"A{_ratio_text(format.aspect)} C{format.chroma}{suffix}{depth}"
    )
    if format.full_range is not None:
        line += f" XCOLORRANGE={'FULL' if format.full_range else 'LIMITED'}"
    # Y4M has no tags for these. Other readers skip ours, but only while the line stays short.
    codes = (format.primaries, format.transfer, format.matrix)
    if codes != (UNSPECIFIED,) * 3 or format.siting != _implied_siting(format.chroma, suffix):
        tag = " XH273=" + ",".join(map(str, (*codes, _H273_SITINGS.index(format.siting))))
        if len(line + tag) < _LONGEST_PORTABLE_LINE:
            line += tag
    return line.encode() + b"\n"


def _implied_siting(chroma: str, suffix: str | None) -> str:
    if chroma in ("411", "422"):
        return "left"
    return next((siting for siting, known in _SITING_SUFFIXES.items() if known == suffix), "centre")


def _with_colour_tags(format: VideoFormat, value: str) -> VideoFormat:
    if not re.fullmatch(r"([0-9]{1,3},){3}[012]", value):
        return format
    primaries, transfer, matrix, siting = map(int, value.split(","))
    if max(primaries, transfer, matrix) > 255:
        return format
    return replace(format, primaries=primaries, transfer=transfer, matrix=matrix, siting=_H273_SITINGS[siting])


def _side(tags: dict[str, str], letter: str, name: str) -> int:
    if letter not in tags:
        raise InputError(f"{name}: the Y4M header has no {letter} tag, so the picture's size is unknown")
    if not re.fullmatch(r"[0-9]{1,20}", tags[letter]):
        raise InputError(f"{name}: the Y4M header's {letter} tag, {tags[letter][:20]!a}, is not a size")
    return int(tags[letter])


def _ratio(tags: dict[str, str], letter: str, name: str) -> Fraction | None:
    """None where the tag is missing or has a zero, which is how Y4M says unknown."""
    match = re.fullmatch(r"([0-9]{1,10})(?::([0-9]{1,10}))?", tags.get(letter, "0:0"))
    if not match or max(terms := [int(term) for term in match.groups("1")]) > MAX_TERM:
        raise InputError(f"{name}: the Y4M header's {letter} tag, {tags[letter][:24]!a}, is not a usable ratio")
    return Fraction(*terms) if all(terms) else None


def _ratio_text(ratio: Fraction | None) -> str:
    return "{}:{}".format(*bounded(ratio).as_integer_ratio()) if ratio else "0:0"
