"""The source on one grid, and the C kernels' comparison of shapes with it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import cv2
import numpy as np

from d2gvcodec.native.layout import Octaves, strips_in_a_band, strips_shape, to_strips
from d2gvcodec.native.library import Library
from d2gvcodec.native.records import EXTENT, FOOTPRINT
from d2gvcodec.picture import Frame
from d2gvcodec.scene.grid import Grid
from d2gvcodec.train.hidden import Hidden, for_each_frame

Job = Callable[[], object]


class Target:
    def __init__(self, library: Library, frames: Sequence[Frame], grid: Grid, hidden: Hidden = None) -> None:
        self.grid, self.channels = grid, slice(grid.first_channel, grid.first_channel + grid.channels)
        self._call, self._octaves, self._depth = library.call, Octaves(grid), frames[0].format.depth
        self._frames = [to_strips(frame.planes[self.channels], grid) for frame in frames]
        self._seen = for_each_frame(
            hidden,
            len(frames),
            lambda masks: to_strips([~masks[grid.first_channel]] * grid.channels, grid).astype(np.float32),
        )
        self._samples = np.zeros(self._octaves.size, np.float32)
        self.errors = self._samples[self._octaves.coarse_size :].reshape(strips_shape(grid))
        self._bands = [_bands(octave) for octave in self._octaves.grids[:2]] + [[]]
        self._sums = np.zeros((len(self._bands[0]), 3), np.float32)
        self._prints, self._extents, self._count = np.empty(0, FOOTPRINT), np.empty(0, EXTENT), 0

    def reserve(self, count: int) -> None:
        """Starts a new set of `count` shapes."""
        self._count = count
        if len(self._prints) < count:
            self._prints, self._extents = np.empty(2 * count, FOOTPRINT), np.empty(2 * count, EXTENT)

    def place(self, shapes: np.ndarray, part: slice, tolerance: float) -> None:
        placed = self._prints[part], self._extents[part]
        self._call("place_shapes", shapes[part], len(placed[0]), self._octaves.packed, tolerance, *placed)

    def drawing(self, frame: int, background: np.ndarray) -> list[list[Job]]:
        """Phases of independent jobs, after which `errors` is the placed shapes' picture minus the frame."""
        grids, samples, call = self._octaves.packed, self._samples, self._call
        placed, source = (
            (self._prints, self._extents, self._count, grids),
            (background, self._depth, self._frames[frame]),
        )
        return [
            [partial(call, "draw_octaves", *placed, 2, samples)]
            + [partial(call, "draw_octave", *placed, 1, *band, samples) for band in self._bands[1]],
            [partial(call, "merge_octave", grids, 1, *band, samples) for band in self._bands[1]],
            [
                partial(call, "draw_errors", *placed, *source, *band, samples, sums)
                for band, sums in zip(self._bands[0], self._sums, strict=True)
            ],
            *([] if (seen := self._seen[frame]) is None else [[partial(self._hide, seen)]]),
        ]

    def _hide(self, seen: np.ndarray) -> None:
        self.errors *= seen
        self._sums[:] = 0
        self._sums[0, self.channels] = [cv2.sumElems(plane.reshape(1, -1))[0] for plane in self.errors]

    def spreading(self) -> list[list[Job]]:
        """Phases that carry `errors` to the coarser octaves, as `gather` needs."""
        grids, samples = self._octaves.packed, self._samples
        return [
            [partial(self._call, "spread_errors", grids, 0, *band, samples) for band in self._bands[1]],
            [partial(self._call, "spread_errors_on", grids, 1, samples)],
        ]

    def mean_error(self) -> np.ndarray:
        """(3,) with zeros for the other grids' channels."""
        return self._sums.sum(0) / (self.grid.width * self.grid.height)

    def squared_error(self) -> float:
        """The sum over the channels of their mean squared `errors`."""
        return cv2.norm(self.errors.reshape(-1), cv2.NORM_L2SQR) / (self.grid.width * self.grid.height)

    def add_ssim_gradient(self, frame: int, weight: float) -> None:
        """Adds to the luma's `errors` `weight` times the gradient of its windows' sum of 1 - SSIM."""
        self._call("add_ssim_gradient", self._octaves.packed, self._depth, self._frames[frame], weight, self.errors)

    def gather(self, part: slice, weight: float, gradients: np.ndarray) -> None:
        """Adds `weight` times the gradient of the dot product of the picture and `errors`."""
        placed = self._prints[part], self._extents[part]
        self._call("gather", *placed, len(placed[0]), self._octaves.packed, self._samples, weight, gradients[part])


def _bands(grid: Grid) -> list[tuple[int, int]]:
    strips = strips_shape(grid)[1]
    count = -(-strips // (2 * strips_in_a_band(grid)))
    return list(pairwise(strips * index // count for index in range(count + 1)))
