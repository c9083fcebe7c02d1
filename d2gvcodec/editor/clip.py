"""The frames of one input that an edit keeps, and the packets that show them."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, count

import numpy as np

from d2gvcodec.bitstream.checksum import sealed_size
from d2gvcodec.bitstream.header import Coding
from d2gvcodec.bitstream.packet import SYNTAX, write_packets
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.bitstream.sound_reader import Chunk, read_chunks, unbroken_runs
from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.bitstream.sound_syntax import PRE_ROLL, Piece
from d2gvcodec.decoder.damage import DamageLog
from d2gvcodec.decoder.timeline import Timeline
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer
from d2gvcodec.sound import PACKET_SAMPLES, sample_at


class Clip:
    def __init__(self, stream: StreamReader, frames: range) -> None:
        self.stream, self.header, self.frames = stream, stream.header, frames
        timeline = Timeline(self.header.gop_frames)
        self.damage = DamageLog(stream, timeline)
        self.is_trimmed = len(frames) < timeline.frames
        self.gops = range(timeline.locate(Fraction(frames[0])).gop, timeline.locate(Fraction(frames[-1])).gop + 1)
        self.gop_frames: list[int] = []
        self.codings: list[Coding] = []
        for gop in self.gops:
            shown, (syntax, before, after) = timeline.frames_of(gop), self.header.coding(gop)
            start, stop = max(shown.start, frames.start), min(shown.stop, frames.stop)
            self.gop_frames.append(stop - start)
            self.codings.append(Coding(syntax, before + start - shown.start, after + shown.stop - stop))
        self.sizes = stream.packet_sizes(self.gops)  # (layers, GoPs)
        self._flat_packets: dict[int, bytes] = {}  # by the GoP's place in this clip

    def keep_fallback(self) -> None:
        """Gives each GoP that has no packet one of the fallback colour, which the output's header will not have."""
        format = self.header.format
        for place in np.flatnonzero(~self.sizes.any(axis=0)).tolist():
            flat = Scene.flat(format.width, format.height, self.gop_frames[place], self.header.fallback)
            (self._flat_packets[place],) = write_packets(flat, [Layer(np.arange(0))])
            self.codings[place] = Coding(SYNTAX)
            if not len(self.sizes):
                self.sizes = np.zeros((1, len(self.gops)), np.int64)
            self.sizes[0, place] = sealed_size(len(self._flat_packets[place]))

    def shares_of_layers(self, kept_bytes: np.ndarray) -> np.ndarray:
        """How much of each of the input's layers, over these GoPs, so many bytes are."""
        stated = np.array([layer.packet_bytes for layer in self.header.layers])
        is_held = np.array([layer.end <= self.stream.held_bytes for layer in self.stream.layers], bool)
        likely = stated * len(self.frames) / sum(self.header.gop_frames)
        whole = np.where(is_held, self.sizes[: len(stated)].sum(axis=1), likely)
        return np.minimum(np.divide(kept_bytes[: len(stated)], whole, out=np.ones(len(stated)), where=whole > 0), 1)

    def packets(self, layers: int) -> Iterator[list[bytes]]:
        """Each GoP's intact packets in the first `layers`."""
        self.damage.note_trailing_bytes()
        for place, gop in enumerate(self.stream.read(self.gops, layers)):
            self.damage.note(gop)
            yield [self._flat_packets[place]] if place in self._flat_packets else gop.packets
        self.damage.flush()

    def copy_sound(self, spool: SoundSpool, place: range) -> None:
        """Adds the sound of these frames, to be heard during the samples `place` of the output."""
        first = sample_at(self.frames.start, self.header.format.rate)
        span = range(first, first + place.stop - place.start)
        for run in unbroken_runs(self.damage.watch_sound(read_chunks(self.stream, span))):
            chunk = next(run)
            start, stop = max(chunk.heard.start, span.start), min(chunk.piece.end, span.stop)
            origin = chunk.time + max(start - PRE_ROLL - chunk.time, 0) // PACKET_SAMPLES * PACKET_SAMPLES
            if copied := spool.add_packets(_packets_during(chain([chunk], run), range(origin, stop), start)):
                length = min(stop, origin + copied * PACKET_SAMPLES) - start
                spool.pieces.append(Piece(place.start + start - first, start - origin, length))


def _packets_during(run: Iterator[Chunk], wanted: range, heard_from: int) -> Iterator[bytes]:
    """The packets that start within `wanted`; none if the run breaks off before anything of it is heard."""
    waiting: list[bytes] = []
    for chunk in run:
        times = count(chunk.time, PACKET_SAMPLES)
        waiting += [packet for time, packet in zip(times, chunk.packets, strict=False) if time in wanted]
        if chunk.heard.stop > heard_from:
            yield from waiting
            waiting = []
