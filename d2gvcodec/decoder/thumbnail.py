"""Very small pictures. The low-pass filter alone leaves them a few dB short, so they are drawn larger and shrunk."""

from dataclasses import replace

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import resample
from d2gvcodec.render import Renderer
from d2gvcodec.scene import Scene

THUMBNAIL_RATIO = 4


def is_thumbnail(scene: Scene, format: VideoFormat) -> bool:
    return scene.width > THUMBNAIL_RATIO * format.width and scene.height > THUMBNAIL_RATIO * format.height


class ThumbnailPainter:
    def __init__(self, renderer: Renderer, scene: Scene, format: VideoFormat) -> None:
        self._format = format
        self._larger = renderer.prepare(scene, replace(format, width=2 * format.width, height=2 * format.height))

    def paint(self, time: float) -> Frame:
        return resample(self._larger.paint(time), self._format)
