"""Prints the digest of a stream's symbols, as spec/entropy.md defines it, or the symbols themselves."""

import argparse
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet.channel import Channel
from d2gvcodec.bitstream.packet.contents import NOTHING
from d2gvcodec.bitstream.packet.model import Contexts, Model
from d2gvcodec.bitstream.packet.panes import PanesParser
from d2gvcodec.bitstream.packet.priors import priors
from d2gvcodec.bitstream.packet.reader import PANES
from d2gvcodec.bitstream.packet.syntax import Syntax
from d2gvcodec.bitstream.packet.v1 import channel, coder, syntax
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.errors import D2gvError, StreamError
from d2gvcodec.files import Location, open_bytes
from d2gvcodec.scene import Scene

UNIFORM = "uniform"


class Symbol(NamedTuple):
    element: str  # or UNIFORM
    value: int
    left: int  # these two are what the specification gives to `consume`
    size: int


class Packet(NamedTuple):
    gop: int
    ordinal: int
    symbols: list[Symbol]


class _NotingChannel(Channel):
    def __init__(self, payload: bytes) -> None:
        super().__init__(payload)
        self.element, self.symbols = "", []

    def _keep(self, start: int, size: int) -> None:
        self._kept = start, size
        super()._keep(start, size)

    def decision(self, chance: int, bit: bool) -> bool:
        self.symbols.append(Symbol(self.element, int(super().decision(chance, bit)), *self._kept))
        return bool(self.symbols[-1].value)

    def _share(self, size: int, value: int) -> int:
        self.symbols.append(Symbol(UNIFORM, super()._share(size, value), *self._kept))
        return self.symbols[-1].value


class _NamingModel(Model):
    def start_value(self, contexts: Contexts) -> None:
        self._channel.element = contexts.element
        super().start_value(contexts)


class _NotingSyntax(Syntax):
    def __init__(self, blank: Scene) -> None:
        super().__init__(priors(), blank)
        self.coder.model = _NamingModel(priors())

    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        self.symbols: list[Symbol] = []
        for packet in packets:
            self.code_packet(noted := _NotingChannel(packet), NOTHING, len(packet))
            self.symbols += noted.symbols


class _OldNotingChannel(channel.Channel):
    def __init__(self, payload: bytes) -> None:
        super().__init__(payload)
        self.element, self.symbols = UNIFORM, []

    def _consume(self, symbol: int, left: int, frequency: int) -> int:
        self.symbols.append(Symbol(self.element, symbol, left, frequency))
        return super()._consume(symbol, left, frequency)


class _OldNamingCoder(coder.Coder):
    def tokens(self, name: str, *arguments: Any) -> np.ndarray:
        self.channel.element = name
        values = super().tokens(name, *arguments)
        self.channel.element = UNIFORM
        return values


def gop_symbols(
    payloads: Iterable[bytes], width: int, height: int, frames: int, version: int
) -> Iterator[list[Symbol]]:
    """Those of each payload in turn. Raises StreamError at one that is invalid."""
    blank = Scene.flat(width, height, frames, (0, 0, 0))
    if version == PANES:
        yield from _symbols_of_panes(payloads, blank)
        return
    old, new = syntax.Reader(blank, _OldNamingCoder()), _NotingSyntax(blank)
    for payload in payloads:
        if version == 1:
            old.read_packet(noted := _OldNotingChannel(payload), len(payload))
            yield noted.symbols
        else:
            new.read([payload])
            yield new.symbols


def _symbols_of_panes(payloads: Iterable[bytes], blank: Scene) -> Iterator[list[Symbol]]:
    parsers: list[_NotingSyntax] = []

    def new_parser(own: Scene) -> _NotingSyntax:
        parsers.append(_NotingSyntax(own))
        return parsers[-1]

    whole = PanesParser(blank, new_parser)
    for payload in payloads:
        whole.read([payload])
        yield [symbol for parser in parsers for symbol in parser.symbols]


def valid_packets(location: Location) -> Iterator[Packet]:
    with closing(open_bytes(location)) as source:
        stream = StreamReader(source)
        stream.take_prefix()
        format, frames = stream.header.format, stream.header.gop_frames
        for gop in stream.read(range(len(frames))):
            packets = gop_symbols(gop.packets, format.width, format.height, gop.frames, gop.coding.syntax)
            try:
                for ordinal, symbols in enumerate(packets):
                    yield Packet(gop.number, ordinal, symbols)
            except StreamError:
                continue  # an invalid packet has no line, nor has any after it


def digest_line(packet: Packet) -> str:
    values = np.array([symbol.value for symbol in packet.symbols], "<u4")
    return f"{packet.gop} {packet.ordinal} {len(values)} {zlib.crc32(values.tobytes()):08x}\n"


def trace_lines(packet: Packet) -> str:
    return "".join(" ".join(map(str, (packet.gop, packet.ordinal, *symbol))) + "\n" for symbol in packet.symbols)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stream")
    parser.add_argument(
        "--trace",
        action="store_true",
        help="a line for each symbol: GoP, ordinal, element or 'uniform', value, left, size",
    )
    arguments = parser.parse_args()
    try:
        sys.stdout.writelines(map(trace_lines if arguments.trace else digest_line, valid_packets(arguments.stream)))
    except BrokenPipeError:
        pass
    except (D2gvError, OSError) as error:
        sys.exit(f"symbols.py: {error}")


if __name__ == "__main__":
    main()
