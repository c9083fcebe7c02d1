"""Prints the digest of a stream's symbols, as spec/entropy.md defines it, or the symbols themselves."""

import argparse
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet.v1.channel import TOTAL, Reader
from d2gvcodec.bitstream.packet.v1.coder import Coder
from d2gvcodec.bitstream.packet.v1.syntax import GopSyntax
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.errors import D2gvError, StreamError
from d2gvcodec.files import Location, open_bytes
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer


class Run(NamedTuple):
    element: str  # or "uniform"
    symbols: np.ndarray  # (N, 4): the size of the alphabet, the value, its first quantile and its frequency


class Packet(NamedTuple):
    gop: int
    ordinal: int
    runs: list[Run]

    @property
    def values(self) -> np.ndarray:
        return np.concatenate([run.symbols[:, 1] for run in self.runs])


class _NotingReader(Reader):
    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.element = ""
        self.runs: list[Run] = []

    def tokens(self, frequencies: np.ndarray, values: np.ndarray) -> np.ndarray:
        values = super().tokens(frequencies, values)
        chosen = np.arange(len(values)), values
        own, sizes = frequencies[chosen], np.full(len(values), frequencies.shape[1])
        self.runs.append(Run(self.element, np.stack([sizes, values, frequencies.cumsum(1)[chosen] - own, own], 1)))
        return values

    def uniform(self, sizes: np.ndarray, values: np.ndarray) -> np.ndarray:
        values = super().uniform(sizes, values)
        size, value = sizes[sizes > 1], values[sizes > 1]
        left = value * (TOTAL // size)
        own = np.where(value < size - 1, TOTAL // size, TOTAL - left)
        self.runs.append(Run("uniform", np.stack([size, value, left, own], 1)))
        return values


class _NamingCoder(Coder):
    channel: _NotingReader

    def token(self, name: str, *arguments: Any, **named: Any) -> np.ndarray:
        self.channel.element = name
        return super().token(name, *arguments, **named)


def gop_runs(payloads: Iterable[bytes], width: int, height: int, frames: int) -> Iterator[list[Run]]:
    """The symbols of each payload in turn. Raises StreamError at one that is invalid."""
    syntax, blank = GopSyntax(_NamingCoder()), Scene.flat(width, height, frames, (0, 0, 0))
    for payload in payloads:
        syntax.coder.channel = reader = _NotingReader(payload)
        syntax.code_packet(blank, Layer(np.zeros(0, np.int64)), len(payload))
        yield reader.runs


def valid_packets(location: Location) -> Iterator[Packet]:
    with closing(open_bytes(location)) as source:
        stream = StreamReader(source)
        stream.take_prefix()
        format, frames = stream.header.format, stream.header.gop_frames
        for gop in stream.read(range(len(frames))):
            try:
                for ordinal, runs in enumerate(gop_runs(gop.packets, format.width, format.height, gop.frames)):
                    yield Packet(gop.number, ordinal, runs)
            except StreamError:
                continue  # an invalid packet has no line, nor has any after it


def digest_line(packet: Packet) -> str:
    values = packet.values
    return f"{packet.gop} {packet.ordinal} {len(values)} {zlib.crc32(values.astype('<u4').tobytes()):08x}\n"


def trace_lines(packet: Packet) -> str:
    symbols = ((run.element, *symbol) for run in packet.runs for symbol in run.symbols.tolist())
    return "".join(" ".join(map(str, (packet.gop, packet.ordinal, *symbol))) + "\n" for symbol in symbols)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stream")
    parser.add_argument(
        "--trace",
        action="store_true",
        help="a line for each symbol: GoP, ordinal, element or 'uniform', alphabet, value, left, frequency",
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
