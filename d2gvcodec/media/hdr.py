"""HDR mastering and light-level data, from FFmpeg's frames and into its containers."""

import io
import struct
from fractions import Fraction

import av
from av.codec.context import Flags
from av.container import OutputContainer

from d2gvcodec.media.pyav import format_has, side_data
from d2gvcodec.media.source import bounded
from d2gvcodec.picture import VideoFormat
from d2gvcodec.picture.hdr import CHROMATICITY_STEPS, LUMINANCE_STEPS, LightLevel, Mastering

_AV_MASTERING = struct.Struct("=22i")  # red, green, blue, white, least and most light as ratios; then two flags
_AV_LIGHT_LEVEL = struct.Struct("=2I")
_MATROSKA_CODECS = {"libx264": b"V_MPEG4/ISO/AVC", "libvpx-vp9": b"V_VP9"}


def read_mastering(picture: av.VideoFrame) -> Mastering | None:
    """A half that the source lacks is zeros, which H.265 takes for unknown."""
    data = side_data(picture, "MASTERING_DISPLAY_METADATA")
    if data is None or len(data) < _AV_MASTERING.size:
        return None
    *terms, has_primaries, has_luminance = _AV_MASTERING.unpack_from(data)
    values = [Fraction(above, below) if below else 0 for above, below in zip(terms[::2], terms[1::2], strict=True)]
    points = [round(value * CHROMATICITY_STEPS) if has_primaries else 0 for value in values[:8]]
    least, most = (round(value * LUMINANCE_STEPS) if has_luminance else 0 for value in values[8:])
    mastering = Mastering._make([*points[2:6], *points[:2], *points[6:], most, least])
    return mastering if any(mastering) and mastering.is_valid else None


def read_light_level(picture: av.VideoFrame) -> LightLevel | None:
    data = side_data(picture, "CONTENT_LIGHT_LEVEL")
    if data is None or len(data) < _AV_LIGHT_LEVEL.size:
        return None
    level = LightLevel(*_AV_LIGHT_LEVEL.unpack_from(data))
    return level if level.is_valid else None


def x264_parameters(format: VideoFormat) -> str:
    """They put the data in the pictures' own stream, where it outlives a change of container."""
    stated = {"mastering-display": format.mastering, "cll": format.light_level}
    return ":".join(f"{name}={value}" for name, value in stated.items() if value)


def add_hdr_stream(container: OutputContainer, encoder: str, format: VideoFormat) -> av.VideoStream:
    """A stream whose container states the data. The caller must set up its encoder, and open it.

    PyAV cannot give a stream side data, except by copying a template's. So this reads one from a Matroska header.
    """
    with av.open(io.BytesIO(_matroska_header(encoder, format)), "r", format="matroska") as template:
        video = container.add_stream_from_template(template.streams.video[0])
    # These came from the template too.
    video.time_base = 1 / bounded(format.rate)
    if format_has(video, av.format.Flags.global_header):
        video.codec_context.flags |= Flags.global_header
    return video


def _matroska_header(encoder: str, format: VideoFormat) -> bytes:
    colour = b""
    if level := format.light_level:
        colour += _element(0x55BC, level.max_content) + _element(0x55BD, level.max_frame_average)
    if display := format.mastering:
        points = [value / CHROMATICITY_STEPS for value in (*display[4:6], *display[:4], *display[6:8])]
        values = [*points, *(value / LUMINANCE_STEPS for value in display[8:])]
        colour += _element(0x55D0, b"".join(_element(name, value) for name, value in enumerate(values, 0x55D1)))
    video = _element(0xB0, format.width) + _element(0xBA, format.height) + _element(0x55B0, colour)
    track = _element(0xD7, 1) + _element(0x83, 1) + _element(0x86, _MATROSKA_CODECS[encoder]) + _element(0xE0, video)
    segment = _element(0x1654AE6B, _element(0xAE, track)) + _element(0x1F43B675, _element(0xE7, 0))
    return _element(0x1A45DFA3, _element(0x4282, b"matroska")) + _element(0x18538067, segment)


def _element(name: int, value: bytes | int | float) -> bytes:
    """An EBML element of under 16 kB."""
    data = value if isinstance(value, bytes) else struct.pack(">d" if isinstance(value, float) else ">I", value)
    return name.to_bytes((name.bit_length() + 7) // 8, "big") + (0x4000 | len(data)).to_bytes(2, "big") + data
