"""A GoP's packets. Each may hold more of the meshes and more primitives; the first also holds the preamble."""

from collections.abc import Iterable
from dataclasses import replace

from d2gvcodec.bitstream.packet.preamble import code_preamble, most_primitives
from d2gvcodec.bitstream.packet.v1.channel import Channel
from d2gvcodec.bitstream.packet.v1.coder import Coder
from d2gvcodec.bitstream.packet.v1.layer import read_layer
from d2gvcodec.bitstream.packet.v1.meshes import read_meshes
from d2gvcodec.bitstream.packet.v1.neighbours import Traits
from d2gvcodec.scene import Scene
from d2gvcodec.scene.quantiser import Levels


class Reader:
    """`blank` is a flat scene of the GoP's size."""

    def __init__(self, blank: Scene, coder: Coder | None = None) -> None:
        self._known, self._coder, self._traits = replace(blank, version=1), coder or Coder(), Traits.zeros(0)

    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        for packet in packets:
            self.read_packet(Channel(packet), len(packet))

    def read_packet(self, channel: Channel, size: int) -> None:
        coder, known = self._coder, self._known
        coder.channel = channel
        if not known.layer_ends:
            known = code_preamble(coder, known)
        if coder.number(0, 0, 1):
            known = replace(known, meshes=read_meshes(coder, known.sheets, known.meshes))
        if coder.number(0, 0, 1):
            levels, traits = read_layer(coder, self._traits, known.sheets, size, most_primitives(known) - len(known))
            known = replace(known, levels=Levels.join([known.levels, levels]))
            self._traits = Traits.join([self._traits, traits])
        self._known = replace(known, layer_ends=(*known.layer_ends, len(known)), version=1)

    def scene(self) -> Scene:
        return self._known
