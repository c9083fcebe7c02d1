"""A packet: the preamble in the first one, a head, then primitives, meshes and corrections."""

from collections.abc import Iterable

from d2gvcodec.bitstream.packet import preamble
from d2gvcodec.bitstream.packet.channel import Channel, require
from d2gvcodec.bitstream.packet.contents import NOTHING, Contents, Known
from d2gvcodec.bitstream.packet.corrections import Corrector
from d2gvcodec.bitstream.packet.meshes import Meshes
from d2gvcodec.bitstream.packet.neighbours import MOST_GRAIN, MOST_GRAINS, count_cells
from d2gvcodec.bitstream.packet.places import Population
from d2gvcodec.bitstream.packet.priors import Priors
from d2gvcodec.bitstream.packet.values import HEAD_FINENESS, HEAD_PARTS, Coder, padded_for
from d2gvcodec.scene import Scene
from d2gvcodec.scene.quantiser import MOST_FINENESS
from d2gvcodec.scene.sheet import Canvas


def code_grain(coder: preamble.Coder, scene: Scene, grain: int) -> int:
    grain = coder.number(grain, 1, MOST_GRAIN)
    require(count_cells(Canvas.around(scene.sheets), grain) <= MOST_GRAINS, "too fine a grain")
    return grain


class Syntax:
    """One GoP's packets, in either direction. `given` is the writer's scene, or a flat one of the GoP's size."""

    def __init__(self, priors: Priors, given: Scene, grain: int = 0) -> None:
        self.coder, self._given, self._grain = Coder(priors), given, grain
        self._parts, self._fineness = [0, 0, 0], 0
        self.known: Known | None = None

    def read(self, packets: Iterable[bytes], threads: int = 1) -> None:
        for packet in packets:
            self.code_packet(Channel(packet), NOTHING, len(packet))

    def write(self, contents: Contents) -> bytes:
        channel = Channel(None)
        self.code_packet(channel, contents)
        return padded_for(self.coder.work, channel.finish())

    def scene(self) -> Scene:
        return self.known.scene() if self.known else self._given

    def code_packet(self, channel: Channel, given: Contents, size: int = 0) -> None:
        """A reader passes the packet's `size`."""
        coder = self.coder
        coder.start_packet(channel, size)
        if self.known is None:
            scene = preamble.code_preamble(coder, self._given)
            grain, self.known = code_grain(coder, scene, self._grain), Known(scene)
            self._population = Population(coder, self.known, grain)
            self._meshes, self._corrector = Meshes(coder, self.known), Corrector(coder, self.known)
        for at, present in enumerate(given.parts):
            self._parts[at] = coder.count("head", HEAD_PARTS + 2 * at + self._parts[at], 1, int(present))
        has_primitives, has_corrections, has_meshes = self._parts
        if has_primitives or has_corrections:
            self._fineness += coder.signed("head", HEAD_FINENESS, given.fineness - self._fineness)
            require(0 <= self._fineness <= MOST_FINENESS, "an impossible fineness")
        if has_primitives:
            self._population.code_layer(given, self._fineness)
        if has_meshes:
            self._meshes.code_changes(given)
        if has_corrections:
            self._corrector.code_corrections(given, self._fineness, self.known.layer_ends)
        self.known.layer_ends.append(self.known.levels.count)
        self.known.correction_ends.append(self.known.corrections.count)
