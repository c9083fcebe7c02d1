"""A GoP's packets. Each may hold more of the meshes and more primitives; the first also holds the preamble."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from d2gvcodec.bitstream.packet.preamble import code_preamble, most_primitives
from d2gvcodec.bitstream.packet.v1.channel import Reader as ChannelReader
from d2gvcodec.bitstream.packet.v1.coder import Coder
from d2gvcodec.bitstream.packet.v1.layer import code_layer
from d2gvcodec.bitstream.packet.v1.meshes import code_meshes
from d2gvcodec.bitstream.packet.v1.neighbours import Traits
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.quantiser import Levels


class GopSyntax:
    """Walks one GoP's packets, in either direction. `known` is what the packets so far describe."""

    def __init__(self, coder: Coder) -> None:
        self.coder, self._traits = coder, Traits.none()
        self.known: Scene | None = None

    def code_packet(self, given: Scene, layer: Layer, size: int | None = None) -> None:
        """A reader passes the packet's `size`, a scene and a layer to stand in for those it does not know yet."""
        known = code_preamble(self.coder, given) if self.known is None else self.known
        if self.coder.number(layer.meshes is not None, 0, 1):
            meshes = code_meshes(self.coder, known.sheets, layer.meshes or known.meshes, known.meshes)
            known = replace(known, meshes=meshes)
        if self.coder.number(len(layer.rows) > 0, 0, 1):
            room = most_primitives(known) - len(known)
            levels, traits = code_layer(self.coder, given.levels[layer.rows], self._traits, known.sheets, size, room)
            known, self._traits = (
                replace(known, levels=Levels.join([known.levels, levels])),
                Traits.join([self._traits, traits]),
            )
        self.known = replace(known, layer_ends=(*known.layer_ends, len(known)))


class Reader:
    """Reads packets by walking the syntax. `blank` is a flat scene of the GoP's size."""

    def __init__(self, blank: Scene) -> None:
        self._blank, self._syntax = blank, GopSyntax(Coder())

    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        for packet in packets:
            self._syntax.coder.channel = ChannelReader(packet)
            self._syntax.code_packet(self._blank, Layer(np.zeros(0, np.int64)), len(packet))

    def scene(self) -> Scene:
        return replace(self._blank if self._syntax.known is None else self._syntax.known, version=1)
