"""Turning a picture upright, as a phone's display matrix or a photo's Exif tag asks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from d2gvcodec.picture import Frame
from d2gvcodec.picture.convert import resample


@dataclass(frozen=True)
class Orientation:
    """The steps, in the order in which they are taken."""

    transpose: bool = False
    flip_across: bool = False
    flip_down: bool = False

    @classmethod
    def from_display_matrix(cls, matrix: Sequence[int]) -> Self:
        """The nearest right angle. The matrix takes the point (x, y) to (a x + c y, b x + d y)."""
        a, b, _, c, d = matrix[:5]
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def apply(self, frame: Frame) -> Frame:
        if self == Orientation():
            return frame
        if self.transpose and frame.format.chroma in ("411", "422"):  # no format here is subsampled only downwards
            frame = resample(frame, replace(frame.format, chroma="444", siting="centre"))
        format = replace(frame.format, siting=self._nearest_siting(frame.format.siting))
        if self.transpose:
            aspect = format.aspect and 1 / format.aspect
            format = replace(format, width=format.height, height=format.width, aspect=aspect)
        flipped = np.s_[:: -1 if self.flip_down else 1, :: -1 if self.flip_across else 1]
        return Frame(tuple((plane.T if self.transpose else plane)[flipped].copy() for plane in frame.planes), format)

    def _nearest_siting(self, siting: str) -> str:
        """Chroma may land at the right or the bottom. Half a pixel off does less harm than resampling it would."""
        at_left, at_top = siting != "centre", siting == "topleft"
        if self.transpose:
            at_left, at_top = at_top, at_left
        if not at_left or self.flip_across:
            return "centre"
        return "topleft" if at_top and not self.flip_down else "left"
