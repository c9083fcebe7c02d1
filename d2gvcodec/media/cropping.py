"""Taking a picture's margins off, as its container asks."""

from dataclasses import replace
from typing import NamedTuple

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import resample
from d2gvcodec.picture.format import resized_format


class Crop(NamedTuple):
    """In pixels of the picture as it is stored, before it is turned."""

    left: int = 0
    right: int = 0
    top: int = 0
    bottom: int = 0

    def apply(self, frame: Frame) -> Frame:
        """A crop that does not fit the picture is ignored, as FFmpeg does."""
        format = frame.format
        width, height = format.width - self.left - self.right, format.height - self.top - self.bottom
        if not any(self) or min(self) < 0 or min(width, height) < 1:
            return frame
        cropped = with_size(format, width, height)
        across, down = format.subsampling
        if self.left % across or self.top % down:  # the edge falls between chroma samples
            return resample(self.apply(resample(frame, replace(format, chroma="444"))), cropped)
        corners = [(self.top, self.left), *[(self.top // down, self.left // across)] * 2]
        parts = zip(frame.planes, corners, cropped.plane_shapes, strict=False)
        return Frame(tuple(plane[y : y + h, x : x + w].copy() for plane, (y, x), (h, w) in parts), cropped)


def with_size(format: VideoFormat, width: int, height: int) -> VideoFormat:
    """The format of more or less of the same picture: its pixels keep their shape and their colours."""
    return replace(resized_format(format, width, height), aspect=format.aspect)
