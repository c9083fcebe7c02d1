"""Primitives to shapes at one frame. The twin of c/pose.h."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from d2gvcodec.render.reference import RAMP_SHARE
from d2gvcodec.scene.sheet import Sheet
from d2gvcodec.train.torch_stepper.drawing import Shapes, determinant


class Parameters(NamedTuple):
    """What training varies: the fields of the PARAMETERS record."""

    centre: Tensor  # (N, 2) source pixels
    log_across: Tensor
    log_along: Tensor
    angle: Tensor
    amplitude: Tensor  # (N, 3) norms over the whole life, in quantiser steps
    fade: Tensor
    path: Tensor  # (N, 2, 2) the line and the curve, source pixels
    life: Tensor  # (N, 2) birth and death
    kind: Tensor

    @classmethod
    def of(cls, records: np.ndarray) -> "Parameters":
        return cls(*(torch.tensor(records[name].copy()) for name in cls._fields))

    def take(self, rows: Tensor) -> "Parameters":
        return Parameters(*(column[rows] for column in self))

    @property
    def scales(self) -> Tensor:
        """(N, 2) across and along."""
        return torch.stack([self.log_across, self.log_along], 1).exp()

    @property
    def axes(self) -> Tensor:
        cosine, sine = self.angle.cos(), self.angle.sin()
        return torch.stack([cosine, sine, -sine, cosine], 1).view(-1, 2, 2) * self.scales[..., None]

    @property
    def length(self) -> Tensor:
        return self.life[:, 1] - self.life[:, 0]


class Lattices(NamedTuple):
    """Where each sheet's nodes lie, or each primitive's once `take` has chosen."""

    offset: Tensor  # (N, 1) of the first node, among those of all sheets
    size: Tensor  # (N, 1, 2) columns and rows
    corner: Tensor  # (N, 1, 2) source pixels
    spacing: Tensor  # (N, 1, 1)
    span: Tensor  # (N, 2) first frame and end

    @classmethod
    def of(cls, sheets: Sequence[Sheet]) -> "Lattices":
        offsets = accumulate((sheet.rows * sheet.columns for sheet in sheets), initial=0)
        rows = [
            (
                [at],
                [[sheet.columns, sheet.rows]],
                [[sheet.left, sheet.top]],
                [[sheet.spacing]],
                [sheet.first, sheet.end],
            )
            for sheet, at in zip(sheets, offsets, strict=False)
        ]
        return cls(*(torch.tensor(column) for column in zip(*rows, strict=True)))

    def take(self, sheet: Tensor) -> "Lattices":
        return Lattices(*(column[sheet] for column in self))


class Posed(NamedTuple):
    shapes: Shapes
    unfolded: Tensor  # (N,) zero where the mesh has folded over
    weight: Tensor  # (N,) all that multiplies the colour, but for the fade
    curvature_lanes: Tensor  # (N, 2) zeros, whose gradient reaches the nodes' last two lanes as the centre's does


def room_around(life: Tensor, span: Tensor) -> Tensor:
    """(N, 2): the frames of its sheet that lie before and after each life."""
    return torch.stack([life[:, 0] - span[:, 0], span[:, 1] - life[:, 1]], 1)


def ramps_at(life: Tensor, span: Tensor, frame: int) -> Tensor:
    """(N, 2): how far each life has risen and has yet to fall, unclamped."""
    by_length, by_room = RAMP_SHARE * life.diff(), 2 * room_around(life, span)
    ramp = torch.where(by_room < by_length, by_room, by_length)
    inside = torch.stack([frame + 0.5 - life[:, 0], life[:, 1] - frame - 0.5], 1)
    return inside / torch.where(ramp > 1, ramp, 1) + 0.5


def pose(
    rest: Parameters, lattices: Lattices, nodes: Tensor, offsets: Tensor, frame: int, gain: Tensor, colour_step: Tensor
) -> Posed:
    """`nodes` is (all sheets' nodes, 4), and `offsets` is (N, 6): the field's shift, tint and gate.

    The gradient leaves out what the C kernels leave out, by detaching it.
    """
    shift, tint, gate = offsets[:, :2], offsets[:, 2:5], offsets[:, 5]
    outline = torch.cat([rest.centre[:, None], rest.axes], 1)  # (N, 3, 2): the centre, across and along
    centre, axes = outline.detach()[:, :1], outline.detach()[:, 1:]
    moved = _sample(nodes, lattices, centre + torch.cat([axes, -axes], 1))
    mean, warped = moved.mean(1), axes + (moved[:, :2, :2] - moved[:, 2:, :2]) / 2
    # To a primitive the mesh is an affine map, which carries any change of the outline. This term's value is zero.
    carried = (outline - outline.detach()) @ (axes.mT / axes.square().sum(2)[:, None] @ warped.detach())

    # A new life keeps the trajectory, so the life has no gradient through the phase.
    phase = ((2 * frame + 1 - rest.life.sum(1)) / rest.length).detach()[:, None]
    line, curve = math.sqrt(3) * phase, math.sqrt(5) * (1.5 * phase**2 - 0.5)
    position = centre[:, 0] + carried[:, 0] + mean[:, :2] + shift + line * rest.path[:, 0] + curve * rest.path[:, 1]

    unfolded = (8 * determinant(warped.detach()) / determinant(axes) - 1).clamp(0, 1)
    rise, fall = ramps_at(rest.life, lattices.span, frame).clamp(0, 1).T
    weight = rise * fall * gain * unfolded * gate
    unit = (math.pi * determinant(outline[:, 1:]) * rest.length).rsqrt()[:, None] * colour_step
    colour = weight[:, None] * (rest.amplitude * unit * (1 + rest.fade[:, None] * line) + tint)
    return Posed(Shapes(rest.kind.long(), position, warped + carried[:, 1:], colour), unfolded, weight, mean[:, 2:])


def _sample(nodes: Tensor, lattices: Lattices, points: Tensor) -> Tensor:
    """The mesh at (N, points, 2): bilinear, and constant beyond its border."""
    place = ((points - lattices.corner) / lattices.spacing).nan_to_num()
    cell = place.clamp(min=0).minimum(lattices.size - 2).long()
    right, down = (place - cell).clamp(0, 1)[..., None].unbind(2)
    columns = lattices.size[..., 0]
    first = lattices.offset + cell[..., 1] * columns + cell[..., 0]
    left_nodes, right_nodes = nodes[torch.stack([first, first + columns, first + 1, first + columns + 1])].split(2)
    upper, lower = left_nodes.lerp(right_nodes, right)
    return upper.lerp(lower, down)
