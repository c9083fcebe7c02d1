"""Streams that use what the container gained in version 2: hidden frames, sound, and the rest of its header."""

import io
import tempfile
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import d2gvcodec
from conformance.make.constructed import three_gops, with_header
from conformance.make.vector import Vector
from conformance.run import VECTORS as FOLDER
from d2gvcodec.bitstream.checksum import sealed_size
from d2gvcodec.bitstream.header import Coding
from d2gvcodec.bitstream.layout import Plan
from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.bitstream.sound_syntax import Piece, SoundEntry
from d2gvcodec.cli.common import FAILED
from d2gvcodec.picture.hdr import LightLevel, Mastering
from d2gvcodec.sound import Channels
from tests.sounds import beeps, coded_sound
from tests.streams import changed, read_all, reader_of

SLOW = Fraction(3000, 1001)  # so that a few frames last some seconds


def old() -> bytes:
    """Three GoPs of version 1."""
    return (FOLDER / "cut-bytes/stream.d2gv").read_bytes()


def cut(*streams: bytes, **options: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        d2gvcodec.cut([io.BytesIO(data) for data in streams], Path(folder, "cut.d2gv"), **options)
        return Path(folder, "cut.d2gv").read_bytes()


def trimmed() -> bytes:
    return cut(cut(old(), skip=1, frames=1), cut(old(), skip=1, frames=sum(reader_of(old()).header.gop_frames) - 2))


def with_sound(sound: SoundSpool, after_layers: int) -> bytes:
    reader, sizes = reader_of(old()), list(map(sealed_size, sound.sizes))
    entry = SoundEntry(sound.channels, tuple(sound.pieces), sum(sizes), after_layers)
    header = replace(reader.header, format=replace(reader.header.format, rate=SLOW), sound=entry)
    plan, file = Plan(header, reader.packet_sizes(range(len(header.gop_frames))), sizes), io.BytesIO()
    plan.write(file, [gop.packets for gop in read_all(reader)], sound.chunks())
    return file.getvalue()


def beeping(channels: int = 2, after_layers: int = 1, seconds: float = 2.2) -> bytes:
    return with_sound(coded_sound(beeps(seconds, [0.3, 1.5], channels), bitrate=12_000), after_layers)


def in_pieces() -> bytes:
    silent = with_header(old(), format=reader_of(beeping()).header.format)
    return cut(cut(beeping(1), skip=1), cut(silent, frames=1), beeping(2), skip=1)


def padded(size: int) -> bytes:
    """A silent Opus packet that its own padding fills out to this size (RFC 6716, section 3.2.5)."""
    full, rest = divmod(size - 5, 255)
    return (b"\xfb\x41" + b"\xff" * full + bytes([rest]) + b"\xff\xfe").ljust(size, b"\0")


def of_sizes(sizes: list[int], packets: int) -> bytes:
    """A piece that should have so many packets, whose chunks are of packets of these sizes."""
    sound = SoundSpool(io.BytesIO(), Channels(1))
    sound.add_packets(padded(size) if size else b"" for size in sizes)
    sound.pieces.append(Piece(500, 2**15, 960 * packets - 2**15))
    return with_sound(sound, 0)


def flipped(place: Callable[..., int]) -> bytes:
    return changed(beeping(), place(reader_of(beeping()).sound_layer))


def hdr() -> bytes:
    display = Mastering(13250, 34500, 7500, 3000, 34000, 16000, 15635, 16450, 10_000_000, 50)
    format = replace(reader_of(old()).header.format, transfer=16, mastering=display, light_level=LightLevel(1000, 400))
    return with_header(old(), format=format, extensions=((3, b"later"), (200, b"private")), estimated=True, beta=0.5)


def with_enough() -> bytes:
    layers = len(reader_of(old()).layers)
    return with_header(old(), enough=tuple(np.minimum([9, 2, 1, 1, 1, 1, 1, 1], layers).tolist()))


def with_coding(coding: Coding) -> bytes:
    return with_header(old(), codings=(coding,) * 3)


def with_too_many_channels() -> bytes:
    return with_header(beeping(), sound=replace(reader_of(beeping()).header.sound, channels=Channels(9, bytes(11))))


VECTORS = [
    Vector(
        "container-hidden-frames", "GoPs of version 1 that hide frames, and times between them", trimmed, "--fps 60"
    ),
    Vector(
        "v2-joined",
        "Both packet syntaxes, and trims at both ends",
        lambda: cut(old(), three_gops(), skip=1, frames=14),
        "--scale 2",
    ),
    Vector("container-hdr", "HDR data, other extensions, and beta", hdr),
    Vector("container-enough", "The layers that a small picture needs", with_enough, "--scale 2.5 --keep auto"),
    Vector("sound-stereo", "Sound between two layers", beeping),
    Vector(
        "sound-surround", "Six channels, after the last layer", lambda: beeping(6, len(reader_of(old()).layers), 0.5)
    ),
    Vector("sound-pieces", "A trimmed mono piece, silence, and a stereo piece", in_pieces),
    Vector(
        "sound-sizes",
        "Sizes around 255, the longest skip, and no layer first",
        partial(of_sizes, [254, 255, 256, 510] * 10, 40),
    ),
    Vector(
        "sound-prefix", "A prefix that ends in the sound", lambda: beeping()[: reader_of(beeping()).sound_layer.end - 1]
    ),
    Vector("sound-damage-chunk", "A changed bit in a chunk", partial(flipped, lambda layer: layer.packets_start + 9)),
    Vector("sound-damage-index", "A changed bit in the sound's index", partial(flipped, lambda layer: layer.start)),
    Vector("sound-invalid", "An empty packet, then a chunk that lacks one", partial(of_sizes, [9] * 49 + [0, 9], 52)),
    Vector("refuse-syntax", "A packet syntax that is unknown", partial(with_coding, Coding(4)), status=FAILED),
    Vector("refuse-hidden", "Hidden frames past the limit", partial(with_coding, Coding(1, 1000, 23)), status=FAILED),
    Vector("refuse-channels", "Nine channels", with_too_many_channels, status=FAILED),
]
