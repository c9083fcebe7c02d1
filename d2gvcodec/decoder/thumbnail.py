"""Version 1's very small pictures, which are drawn larger and shrunk."""

from dataclasses import replace

from d2gvcodec.decoder.output import View
from d2gvcodec.picture import Frame
from d2gvcodec.picture.convert import resample
from d2gvcodec.render import Renderer
from d2gvcodec.scene import Scene

THUMBNAIL_RATIO = 4


def is_thumbnail(scene: Scene, view: View) -> bool:
    return scene.version == 1 and view.ratio > THUMBNAIL_RATIO


class ThumbnailPainter:
    def __init__(self, renderer: Renderer, scene: Scene, view: View) -> None:
        self._format = format = view.format
        larger = replace(format, width=2 * format.width, height=2 * format.height)
        self._larger = renderer.prepare(scene, larger, True, view.region)

    def paint(self, time: float) -> Frame:
        return resample(self._larger.paint(time), self._format)
