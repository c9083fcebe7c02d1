"""Holds a source to the format of its first frame."""

from collections.abc import Iterable

from d2gvcodec.media.source import Frames, WarnOnce
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import convert


class FirstFormat:
    def __init__(self, name: str) -> None:
        self._format: VideoFormat | None = None
        self._warn = WarnOnce(name)

    def apply(self, frame: Frame) -> Frame:
        first = self._format = self._format or frame.format
        if (frame.format.width, frame.format.height) != (first.width, first.height):
            self._warn(f"the picture's size changes; every frame is scaled to the first, {first.width}x{first.height}")
        elif (frame.format.chroma, frame.format.depth) != (first.chroma, first.depth):
            self._warn("the pixel format changes; every frame is converted to that of the first")
        return convert(frame, first)


def in_first_format(name: str, frames: Iterable[Frame]) -> Frames:
    yield from map(FirstFormat(name).apply, frames)
