"""A grid's octaves, one below the other on one canvas. The twin of c/octave.h and of the choice in c/footprint.h."""

import functools
from itertools import accumulate

import torch
from torch import Tensor

from d2gvcodec.native.layout import Octaves
from d2gvcodec.scene.grid import Grid

# For each kind: cubic interpolation errs by about the first number times colour / sigma^4, and sigma^4, in samples,
# is never less than the second.
INTERPOLATION = ((0.07, 2.0), (0.16, 4.0), (0.37, 7.0))


class Atlas:
    def __init__(self, grids: list[Grid]) -> None:
        self._grids, self._tops = grids, [0, *accumulate(grid.height for grid in grids)]
        self.height, self.width = self._tops[-1], grids[0].width
        places = [
            (grid.scale, (grid.origin[0], grid.origin[1] + top), (0, top), (grid.width, top + grid.height))
            for grid, top in zip(grids, self._tops, strict=False)
        ]
        self.places = torch.tensor(places)  # (octaves, 4, 2): scale, origin, and the two corners
        self._interpolation = torch.tensor(INTERPOLATION)

    def octaves_for(self, variance: Tensor, kind: Tensor, colour: Tensor, tolerance: float) -> Tensor:
        """The coarsest octave on which each shape errs by less than `tolerance`."""
        if not tolerance:
            return torch.zeros_like(kind)
        error, least = self._interpolation[kind].T
        spare = variance**2 / torch.maximum(error * colour.abs().amax(1) / tolerance, least)
        return (spare.log2() / 4).nan_to_num().clamp(0, len(self._grids) - 1).long()

    def merge(self, canvas: Tensor) -> Tensor:
        """The sum of all octaves, on the finest."""
        parts = canvas.split([grid.height for grid in self._grids], 1)
        total = parts[-1][..., : self._grids[-1].width]
        for grid, part in zip(self._grids[-2::-1], parts[-2::-1], strict=True):
            total = part[..., : grid.width] + _doubled(_doubled(total, grid.width).mT, grid.height).mT
        return total


@functools.lru_cache(64)
def atlas_of(grid: Grid, coarser: bool) -> Atlas:
    return Atlas(Octaves(grid).grids if coarser else [grid])


def _doubled(coarse: Tensor, size: int) -> Tensor:
    """Cubic interpolation along the last axis. Coarse sample c lies on fine sample 2c - 2."""
    before, on, after, beyond = coarse[..., :-3], coarse[..., 1:-2], coarse[..., 2:-1], coarse[..., 3:]
    return torch.stack([on, 0.5625 * (on + after) - 0.0625 * (before + beyond)], -1).flatten(-2)[..., :size]
