"""Runs the Triton kernels, with gsplat's binning of footprints into tiles."""

from dataclasses import dataclass

import gsplat
import torch
from gsplat.cuda import _torch_impl as gsplat_twins
from torch import Tensor

from d2gvcodec.train.torch_stepper.kernels import gather_boxes, sum_tiles
from d2gvcodec.train.torch_stepper.splat import Footprints


@dataclass(frozen=True)
class TritonSplatter:
    """Tensors on the CPU need TRITON_INTERPRET=1. The block sizes are powers of two, and suit four warps."""

    tile: int = 16  # samples on a side
    prints: int = 4  # that a program works on at once
    samples: int = 32  # of each box at once

    def sum(self, prints: Footprints, height: int, width: int) -> Tensor:
        channels, tiles = prints.table.shape[1] - 6, (-(-width // self.tile), -(-height // self.tile))
        canvas = prints.table.new_zeros(channels, height, width)
        starts, members = bin_into_tiles(prints.boxes, self.tile, *tiles)
        if len(members):
            inputs = (*(part.contiguous() for part in prints), starts, members)
            sum_tiles[tiles](*inputs, canvas, height, width, channels, self.tile, self.prints)
        return canvas

    def gradient(self, prints: Footprints, errors: Tensor) -> Tensor:
        count, (channels, height, width) = len(prints.table), errors.shape
        gradient = prints.table.new_empty(prints.table.shape)
        if count:
            # A program lasts as long as its largest box, so boxes of a size go together.
            order = (prints.boxes[:, 2:] - prints.boxes[:, :2]).prod(1).argsort(descending=True).int()
            inputs = (*(part.contiguous() for part in prints), order, errors.contiguous())
            programs = (-(-count // self.prints),)
            gather_boxes[programs](*inputs, gradient, count, height, width, channels, self.prints, self.samples)
        return gradient


def bin_into_tiles(boxes: Tensor, tile: int, across: int, down: int) -> tuple[Tensor, Tensor]:
    """Returns `starts` and `members`: tile t, counted row by row, meets boxes members[starts[t] : starts[t + 1]]."""
    on_cuda = boxes.is_cuda
    intersect = gsplat.isect_tiles if on_cuda else gsplat_twins._isect_tiles
    encode = gsplat.isect_offset_encode if on_cuda else gsplat_twins._isect_offset_encode
    # gsplat's extension takes inputs without an axis of images for its packed form, and reads radii as int32.
    radii = (boxes[None, :, 2:] - boxes[None, :, :2] + 1) // 2
    middles = (boxes[None, :, :2] + radii).float()
    _, keys, members = intersect(middles, radii, middles.new_zeros(1, len(boxes)), tile, across, down)
    starts = encode(keys, 1, across, down).flatten()
    return torch.cat([starts, starts.new_full((1,), len(members))]), members
