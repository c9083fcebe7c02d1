"""The sum of footprints on a canvas, and its gradient, in plain torch. The twin of c/splat.h."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

PATCH = 4  # samples on a side
PATCHES_AT_ONCE = 1 << 13  # bounds the memory, however much the footprints cover


class Footprints(NamedTuple):
    """Shapes on a canvas. Each one's support is where u^2 + v^2 < 1, with u = dot(sample - centre, to_u)."""

    table: Tensor  # (N, 6 + channels): centre, to_u and to_v in samples, then the colour
    profiles: Tensor  # (N, 3): the coefficients of a polynomial in u, from the constant up
    boxes: Tensor  # (N, 4) int32: left, top, right and bottom. Nothing is drawn outside them


def sum_footprints(prints: Footprints, height: int, width: int) -> Tensor:
    """(channels, height, width)."""
    canvas = prints.table.new_zeros(prints.table.shape[1] - 6, height * width + 1)
    for owner, x, y, index in _patches(prints.boxes, height, width):
        values = _values(prints.table[owner].T.contiguous(), prints.profiles[owner], x, y)
        for plane, added in zip(canvas, values, strict=True):
            plane.index_add_(0, index.flatten(), added.flatten())
    return canvas[:, :-1].reshape(-1, height, width)


def gradient_of_sum(prints: Footprints, errors: Tensor) -> Tensor:
    """Of the dot product of the sum and `errors`, by the footprints' table."""
    gradient, padded = torch.zeros_like(prints.table), torch.nn.functional.pad(errors.flatten(1), (0, 1))
    for owner, x, y, index in _patches(prints.boxes, *errors.shape[1:]):
        with torch.enable_grad():
            columns = prints.table.detach()[owner].T.contiguous().requires_grad_()
            values = _values(columns, prints.profiles[owner], x, y)
        seen = torch.stack([plane.take(index) for plane in padded])
        gradient.index_add_(0, owner, torch.autograd.grad(values, columns, seen)[0].T)
    return gradient


def _values(columns: Tensor, profiles: Tensor, x: Tensor, y: Tensor) -> Tensor:
    """(channels, PATCH, PATCH, patches)."""
    centre_x, centre_y, u_by_x, u_by_y, v_by_x, v_by_y = columns[:6]
    dx, dy = x - centre_x, y - centre_y
    u, v = dx * u_by_x + dy * u_by_y, dx * v_by_x + dy * v_by_y
    square = (1 - u**2 - v**2).relu() ** 2
    constant, linear, quadratic = profiles.T.contiguous()
    return columns[6:, None, None] * (square * (0.35 + 0.65 * square**2) * (constant + u * (linear + u * quadratic)))


def _patches(boxes: Tensor, height: int, width: int) -> Iterator[tuple[Tensor, Tensor, Tensor, Tensor]]:
    """Covers the boxes with patches. Yields their owners, their samples' x and y, and each sample's flat index.

    A sample that hangs over its box gets the index one past the canvas.
    """
    left, top, right, bottom = boxes.long().T
    across = (right - left + PATCH - 1) // PATCH
    counts = across * ((bottom - top + PATCH - 1) // PATCH)
    ends, total, inner = counts.cumsum(0), int(counts.sum()), torch.arange(PATCH)
    for start in range(0, total, PATCHES_AT_ONCE):
        patch = torch.arange(start, min(start + PATCHES_AT_ONCE, total))
        owner = torch.searchsorted(ends, patch, right=True)
        within = patch - ends[owner] + counts[owner]
        x = left[owner] + within % across[owner] * PATCH + inner[:, None]
        y = top[owner] + within // across[owner] * PATCH + inner[:, None, None]
        yield owner, x, y, torch.where((x < right[owner]) & (y < bottom[owner]), y * width + x, height * width)
