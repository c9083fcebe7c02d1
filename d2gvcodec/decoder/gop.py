"""One GoP: its packets become a scene, and the scene is made ready for one view."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction

from d2gvcodec.bitstream.header import Header
from d2gvcodec.bitstream.packet import SceneReader
from d2gvcodec.bitstream.reader import GopPackets
from d2gvcodec.decoder.output import View
from d2gvcodec.decoder.thumbnail import ThumbnailPainter, is_thumbnail
from d2gvcodec.errors import StreamError
from d2gvcodec.files.forks import holding_off_forks
from d2gvcodec.picture import Frame
from d2gvcodec.render import Painter, Renderer, painter_for
from d2gvcodec.scene import Scene


@dataclass(frozen=True)
class ParsedGop:
    name: str  # for messages
    report: GopPackets  # without the packets
    scene: Scene  # of the packets before the first that is not valid


def parse_gop(gop: GopPackets, header: Header, name: str, threads: int) -> ParsedGop:
    shape, problem = (header.format.width, header.format.height, gop.frames), None
    with holding_off_forks():
        reader = SceneReader(*shape, gop.coding.syntax)
        try:
            reader.read_all(gop.packets, threads)
        except StreamError as error:
            problem = f"packet {reader.count} is not valid: {error}"
        scene = reader.scene() if reader.count else Scene.flat(*shape, header.fallback)
    return ParsedGop(name, replace(gop, packets=[], damage=problem or gop.damage), scene)


class ReadyGop:
    def __init__(self, gop: ParsedGop, view: View, renderer: Renderer, share: Fraction, beta: float) -> None:
        """`share` is of the primitives, and `beta` is the header's."""
        self.report, self._name = gop.report, gop.name
        with self._working():
            scene = gop.scene.top(share, view.least_sigma(beta))
            if not beta and is_thumbnail(scene, view):
                self._painter: Painter = ThumbnailPainter(renderer, scene, view)
            else:
                self._painter = painter_for(renderer, scene, view.format, not beta, view.region)

    def paint(self, time: float) -> Frame:
        """`time` is in frames from the first that the GoP shows."""
        with self._working():
            return self._painter.paint(self.report.coding.hidden_before + time)

    @contextmanager
    def _working(self) -> Iterator[None]:
        try:
            with holding_off_forks():
                yield
        except StreamError as error:
            raise StreamError(f"{self._name}: {error}") from None
