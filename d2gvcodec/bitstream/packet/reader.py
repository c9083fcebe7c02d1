"""A GoP's scene from its packets: in C where the kernels exist, and else in Python."""

from collections.abc import Iterable
from typing import Protocol

from d2gvcodec.bitstream.packet import v1
from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.native import NativeSyntax
from d2gvcodec.bitstream.packet.priors import priors
from d2gvcodec.bitstream.packet.syntax import Syntax
from d2gvcodec.errors import StreamError
from d2gvcodec.native import library
from d2gvcodec.scene import Scene


class _Parser(Protocol):
    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        """After a StreamError, the parser is of no more use."""

    def scene(self) -> Scene: ...


class SceneReader:
    """Builds a GoP's scene from its non-empty packets, in order. `syntax` is their version."""

    def __init__(self, width: int, height: int, frames: int, syntax: int) -> None:
        self._blank, self._syntax = Scene.flat(width, height, frames, (0, 0, 0)), syntax
        self._valid: list[bytes] = []
        self._parser, self._failed = self._new_parser(), False

    @property
    def count(self) -> int:
        """Of the valid packets so far."""
        return len(self._valid)

    def read(self, packet: bytes) -> None:
        """Raises StreamError for an invalid packet. The scene then stays as the packets before it left it."""
        require(not self._failed, "no meaning after an invalid one")
        packet, self._failed = bytes(packet), True
        try:
            self._parser.read([packet])
        except StreamError:
            self._start_again()
            raise
        self._valid.append(packet)
        self._failed = False

    def read_all(self, packets: Iterable[bytes], threads: int = 1) -> None:
        """The same as `read` for each, but quicker. No thread outlives the call."""
        require(not self._failed, "no meaning after an invalid one")
        packets = [bytes(packet) for packet in packets]
        try:
            self._parser.read(packets, threads)
        except StreamError:
            self._start_again()
        else:
            self._valid += packets
            return
        for packet in packets:  # finds the first that is invalid
            self.read(packet)

    def scene(self) -> Scene:
        """Later packets do not change a scene that has been returned."""
        return self._parser.scene()

    def _new_parser(self) -> _Parser:
        kernels = library.best()
        if self._syntax == 1:
            return v1.NativeReader(kernels, self._blank) if kernels else v1.Reader(self._blank)
        return NativeSyntax(kernels, priors(), self._blank) if kernels else Syntax(priors(), self._blank)

    def _start_again(self) -> None:
        """Invalid packets are rare, so reading the valid ones twice is cheaper than being ready to undo each."""
        self._parser = self._new_parser()
        self._parser.read(self._valid)
