"""Reading a stream, or a prefix of it: each GoP's intact packets, from only the bytes that hold them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from d2gvcodec.bitstream.checksum import packet_label, unseal
from d2gvcodec.bitstream.header import LEAD_BYTES, MAX_GOP_BYTES, Coding, header_size, read_header
from d2gvcodec.bitstream.index import Extent
from d2gvcodec.bitstream.layout import Layer, lay_out
from d2gvcodec.errors import InputError, StreamError
from d2gvcodec.files.base import ByteSource, Span

INDEX_WINDOW = 256  # GoPs whose index entries are fetched together
FIRST_BATCH_BYTES = 1 << 18  # packets are fetched in batches that start small, for an early first frame...
LARGEST_BATCH_BYTES = 1 << 23  # ...and double up to this, for few requests


@dataclass
class GopPackets:
    number: int
    frames: int  # of its scene, with those that are hidden
    coding: Coding
    packets: list[bytes] = field(default_factory=list)  # those that are usable and not empty, in order
    damage: str | None = None  # why packets that the prefix holds are, or may be, missing from that list
    bad_index: int | None = None  # a layer whose index is damaged near this GoP, even if that cost it nothing


@dataclass
class _Wanted:
    """Where a GoP's packets should be, according to the indexes."""

    gop: GopPackets
    spans: dict[int, Span] = field(default_factory=dict)  # by layer
    doubted: int | None = None  # the last layer in which only a damaged index says that the packet is empty
    size: int = 0


class StreamReader:
    """Reads the header at once. `take_prefix` must be called before `read`."""

    def __init__(self, source: ByteSource) -> None:
        self.source = source
        try:
            lead = source.read(0, LEAD_BYTES)
            self.header_bytes = header_size(lead)
            self.header = read_header(lead + source.read(len(lead), max(self.header_bytes, len(lead))))
        except StreamError as error:
            raise StreamError(f"{source.name}: {error}") from None
        self.layers, self.sound_layer, self.whole_bytes = lay_out(self.header, self.header_bytes)
        self.held_bytes = self.header_bytes  # of the prefix that is used
        self.has_trailing_bytes = False

    def take_prefix(self, limit: int | None = None) -> None:
        """Uses all that the source holds, or its first `limit` bytes."""
        past_the_end = self.whole_bytes + 1
        held = self.source.measure(past_the_end if limit is None else min(limit, past_the_end))
        self.held_bytes, self.has_trailing_bytes = min(held, self.whole_bytes), held == past_the_end

    def read(self, gops: range, layers: int | None = None) -> Iterator[GopPackets]:
        """These GoPs' packets, from all layers or from the first `layers`."""
        fetcher = Fetcher(self.source)
        begun = self._begun_layers()[:layers]
        end = min(begun[-1].end, self.held_bytes) if begun else self.header_bytes
        if len(gops) == len(self.header.gop_frames) and end <= FIRST_BATCH_BYTES:
            fetcher.keep((self.header_bytes, end))
        batch: list[_Wanted] = []
        batch_bytes, enough = 0, FIRST_BATCH_BYTES
        for first in range(gops.start, gops.stop, INDEX_WINDOW):
            window = range(first, min(first + INDEX_WINDOW, gops.stop))
            for wanted in self._locate(window, begun, fetcher):
                batch.append(wanted)
                batch_bytes += wanted.size
                if batch_bytes >= enough or wanted.gop.number == window[-1]:
                    yield from _collect(batch, fetcher)
                    batch, batch_bytes, enough = [], 0, min(2 * enough, LARGEST_BATCH_BYTES)

    def packet_sizes(self, gops: range) -> np.ndarray:
        """(layers, GoPs): the sizes of the packets that `read` would try, from the indexes alone."""
        sizes = np.zeros((len(self.layers), len(gops)), np.int64)
        for first in range(0, len(gops), INDEX_WINDOW):
            for wanted in self._locate(gops[first : first + INDEX_WINDOW], self._begun_layers(), Fetcher(self.source)):
                found = [stop - start for start, stop in wanted.spans.values()]
                sizes[list(wanted.spans), wanted.gop.number - gops.start] = found
        return sizes

    def _begun_layers(self) -> list[Layer]:
        return [layer for layer in self.layers if layer.packets_start <= self.held_bytes]

    def _locate(self, gops: range, layers: list[Layer], fetcher: "Fetcher") -> Iterator[_Wanted]:
        spans = [(layer.start, layer.index.span(gops)) for layer in layers]
        parts = fetcher.fetch([(origin + start, origin + stop) for origin, (start, stop) in spans])
        extents = [layer.index.read(part, gops) for layer, part in zip(layers, parts, strict=True)]
        for place, number in enumerate(gops):
            yield self._follow(number, [in_layer[place] for in_layer in extents])

    def _follow(self, gop: int, extents: list[Extent]) -> _Wanted:
        wanted = _Wanted(GopPackets(gop, self.header.coded_frames(gop), self.header.coding(gop)))
        for number, (layer, extent) in enumerate(zip(self.layers, extents, strict=False)):
            start, stop = layer.packets_start + extent.start, layer.packets_start + extent.end
            if not extent.trusted and wanted.gop.bad_index is None:
                wanted.gop.bad_index = number
            is_cut = start < stop and stop > self.held_bytes
            if not start <= stop <= layer.end or (is_cut and not extent.trusted):
                wanted.gop.damage = f"layer {number} has a damaged index"
            elif not is_cut and wanted.size + stop - start > MAX_GOP_BYTES:
                wanted.gop.damage = f"layer {number} takes a GoP past the limit of {MAX_GOP_BYTES} bytes"
            if is_cut or wanted.gop.damage:
                break
            if start < stop:
                wanted.spans[number] = start, stop
                wanted.size += stop - start
            elif not extent.trusted:
                wanted.doubted = number
        return wanted


class Fetcher:
    """Reads many spans in as few pieces as it can."""

    def __init__(self, source: ByteSource) -> None:
        self._source = source
        self._kept: tuple[int, bytes] | None = None

    def keep(self, span: Span) -> None:
        """Reads in one go a span that holds all that will be asked for."""
        self._kept = span[0], self.fetch([span])[0]

    def fetch(self, spans: Sequence[Span]) -> list[bytes]:
        if self._kept:
            origin, data = self._kept
            return [data[start - origin : stop - origin] for start, stop in spans]
        joined, homes = join_spans(spans, self._source.free_gap)
        pieces = self._source.read_spans(joined)
        if any(len(piece) != stop - start for piece, (start, stop) in zip(pieces, joined, strict=True)):
            raise InputError(f"{self._source.name}: became shorter while it was being read")
        return [
            pieces[home][start - joined[home][0] : stop - joined[home][0]]
            for (start, stop), home in zip(spans, homes, strict=True)
        ]


def join_spans(spans: Sequence[Span], gap: int) -> tuple[list[Span], list[int]]:
    """The spans with those at most `gap` apart joined, and which of the joined ones holds each."""
    joined: list[Span] = []
    homes = [0] * len(spans)
    for place in sorted(range(len(spans)), key=spans.__getitem__):
        start, stop = spans[place]
        if joined and start - joined[-1][1] <= gap:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((start, stop))
        homes[place] = len(joined) - 1
    return joined, homes


def _collect(batch: list[_Wanted], fetcher: Fetcher) -> Iterator[GopPackets]:
    blocks = iter(fetcher.fetch([span for wanted in batch for span in wanted.spans.values()]))
    for wanted in batch:
        gop = wanted.gop
        for layer, block in [(layer, next(blocks)) for layer in wanted.spans]:
            packet = unseal(block, packet_label(gop.number, len(gop.packets)))
            if packet is None:
                gop.damage = f"a packet in layer {layer} has a wrong checksum"
                break
            gop.packets.append(packet)
        # A later packet that passes its check shows that none before it was missed.
        if not gop.damage and wanted.doubted is not None and wanted.doubted > max(wanted.spans, default=-1):
            gop.damage = f"layer {wanted.doubted} has a damaged index"
        yield gop
