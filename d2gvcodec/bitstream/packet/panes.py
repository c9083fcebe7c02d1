"""The packets of a GoP that has panes. Each holds a packet of some of their scenes; the first also lists the panes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from d2gvcodec.bitstream.packet import contents, preamble
from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.varint import FieldReader, varints
from d2gvcodec.errors import StreamError
from d2gvcodec.scene import Scene
from d2gvcodec.scene.panes import MOST_COVER, MOST_PANES, Pane


class Parser(Protocol):
    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        """After a StreamError, the parser is of no more use."""

    def scene(self) -> Scene: ...


class PaneParser(Parser, Protocol):
    known: contents.Known | None


def join_panes(panes: Sequence[Pane], packets: Sequence[Sequence[bytes]]) -> tuple[bytes, ...]:
    """One packet for each layer, from each pane's."""
    joined, listing = [], varints(len(panes), *(value for pane in panes for value in pane))
    for layer in zip(*packets, strict=True):
        present, sizes = sum(bool(part) << at for at, part in enumerate(layer)), [len(part) for part in layer if part]
        joined.append(listing + varints(present, *sizes[:-1]) + b"".join(layer) if present else b"")
        if present:
            listing = b""
    return tuple(joined)


class Splitter:
    """Takes one GoP's packets apart, in order. `blank` is a flat scene of its size."""

    def __init__(self, blank: Scene) -> None:
        self._blank = blank
        self.panes: list[Pane] = []

    def split(self, packet: bytes) -> list[bytes]:
        """Each pane's part, which may be empty."""
        fields, is_first = FieldReader(packet), not self.panes
        try:
            if is_first:
                self.panes = [self._read_pane(fields) for _ in range(fields.varint("panes", 2, MOST_PANES))]
            everyone = (1 << len(self.panes)) - 1
            present = fields.varint("parts", everyone if is_first else 1, everyone)
            sizes = [fields.varint("size", 1) for _ in range(present.bit_count() - 1)]
            parts = iter([*(fields.take("part", size) for size in sizes), packet[fields.position :]])
        except StreamError:
            raise StreamError("a packet has panes or parts that cannot be") from None
        require(not fields.at_end, "panes or parts that cannot be")
        if is_first:
            require(self.panes[0][4:] == (0, self._blank.frames), "a ground that does not last")
            area = sum(pane.area for pane in self.panes)
            require(area <= MOST_COVER * self._blank.width * self._blank.height, "panes that cover too much")
        return [next(parts) if present >> at & 1 else b"" for at in range(len(self.panes))]

    def _read_pane(self, fields: FieldReader) -> Pane:
        width, height, frames = self._blank.width, self._blank.height, self._blank.frames
        left, top = fields.varint("left"), fields.varint("top")
        right, bottom = fields.varint("right", left + 1, width), fields.varint("bottom", top + 1, height)
        first = fields.varint("first")
        return Pane(left, top, right, bottom, first, fields.varint("end", first + 1, frames))


class PanesParser:
    def __init__(self, blank: Scene, new_parser: Callable[[Scene], PaneParser]) -> None:
        self._blank, self._new_parser, self._splitter = blank, new_parser, Splitter(blank)
        self._parsers: list[PaneParser] = []

    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        layers = [self._splitter.split(packet) for packet in packets]
        blanks = (Scene.flat(*pane.scene_shape, (0, 0, 0)) for pane in self._splitter.panes)
        self._parsers = self._parsers or list(map(self._new_parser, blanks))
        for at, parser in enumerate(self._parsers):
            parser.read([layer[at] for layer in layers if layer[at]], threads)
            _check_totals([each.known for each in self._parsers if each.known])

    def scene(self) -> Scene:
        scenes = (parser.scene() for parser in self._parsers)
        return replace(self._blank, panes=tuple(zip(self._splitter.panes, scenes, strict=True)))


def _check_totals(scenes: Sequence[contents.Known]) -> None:
    """The panes share the limits of one scene, so that they cannot ask for many times its memory."""
    most_primitives = min((preamble.most_primitives(known.preamble) for known in scenes), default=0)
    nodes = preamble.count_nodes(sheet for known in scenes for sheet in known.preamble.sheets)
    require(nodes <= preamble.MOST_NODES, "too many nodes")
    require(sum(known.levels.count for known in scenes) <= most_primitives, "too many primitives")
    require(sum(known.corrections.count for known in scenes) <= contents.MOST_CORRECTIONS, "too many corrections")
