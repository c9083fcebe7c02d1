"""What every renderer offers, and the limit that each of them keeps."""

from typing import Protocol

from d2gvcodec.errors import StreamError
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.planes import Region
from d2gvcodec.scene import Scene

MOST_OVERDRAW = 1024  # times the picture's area
LEAST_LIMITED_AREA = 128 * 128  # smaller pictures have the limit of one this large
FRAMES_IN_FLIGHT = 3  # on a GPU: one being drawn, one queued behind it, and one on its way back


class Painter(Protocol):
    def paint(self, time: float) -> Frame:
        """The picture at `time`, in frames from the GoP's first. Several threads may call this at once."""


class Renderer(Protocol):
    def prepare(
        self, scene: Scene, format: VideoFormat, filtered: bool = True, region: Region | None = None
    ) -> Painter:
        """Does the one-off work for a scene without panes. `filtered` applies the low-pass filter at smaller sizes.

        The pictures show `region`, or else the whole scene.
        """


def most_area(scene: Scene) -> int:
    return MOST_OVERDRAW * max(scene.width * scene.height, LEAST_LIMITED_AREA)


def check_area(scene: Scene, area: float) -> None:
    """Refuses a frame whose shapes' bounding boxes, within the picture, add up to `area` source pixels."""
    if not area <= most_area(scene):
        raise StreamError(f"a frame's primitives cover the picture more than {MOST_OVERDRAW} times")
