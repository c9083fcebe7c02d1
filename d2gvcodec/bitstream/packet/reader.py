"""A GoP's scene from its packets: in C where the kernels exist, and else in Python."""

from collections.abc import Iterable

from d2gvcodec.bitstream.packet import v1
from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.native import NativeSyntax
from d2gvcodec.bitstream.packet.panes import PaneParser, PanesParser, Parser
from d2gvcodec.bitstream.packet.priors import priors
from d2gvcodec.bitstream.packet.syntax import Syntax
from d2gvcodec.errors import StreamError
from d2gvcodec.native import library
from d2gvcodec.scene import Scene

PANES = 3  # the syntax of a GoP that has panes, each with packets of version 2


class SceneReader:
    """Builds a GoP's scene from its non-empty packets, in order. `syntax` is the header's for them."""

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

    def _new_parser(self) -> Parser:
        if self._syntax == PANES:
            return PanesParser(self._blank, _parser_of_scene)
        if self._syntax == 1:
            return v1.NativeReader(kernels, self._blank) if (kernels := library.best()) else v1.Reader(self._blank)
        return _parser_of_scene(self._blank)

    def _start_again(self) -> None:
        """Invalid packets are rare, so reading the valid ones twice is cheaper than being ready to undo each."""
        self._parser = self._new_parser()
        self._parser.read(self._valid)


def _parser_of_scene(blank: Scene) -> PaneParser:
    return NativeSyntax(kernels, priors(), blank) if (kernels := library.best()) else Syntax(priors(), blank)
