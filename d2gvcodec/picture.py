"""The format of a video's pictures, and one picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

UNSPECIFIED = 2  # the ITU-T H.273 code for an unknown matrix, primaries or transfer


@dataclass(frozen=True)
class VideoFormat:
    width: int
    height: int
    rate: Fraction = Fraction(25)  # frames a second
    aspect: Fraction | None = None  # of one pixel; None where unknown
    chroma: str = "420"  # "mono", "411", "420", "422" or "444"
    siting: str = "centre"  # of chroma samples: "centre", "left" or "topleft"
    depth: int = 8  # bits in a sample, 8 to 16
    full_range: bool | None = None  # None where unknown
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED

    @property
    def subsampling(self) -> tuple[int, int]:
        """Luma samples for each chroma sample, across and down."""
        return {"mono": (1, 1), "411": (4, 1), "420": (2, 2), "422": (2, 1), "444": (1, 1)}[self.chroma]

    @property
    def chroma_origin(self) -> tuple[float, float]:
        """The first chroma sample's position in pixels. The first luma sample is at (0.5, 0.5)."""
        across, down = self.subsampling
        return across / 2 if self.siting == "centre" else 0.5, 0.5 if self.siting == "topleft" else down / 2

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        """Rows and columns of Y, then of Cb and Cr where there is colour."""
        across, down = self.subsampling
        luma, chroma = (self.height, self.width), (-(-self.height // down), -(-self.width // across))
        return (luma,) if self.chroma == "mono" else (luma, chroma, chroma)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.depth == 8 else np.uint16)

    @property
    def peak(self) -> int:
        return (1 << self.depth) - 1


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture: its Y, Cb and Cr planes (Y alone for grey video), shaped as its format says."""

    planes: tuple[np.ndarray, ...]
    format: VideoFormat

    def to_rgb(self) -> np.ndarray:
        """The picture as (height, width, 3) uint8, by its own matrix and range."""
        from d2gvcodec.media.colour import to_rgb

        return to_rgb(self)


def mean_colours(frames: Sequence[Frame]) -> np.ndarray:
    """(frames, 3): each frame's mean Y, Cb and Cr on the 8-bit scale."""
    format, means = frames[0].format, np.full((len(frames), 3), 128.0)
    planes = [[plane.mean() for plane in frame.planes] for frame in frames]
    means[:, : len(format.plane_shapes)] = np.array(planes) / 2 ** (format.depth - 8)
    return means
