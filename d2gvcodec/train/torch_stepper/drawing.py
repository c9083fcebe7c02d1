"""Drawing as a differentiable operation. The twin of c/footprint.h and c/plane.h."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from d2gvcodec.render.reference import SUPPORT
from d2gvcodec.scene.grid import Grid
from d2gvcodec.train.torch_stepper.octaves import Atlas, atlas_of
from d2gvcodec.train.torch_stepper.splat import Footprints, gradient_of_sum, sum_footprints

PROFILES = ((1, 0, 0), (0, 1.45 * SUPPORT, 0), (1.1, 0, -1.25 * SUPPORT**2))  # for each kind, as in Footprints


class Shapes(NamedTuple):
    """Primitives as they appear at one time, in source pixels."""

    kind: Tensor  # (N,) int64
    centre: Tensor  # (N, 2)
    axes: Tensor  # (N, 2, 2): its rows are across and along
    colour: Tensor  # (N, 3) Y, Cb and Cr on the 8-bit scale


def draw(shapes: Shapes, grid: Grid, tolerance: float = 0.0) -> Tensor:
    """(channels, height, width): the sum of the shapes, with no background and no low-pass filter.

    Above zero, `tolerance` is the error in levels that a wide shape may have for being drawn on a coarser octave.
    """
    atlas = atlas_of(grid, tolerance > 0)
    colour = shapes.colour[:, grid.first_channel : grid.first_channel + grid.channels]
    prints = _place(shapes._replace(colour=colour), atlas, tolerance)
    return atlas.merge(_Sum.apply(*prints, atlas))


def determinant(axes: Tensor) -> Tensor:
    return axes[:, 0, 0] * axes[:, 1, 1] - axes[:, 0, 1] * axes[:, 1, 0]


def _place(shapes: Shapes, atlas: Atlas, tolerance: float) -> Footprints:
    with torch.no_grad():
        scale, origin, _, size = atlas.places[0]
        centre, axes = shapes.centre * scale + origin, shapes.axes * scale
        variances, squared_area = axes.square().sum(1), determinant(axes) ** 2
        reach = SUPPORT * variances.sqrt()
        visible = (squared_area > 1e-20) & ((centre + reach > 0) & (centre - reach < size - 1)).all(1)
        octave = atlas.octaves_for(squared_area / variances.sum(1), shapes.kind, shapes.colour, tolerance)

    scale, origin, low, high = atlas.places[octave].unbind(1)
    centre, axes = shapes.centre * scale + origin, shapes.axes * scale[:, None]
    across_x, across_y, along_x, along_y = axes.flatten(1).T
    area = torch.where(visible, determinant(axes), 1)
    to_uv = torch.stack([along_y, -along_x, -across_y, across_x], 1) / (SUPPORT * area[:, None])
    with torch.no_grad():
        reach = reach * 0.5 ** octave[:, None]
        corners = torch.cat([(centre + side * reach).ceil().clamp(low, high) for side in (-1, 1)], 1)
        boxes = torch.where(visible[:, None], corners, 0).nan_to_num().int()
    return Footprints(torch.cat([centre, to_uv, shapes.colour], 1), torch.tensor(PROFILES)[shapes.kind], boxes)


class _Sum(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, table: Tensor, profiles: Tensor, boxes: Tensor, atlas: Atlas) -> Tensor:
        context.save_for_backward(table, profiles, boxes)
        coloured = table[:, 6:].any(1, keepdim=True)  # the others draw nothing, but their colour has a gradient
        return sum_footprints(Footprints(table, profiles, boxes * coloured), atlas.height, atlas.width)

    @staticmethod
    def backward(context: Any, errors: Tensor) -> tuple[Tensor | None, ...]:
        return gradient_of_sum(Footprints(*context.saved_tensors), errors), None, None, None
