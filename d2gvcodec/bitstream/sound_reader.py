"""Reading a stream's sound for a span of time, from only the bytes that hold it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice

from d2gvcodec.bitstream.checksum import chunk_label, unseal
from d2gvcodec.bitstream.index import BLOCK_ENTRIES
from d2gvcodec.bitstream.layout import Layer
from d2gvcodec.bitstream.reader import Fetcher, StreamReader
from d2gvcodec.bitstream.sound_syntax import CHUNK_PACKETS, MAX_CHUNK_BYTES, PRE_ROLL, Piece, split_packets
from d2gvcodec.files.base import Span
from d2gvcodec.sound import PACKET_SAMPLES

CHUNK_SAMPLES = CHUNK_PACKETS * PACKET_SAMPLES


@dataclass
class Chunk:
    number: int
    piece: Piece
    time: int  # of its first packet
    packets: list[bytes] = field(default_factory=list)  # none if it is absent or damaged
    damage: str | None = None
    bad_index: bool = False  # whether the index is damaged near it, even if that cost it nothing

    @property
    def count(self) -> int:
        """The packets that it should have."""
        return min(self.piece.packets - (self.time - self.piece.origin) // PACKET_SAMPLES, CHUNK_PACKETS)

    @property
    def heard(self) -> range:
        return range(max(self.time, self.piece.start), min(self.time + CHUNK_SAMPLES, self.piece.end))


def read_chunks(stream: StreamReader, span: range) -> Iterator[Chunk]:
    """The chunks that these samples need, pre-roll included. There are none if the prefix lacks their index."""
    sound, layer = stream.header.sound, stream.sound_layer
    if sound is None or layer is None or layer.packets_start > stream.held_bytes:
        return
    chunks = _chunks_for(sound.pieces, span)
    while batch := list(islice(chunks, BLOCK_ENTRIES)):
        _fill(batch, layer, stream.held_bytes, Fetcher(stream.source))
        yield from batch


def unbroken_runs(chunks: Iterator[Chunk]) -> Iterator[Iterator[Chunk]]:
    """The chunks that have packets, in the runs that one Opus decoder takes."""
    runs = groupby(chunks, lambda chunk: chunk.piece if chunk.packets else None)
    return (run for piece, run in runs if piece)


def _chunks_for(pieces: tuple[Piece, ...], span: range) -> Iterator[Chunk]:
    number = 0
    for piece in pieces:
        start, stop = max(span.start, piece.start), min(span.stop, piece.end)
        if start < stop:
            first = max(start - PRE_ROLL - piece.origin, 0) // CHUNK_SAMPLES
            times = range(piece.origin + first * CHUNK_SAMPLES, stop, CHUNK_SAMPLES)
            yield from (Chunk(number + place, piece, time) for place, time in enumerate(times, first))
        number += piece.chunks


def _fill(chunks: list[Chunk], layer: Layer, held_bytes: int, fetcher: Fetcher) -> None:
    numbers = range(chunks[0].number, chunks[-1].number + 1)
    start, stop = layer.index.span(numbers)
    extents = layer.index.read(fetcher.fetch([(layer.start + start, layer.start + stop)])[0], numbers)
    held: list[tuple[Chunk, Span]] = []
    for chunk in chunks:
        extent = extents[chunk.number - numbers.start]
        start, stop = layer.packets_start + extent.start, layer.packets_start + extent.end
        chunk.bad_index = not extent.trusted
        if not start < stop <= min(layer.end, start + MAX_CHUNK_BYTES) or (stop > held_bytes and chunk.bad_index):
            chunk.damage = "its index is damaged"
        elif stop <= held_bytes:
            held.append((chunk, (start, stop)))
    for (chunk, _), block in zip(held, fetcher.fetch([span for _, span in held]), strict=True):
        payload = unseal(block, chunk_label(chunk.number))
        chunk.packets = (payload and split_packets(payload, chunk.count)) or []
        if not chunk.packets:
            chunk.damage = "a chunk is not valid" if payload else "a chunk has a wrong checksum"
