"""A GoP's frames on the device, and the canvas on which shapes are drawn and compared with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor
from triton import cdiv

from d2gvcodec.native.layout import Octaves
from d2gvcodec.picture import Frame
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.hidden import Hidden, Masks, for_each_frame
from d2gvcodec.train.torch_stepper.drawing import PROFILES
from d2gvcodec.train.torch_stepper.octaves import INTERPOLATION
from d2gvcodec.train.triton_stepper import octave, splat
from d2gvcodec.train.triton_stepper.memory import download, upload

ALIGNMENT = 16  # samples; Triton compiles a kernel anew for a pointer that is aligned differently


@dataclass(frozen=True)
class Blocks:
    """How much each program takes. All are powers of two. These suit a GPU; Triton's interpreter wants larger ones."""

    rows: int = 128  # primitives or nodes, one for each thread
    samples: int = 1024  # of a plane
    footprints: int = 1  # that one warp walks at once
    footprint_samples: int = 64
    walkers: int = 8192  # programs that share the footprints out; enough to fill the largest GPU


class Canvas:
    """Its samples are [octave][plane][row][column], from the finest. A source frame is laid out as octave 0."""

    def __init__(self, frames: Sequence[Frame], device: torch.device, blocks: Blocks, hidden: Hidden = None) -> None:
        format, self._blocks = frames[0].format, blocks
        self._walk = (blocks.footprints, blocks.footprint_samples)
        self.grids = grids(format.width, format.height, format)
        octaves = [Octaves(grid).grids for grid in self.grids]
        planes = np.zeros((max(map(len, octaves)), 3, 3), np.int32)  # as octave.plane_at reads it
        for own in octaves:
            for depth, grid in enumerate(own):
                planes[depth, grid.first_channel :][: grid.channels, 1:] = grid.width, grid.height
        self.sizes = planes[..., 1] * planes[..., 2]  # (octaves, planes)
        planes[..., 0] = self.sizes.cumsum().reshape(self.sizes.shape) - self.sizes
        places = [(grid.scale, grid.origin, len(own)) for grid, own in zip(self.grids, octaves, strict=True)]
        self._planes, self._places = upload(planes, device), upload(np.array(places, splat.GRID), device)
        self._profiles = upload(np.array(PROFILES, np.float32), device)
        self._interpolation = upload(np.array(INTERPOLATION, np.float32), device)
        self._samples = torch.zeros(int(self.sizes.sum()), device=device)
        self._placed = torch.zeros(1, dtype=torch.int32, device=device)
        self._footprints = torch.zeros(0, splat.PRINT_WORDS.value, device=device)

        self._channels, self._unit = len(format.plane_shapes), 2.0 ** (8 - format.depth)
        self._sources = _upload_frames(frames, device)
        hidden = hidden or [tuple(np.zeros((grid.height, grid.width), bool) for grid in self.grids)] * len(frames)
        self._seen = for_each_frame(hidden, len(frames), partial(_upload_seen, device=device))

    def place(self, shapes: Tensor, tolerance: float) -> None:
        """Makes these the shapes that `find_errors` and `gather` work on."""
        count, most = len(shapes), len(self.grids) * len(shapes)
        if most > len(self._footprints):
            self._footprints = self._footprints.new_empty(most + most // 4, self._footprints.shape[1])
        self._walkers = (min(cdiv(most, self._blocks.footprints), self._blocks.walkers),)
        self._placed.zero_()
        tables = (self._places, self._planes, self._interpolation, self._footprints, self._placed)
        programs = (cdiv(count, self._blocks.rows), len(self.grids))
        splat.place[programs](shapes, *tables, count, tolerance, self._blocks.rows)

    def find_errors(self, frame: int, lighting: Tensor, totals: Tensor) -> None:
        """Leaves the picture minus the source on every octave, and adds each channel's sum of it to `totals`."""
        planes, samples, block = self._planes, self._samples, self._blocks.samples
        programs = [(cdiv(int(sizes.max()), block), self._channels) for sizes in self.sizes]
        samples.zero_()
        splat.draw[self._walkers](self._footprints, self._placed, self._profiles, samples, *self._walk, num_warps=1)
        for depth in reversed(range(len(programs) - 1)):
            octave.merge_octave[programs[depth]](planes, samples, depth, block, num_warps=8)
        source = (self._sources[frame], self._seen[frame], lighting, totals, frame, self._unit)
        octave.subtract_source[programs[0]](planes, samples, *source, block, num_warps=8)
        for depth in range(len(programs) - 1):
            octave.spread_errors[programs[depth + 1]](planes, samples, depth, block, num_warps=8)

    def gather(self, gradients: Tensor, luma_weight: float, chroma_weight: float) -> None:
        """Sets `gradients` to those of the picture's dot product with the errors, by each shape."""
        gradients.zero_()
        tables = (self._footprints, self._placed, self._profiles, self._samples, gradients)
        splat.gather[self._walkers](*tables, luma_weight, chroma_weight, *self._walk, num_warps=1)

    def errors(self) -> list[np.ndarray]:
        """For each grid, as (channels, height, width)."""
        parts = np.split(download(self._samples[: int(self.sizes[0].sum())]), [self.sizes[0, 0]])
        return [part.reshape(-1, grid.height, grid.width) for grid, part in zip(self.grids, parts, strict=False)]


def _upload_seen(hidden: Masks, device: torch.device) -> Tensor:
    return upload((~np.concatenate([*hidden, *hidden[1:]], axis=None)).view(np.uint8), device)


def _upload_frames(frames: Sequence[Frame], device: torch.device) -> Tensor:
    """A row for each. Deep samples travel as signed integers, which torch supports everywhere."""
    deep, size = frames[0].format.depth > 8, sum(plane.size for plane in frames[0].planes)
    shape = len(frames), ALIGNMENT * cdiv(size, ALIGNMENT)
    rows = torch.empty(shape, dtype=torch.int16 if deep else torch.uint8, device=device)
    for frame, row in zip(frames, rows, strict=True):
        upload(np.concatenate(frame.planes, axis=None).view(np.int16 if deep else np.uint8), device, row[:size])
    return rows
