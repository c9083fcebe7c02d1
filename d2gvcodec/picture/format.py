"""The format of a video's pictures."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from d2gvcodec.picture.hdr import LightLevel, Mastering

UNSPECIFIED = 2  # the ITU-T H.273 code for an unknown matrix, primaries or transfer
BT709, BT601 = 1, 6  # ITU-T H.273 matrix codes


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
    mastering: Mastering | None = None  # of HDR video; None where unknown
    light_level: LightLevel | None = None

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


def guess_matrix(width: int, height: int) -> int:
    """What players assume of video that does not name its matrix."""
    return BT709 if width >= 1280 or height > 576 else BT601


def resized_format(format: VideoFormat, width: int, height: int) -> VideoFormat:
    """The format in which the same picture, at another size, is shown in the same shape and colours."""
    aspect = format.aspect and format.aspect * Fraction(format.width * height, format.height * width)
    matrix, guess = format.matrix, guess_matrix(format.width, format.height)
    if matrix == UNSPECIFIED and guess != guess_matrix(width, height):
        matrix = guess
    return replace(format, width=width, height=height, aspect=aspect, matrix=matrix)
