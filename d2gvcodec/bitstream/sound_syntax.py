"""A stream's sound as bytes: its fields in the header, and its Opus packets in chunks of a second."""

from collections.abc import Sequence
from dataclasses import dataclass

from d2gvcodec.bitstream.varint import FieldReader, in_range, varints
from d2gvcodec.sound import MAX_CHANNELS, PACKET_SAMPLES, Channels

CHUNK_PACKETS = 50
PRE_ROLL = 3840  # samples that an Opus decoder needs before it is right (RFC 7845, section 4.6)

MAX_PIECES = 1 << 16
MAX_SKIP = 1 << 15
MAX_SAMPLES = 1 << 39
MAX_CHUNK_BYTES = 1 << 20
MAX_SOUND_BYTES = 1 << 44


@dataclass(frozen=True)
class Piece:
    """A run of packets that one Opus decoder takes in turn. Times are in samples."""

    start: int  # of its first sample that is heard, from the start of frame 0
    skip: int  # decoded before that one, and dropped
    length: int  # heard

    @property
    def end(self) -> int:
        return self.start + self.length

    @property
    def origin(self) -> int:
        """The time of its first packet."""
        return self.start - self.skip

    @property
    def packets(self) -> int:
        return -(-(self.skip + self.length) // PACKET_SAMPLES)

    @property
    def chunks(self) -> int:
        return -(-self.packets // CHUNK_PACKETS)


@dataclass(frozen=True)
class SoundEntry:
    channels: Channels
    pieces: tuple[Piece, ...]  # in order of time, with silence between them
    chunk_bytes: int  # of all its chunks, checksums included
    after_layers: int  # the layers that come before it in the stream

    @property
    def chunks(self) -> int:
        return sum(piece.chunks for piece in self.pieces)


def write_sound_entry(sound: SoundEntry) -> bytes:
    coded, end = [bytes([sound.channels.count]), sound.channels.mapping], 0
    coded.append(varints(sound.after_layers, sound.chunk_bytes, len(sound.pieces)))
    for piece in sound.pieces:
        coded.append(varints(piece.start - end, piece.skip, piece.length))
        end = piece.end
    return b"".join(coded)


def read_sound_entry(fields: FieldReader, layers: int) -> SoundEntry:
    channels = _read_channels(fields)
    after_layers = fields.varint("number of layers before the sound", 0, layers)
    chunk_bytes = fields.varint("sound's size", 1, MAX_SOUND_BYTES)
    pieces, end = [], 0
    for _ in range(fields.varint("number of pieces of sound", 1, MAX_PIECES)):
        start = end + fields.varint("silence before a piece of sound")
        skip = fields.varint("number of samples to skip", 0, MAX_SKIP)
        pieces.append(Piece(start, skip, fields.varint("length of a piece of sound", 1)))
        end = in_range("sound's length in samples", pieces[-1].end, 1, MAX_SAMPLES)
    return SoundEntry(channels, tuple(pieces), chunk_bytes, after_layers)


def _read_channels(fields: FieldReader) -> Channels:
    count = in_range("number of channels", fields.take("number of channels", 1)[0], 1, MAX_CHANNELS)
    if count <= 2:
        return Channels(count)
    mapping = fields.take("channel mapping", 2 + count)
    streams = in_range("number of Opus streams", mapping[0], 1, count)
    coupled = in_range("number of coupled Opus streams", mapping[1], 0, streams)
    in_range("highest index in the channel mapping", max(mapping[2:]), 0, streams + coupled - 1)
    return Channels(count, mapping)


def join_packets(packets: Sequence[bytes]) -> bytes:
    """A chunk's payload."""
    return b"".join(b"\xff" * (len(packet) // 255) + bytes([len(packet) % 255]) + packet for packet in packets)


def split_packets(payload: bytes, count: int) -> list[bytes] | None:
    """A chunk's packets, or None unless it holds exactly `count`, none of them empty."""
    packets: list[bytes] = []
    position, size = 0, 0
    while position < len(payload) and len(packets) < count:
        byte = payload[position]
        position, size = position + 1, size + byte
        if byte < 255:
            packets.append(payload[position : position + size])
            position, size = position + size, 0
    return packets if len(packets) == count and position == len(payload) and all(packets) else None
