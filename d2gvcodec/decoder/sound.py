"""A span of a stream's sound: as samples, or as the packets that hold them."""

from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np

from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.bitstream.sound_reader import Chunk, read_chunks, unbroken_runs
from d2gvcodec.bitstream.sound_syntax import MAX_SAMPLES
from d2gvcodec.decoder.damage import DamageLog
from d2gvcodec.decoder.output import Output
from d2gvcodec.errors import StreamError
from d2gvcodec.sound import PACKET_SAMPLES, Block, gapless, sample_at


class StreamSound:
    """The sound during an output's frames. The stream must have sound; what is absent or damaged is silent."""

    def __init__(self, stream: StreamReader, damage: DamageLog, output: Output) -> None:
        assert stream.header.sound
        span = range(*(sample_at(frame, output.format.rate) for frame in (output.numbers.start, output.numbers.stop)))
        if span.stop - span.start > MAX_SAMPLES:
            raise StreamError(f"{stream.source.name}: these frames last longer than the limit of {MAX_SAMPLES} samples")
        self.channels, self.length = stream.header.sound.channels, len(span)
        self._pieces = stream.header.sound.pieces
        self._stream, self._damage, self._span = stream, damage, span

    def samples(self) -> Iterator[np.ndarray]:
        blocks = chain.from_iterable(map(self._decoded, unbroken_runs(self._chunks())))
        return gapless(blocks, self._span, self.channels.count, to_the_end=True)

    def packets(self, pre_skip: int) -> Iterator[bytes] | None:
        """Only if the span starts with a piece that has this `pre_skip`, and meets no other."""
        pieces = [piece for piece in self._pieces if piece.start < self._span.stop and piece.end > self._span.start]
        if [(piece.start, piece.skip) for piece in pieces] != [(self._span.start, pre_skip)]:
            return None
        return self._stored_packets(-(-(pre_skip + self.length) // PACKET_SAMPLES))

    def _stored_packets(self, count: int) -> Iterator[bytes]:
        from d2gvcodec.media.opus import silent_packet

        silence = silent_packet(self.channels)
        for chunk in self._chunks():
            packets = (chunk.packets or [silence] * chunk.count)[:count]
            count -= len(packets)
            yield from packets
        yield from repeat(silence, count)

    def _chunks(self) -> Iterator[Chunk]:
        return self._damage.watch_sound(read_chunks(self._stream, self._span))

    def _decoded(self, run: Iterator[Chunk]) -> Iterator[Block]:
        from d2gvcodec.media.opus import OpusDecoder  # PyAV is slow to load

        decoder = OpusDecoder(self.channels)
        for chunk in run:
            decoded = [decoder.decode(packet) for packet in chunk.packets]
            if any(samples is None for samples in decoded):
                chunk.damage = "an Opus packet is not valid"
            silence = np.zeros((PACKET_SAMPLES, self.channels.count), np.float32)
            samples = np.concatenate([silence if samples is None else samples for samples in decoded])
            yield chunk.heard.start, samples[chunk.heard.start - chunk.time : chunk.heard.stop - chunk.time]
