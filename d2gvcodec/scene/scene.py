"""One GoP as a stream describes it."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from d2gvcodec.scene.corrections import Corrections, corrected
from d2gvcodec.scene.field import Field
from d2gvcodec.scene.panes import Pane
from d2gvcodec.scene.primitives import Primitives
from d2gvcodec.scene.quantiser import Levels, colour_steps, dequantise
from d2gvcodec.scene.sheet import Mesh, Sheet

# Lighting is the background's Y, Cb and Cr on the 8-bit scale, then a gain for all primitives.
LIGHTING_LEVELS = np.array([256, 256, 256, 16384])  # for each unit; enough for 16-bit colours to be exact
NO_CORRECTIONS = Corrections.none()


@dataclass(frozen=True, eq=False)
class Scene:
    width: int
    height: int
    lighting: np.ndarray  # (frames, 4) levels
    luma_step: int  # logarithms, in 1/256 octave
    chroma_step: int
    sheets: tuple[Sheet, ...]
    meshes: tuple[Mesh, ...]  # one for each sheet
    field: Field | None
    levels: Levels  # in the stream's order
    layer_ends: tuple[int, ...] = ()  # where each packet's primitives end, once they have been in packets
    corrections: Corrections = NO_CORRECTIONS  # in the stream's order
    correction_ends: tuple[int, ...] = ()  # where each packet's end; may be left empty where there are none
    version: int = 2  # of the packets that it was read from
    panes: tuple[tuple[Pane, "Scene"], ...] = ()  # if there are any, they are the picture, and the rest is flat

    @classmethod
    def flat(cls, width: int, height: int, frames: int, colour: np.ndarray | tuple[float, ...]) -> "Scene":
        sheet = Sheet(0, frames, 1 << 14, 0, 0, 2, 2)  # one cell covers the largest picture
        lighting = np.tile(np.round(np.array([*colour, 1]) * LIGHTING_LEVELS).astype(np.int64), (frames, 1))
        return cls(width, height, lighting, 0, 0, (sheet,), (sheet.still_mesh(),), None, Levels.zeros(0))

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def all_primitives(self) -> int:
        return len(self) + sum(len(scene) for _, scene in self.panes)

    @property
    def frames(self) -> int:
        return len(self.lighting)

    @cached_property
    def primitives(self) -> Primitives:
        steps = colour_steps(self.luma_step, self.chroma_step)
        return corrected(dequantise(self.levels, self.sheets, steps), self.levels, steps, self.corrections)

    def instant(self, time: float) -> float:
        """The time at which lives are judged: the middle of a frame, and never outside the GoP."""
        return min(max(time, 0.0), self.frames - 1.0) + 0.5

    def lighting_at(self, time: float) -> np.ndarray:
        frames = np.arange(self.frames)
        return np.array([np.interp(time, frames, channel) for channel in self.lighting.T]) / LIGHTING_LEVELS

    def top(self, share: Fraction | float, least_sigma: float = 0.0) -> "Scene":
        """The first `share` of the primitives that are at least `least_sigma` long.

        A layer is a set, stored by position, so the layer that is cut is thinned evenly. Its corrections stay, and
        those of later layers go.
        """
        if share >= 1 and least_sigma <= 0:
            return self
        if self.panes:
            return replace(self, panes=tuple((pane, scene.top(share, least_sigma)) for pane, scene in self.panes))
        # The margin keeps a scale that equals the threshold from depending on rounding.
        group = np.flatnonzero(self.primitives.sigma_max >= least_sigma * (1 - 1e-6))
        wanted = int(share * len(group))
        ends = np.searchsorted(group, [0, *self.layer_ends, len(self)])
        start, end = ends[ends <= wanted].max(), ends[ends >= wanted].min()
        thinned = start + np.arange(wanted - start) * (end - start) // max(wanted - start, 1)
        kept = np.concatenate([group[:start], group[thinned]])
        layer_ends = tuple(np.searchsorted(kept, self.layer_ends).tolist())
        scene = replace(self, levels=self.levels[kept], layer_ends=layer_ends)
        if not len(self.corrections):
            return scene
        begun = max(1, int(np.searchsorted([0, *self.layer_ends[:-1]], kept.max(initial=0), side="right")))
        staying = np.flatnonzero(np.isin(self.corrections.row[: self.correction_ends[begun - 1]], kept))
        corrections = replace(self.corrections[staying], row=np.searchsorted(kept, self.corrections.row[staying]))
        ends = np.searchsorted(staying, self.correction_ends)
        return replace(scene, corrections=corrections, correction_ends=tuple(ends.tolist()))
