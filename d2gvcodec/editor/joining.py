"""What the inputs of a join must share, and how their layers are matched."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from d2gvcodec.bitstream.extensions import FIRST_PRIVATE_TAG, Extensions
from d2gvcodec.bitstream.header import Header
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.errors import D2gvError
from d2gvcodec.picture import VideoFormat
from d2gvcodec.picture.hdr import LightLevel
from d2gvcodec.sound import Channels

_SHARED: dict[str, Callable[[Header], object]] = {
    "size": lambda header: f"{header.format.width}x{header.format.height}",
    "frame rate": lambda header: header.format.rate,
    "pixel aspect": lambda header: header.format.aspect or "unknown",
    "chroma sampling": lambda header: header.format.chroma,
    "chroma siting": lambda header: header.format.siting,
    "bit depth": lambda header: header.format.depth,
    "range": lambda header: {None: "unknown", False: "limited", True: "full"}[header.format.full_range],
    "colour matrix": lambda header: header.format.matrix,
    "code for primaries": lambda header: header.format.primaries,
    "transfer function": lambda header: header.format.transfer,
    "mastering display": lambda header: header.format.mastering or "unknown",
    "beta for grouping (--preset paper)": lambda header: f"{header.beta:g}",
}


def check_joinable(streams: Sequence[StreamReader]) -> None:
    for stream in streams[1:]:
        for name, value_in in _SHARED.items():
            if value_in(stream.header) != value_in(streams[0].header):
                raise _difference(name, stream, value_in(stream.header), streams[0], value_in(streams[0].header))
    joined_channels(streams)


def joined_channels(streams: Sequence[StreamReader]) -> Channels | None:
    """None if all are silent. Mono goes with stereo, since an Opus decoder of either reads both."""
    sounds = [(stream, stream.header.sound.channels) for stream in streams if stream.header.sound]
    for stream, channels in sounds:
        first, theirs = sounds[0]
        if channels.mapping != theirs.mapping and channels.count != theirs.count:
            raise _difference("number of audio channels", stream, channels.count, first, theirs.count)
        if channels.mapping != theirs.mapping:
            raise _difference("Opus channel mapping", stream, channels.mapping.hex(), first, theirs.mapping.hex())
    return max((channels for _, channels in sounds), key=lambda channels: channels.count, default=None)


def joined_format(headers: Sequence[Header]) -> VideoFormat:
    """The light levels are the highest of any input, or unknown if those of any are."""
    levels = [header.format.light_level for header in headers if header.format.light_level]
    highest = LightLevel(*map(max, zip(*levels, strict=True))) if len(levels) == len(headers) else None
    return replace(headers[0].format, light_level=highest)


def joined_extensions(headers: Sequence[Header]) -> Extensions:
    """The private ones that all inputs have. One that a later version defines may not hold after an edit."""
    shared = set.intersection(*(set(header.extensions) for header in headers))
    return tuple(sorted(extension for extension in shared if extension[0] >= FIRST_PRIVATE_TAG))


def match_layers(headers: Sequence[Header], counts: Sequence[int]) -> list[np.ndarray]:
    """For each input, the output layer of each of its `counts` layers.

    The input with the most layers keeps its numbers. A layer of another goes to the one whose bytes help as much,
    so that a prefix of the output is as good as it can be for all of them.
    """
    most = max(counts)
    reference = _worth(headers[counts.index(most)])
    matches = []
    for header, count in zip(headers, counts, strict=True):
        layers = np.arange(count)
        if 1 < count < most:
            nearest = np.abs(_worth(header)[:, None] - reference).argmin(axis=1)
            layers[1:] += np.maximum.accumulate(np.clip(nearest - layers, 0, most - count)[1:])
        matches.append(layers)
    return matches


def _worth(header: Header) -> np.ndarray:
    """In dB, error over bytes for each frame, after each layer. What a further byte gains is in proportion to it."""
    frame_bytes = np.cumsum([layer.packet_bytes for layer in header.layers]) / sum(header.gop_frames)
    return -np.array([layer.psnr for layer in header.layers]) - 10 * np.log10(frame_bytes)


def _difference(name: str, stream: StreamReader, its: object, other: StreamReader, theirs: object) -> D2gvError:
    return D2gvError(
        f"{stream.source.name}: its {name} is {its}, and that of {other.source.name} is {theirs}; "
        "only streams that agree can be joined"
    )
