"""A GoP's scene from its packets: in C where the kernels exist, and else by the syntax that writes them."""

from dataclasses import replace

from d2gvcodec.bitstream.packet.coder import require
from d2gvcodec.bitstream.packet.native import NativeReader
from d2gvcodec.bitstream.packet.syntax import SyntaxReader
from d2gvcodec.native import library
from d2gvcodec.scene import Scene


class SceneReader:
    """Builds a GoP's scene from its non-empty packets, in order."""

    def __init__(self, width: int, height: int, frames: int, syntax: int) -> None:
        self._syntax = syntax
        blank, kernels = Scene.flat(width, height, frames, (0, 0, 0)), library.best()
        self._reader = NativeReader(kernels, blank) if kernels else SyntaxReader(blank)
        self._failed = False

    def read(self, packet: bytes) -> None:
        """Raises StreamError for an invalid packet. The scene then stays as the packets before it left it."""
        require(not self._failed, "no meaning after an invalid one")
        self._failed = True
        self._reader.read(bytes(packet))
        self._failed = False

    def scene(self) -> Scene:
        return replace(self._reader.scene(), version=self._syntax)
