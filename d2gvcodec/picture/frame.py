"""One picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from d2gvcodec.picture.format import VideoFormat
from d2gvcodec.picture.rgb import write_rgb


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture: its Y, Cb and Cr planes (Y alone for grey video), shaped as its format says."""

    planes: tuple[np.ndarray, ...]
    format: VideoFormat

    def to_rgb(self) -> np.ndarray:
        """The picture as (height, width, 3) uint8, by its own matrix and range."""
        rgb = np.empty((self.format.height, self.format.width, 3), np.uint8)
        write_rgb(self.planes, self.format, rgb)
        return rgb


def mean_colours(frames: Sequence[Frame]) -> np.ndarray:
    """(frames, 3): each frame's mean Y, Cb and Cr on the 8-bit scale."""
    format, means = frames[0].format, np.full((len(frames), 3), 128.0)
    planes = [[plane.mean() for plane in frame.planes] for frame in frames]
    means[:, : len(format.plane_shapes)] = np.array(planes) / 2 ** (format.depth - 8)
    return means
