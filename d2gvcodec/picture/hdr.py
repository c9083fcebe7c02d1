"""What HDR video says of the display that it was graded on, and of its own brightness."""

from typing import NamedTuple

CHROMATICITY_STEPS = 50_000  # in one unit of CIE 1931 x or y
LUMINANCE_STEPS = 10_000  # in one cd/m²


class Mastering(NamedTuple):
    """SMPTE ST 2086, in the units and the order of H.265's SEI message."""

    green_x: int
    green_y: int
    blue_x: int
    blue_y: int
    red_x: int
    red_y: int
    white_x: int
    white_y: int
    max_luminance: int
    min_luminance: int

    def __str__(self) -> str:
        """As x264 and x265 take it."""
        return "G({},{})B({},{})R({},{})WP({},{})L({},{})".format(*self)

    @property
    def is_valid(self) -> bool:
        return all(0 <= value <= CHROMATICITY_STEPS for value in self[:8]) and all(0 <= v < 1 << 32 for v in self[8:])


class LightLevel(NamedTuple):
    """CTA-861.3, in cd/m². Zero is unknown."""

    max_content: int  # MaxCLL
    max_frame_average: int  # MaxFALL

    def __str__(self) -> str:
        return "{},{}".format(*self)

    @property
    def is_valid(self) -> bool:
        return all(0 <= value < 1 << 16 for value in self)
