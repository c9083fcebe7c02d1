"""Chooses a GoP's sheets and starts their meshes from optical flow.

The first sheet follows the camera. Short ones follow all motion, each for as long as flow can be
trusted. Seeding puts each primitive on the sheet that explains it best.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from d2gvcodec.picture import Frame
from d2gvcodec.scene.sheet import STEP_BIAS, Mesh, Sheet, Tier, sum_parents
from d2gvcodec.train.flow import Flows, sample
from d2gvcodec.train.recipe import Recipe

MOTION_STEP_CRF = 28.0  # the quality at which the recipe states its motion step
MOST_SHORT_SHEETS = 28
MOST_NODES = 1 << 20  # in the finest tier of all keyframes; bounds the encoder's memory
WIDEST_MARGIN = 1.5  # pictures, on each side


def start_sheets(
    frames: Sequence[Frame], flows: Flows, recipe: Recipe, crf: float
) -> tuple[tuple[Sheet, ...], list[Mesh]]:
    size, count = np.array([frames[0].format.width, frames[0].format.height]), len(frames)
    spans = [(0, count)]
    pieces = min(max(round(count / recipe.short_sheet_frames), 1), MOST_SHORT_SHEETS)
    if count > 1:
        spans += pairwise(np.linspace(0, count, pieces + 1).round().astype(int).tolist())
    extents = [_extent(flows, first, end, size) for first, end in spans]
    volume = sum((end - first) * np.prod(high - low) for (first, end), (low, high) in zip(spans, extents, strict=True))
    spacing = max(recipe.mesh_spacing, 2 ** math.ceil(math.log2(volume / MOST_NODES) / 2))
    step = recipe.motion_step * 2 ** ((crf - MOTION_STEP_CRF) / 6 * 0.6) * 16 / spacing
    sheets: list[Sheet] = []
    meshes: list[Mesh] = []
    for (first, end), (low, high) in zip(spans, extents, strict=True):
        (left, top), (right, bottom) = np.floor(low / spacing).astype(int), np.ceil(high / spacing).astype(int)
        lattice = (spacing, left * spacing, top * spacing, right - left + 1, bottom - top + 1)
        sheet = Sheet(first, end - first, *map(int, lattice))
        meshes.append(_fit_mesh(sheet, *_track(sheet, flows, size, calm=not sheets), step, recipe.flow_threshold))
        sheets.append(sheet)
    return tuple(sheets), meshes


def _outward(first: int, end: int) -> Iterator[tuple[int, int]]:
    """Pairs of neighbouring frames, from a span's anchor to each of its ends."""
    anchor = first + (end - first) // 2
    yield from pairwise(range(anchor, end))
    yield from pairwise(range(anchor, first - 1, -1))


def _extent(flows: Flows, first: int, end: int, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of all that the camera sees in a span, as it lies at the anchor."""
    corners = np.array([[(0, 0), (1, 0)], [(0, 1), (1, 1)]]) * size.astype(np.float64)
    seen: dict[int, np.ndarray] = {}
    for inner, outer in reversed(list(_outward(first, end))):
        points = np.concatenate([seen.pop(outer, corners[:0]), corners])
        moved = points + sample(flows[outer, inner].calm, points, size)
        seen[inner] = np.concatenate([seen.get(inner, corners[:0]), moved])
    points = np.concatenate([corners, *seen.values()]).reshape(-1, 2)
    return np.maximum(points.min(0), -WIDEST_MARGIN * size), np.minimum(points.max(0), (1 + WIDEST_MARGIN) * size)


def _track(sheet: Sheet, flows: Flows, size: np.ndarray, calm: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each node's shift (frames, rows, columns, 2), and how far it can be trusted (frames, rows, columns)."""
    nodes = np.stack(np.meshgrid(np.arange(sheet.columns), np.arange(sheet.rows)), 2) * sheet.spacing
    places = np.tile(nodes + np.array([sheet.left, sheet.top], np.float64), (sheet.frames, 1, 1, 1))
    followed, trust = np.ones(places.shape[:3]), np.ones(places.shape[:3])
    for inner, outer in _outward(0, sheet.frames):
        forward, back = flows[sheet.first + inner, sheet.first + outer], flows[sheet.first + outer, sheet.first + inner]
        here = places[inner]
        inside = ((here >= -sheet.spacing) & (here <= size + sheet.spacing)).all(2)
        shift = sample(forward.calm, here, size)
        if calm:
            trust[outer] = inside + 1e-3
        else:
            shift = np.where(inside[..., None], sample(forward.dense, here, size), shift)
            mismatch = np.square(shift + sample(back.dense, here + shift, size)).sum(2) * inside
            followed[outer] = followed[inner] / (1 + (mismatch / (2 + 0.05 * np.square(shift).sum(2))) ** 2)
            trust[outer] = followed[outer] * inside * (0.05 + sample(forward.texture, here, size)) + 1e-4
        places[outer] = here + shift
    return places - places[sheet.anchor], trust


def _fit_mesh(sheet: Sheet, shifts: np.ndarray, trust: np.ndarray, step: float, threshold: float) -> Mesh:
    """Fits each keyframe from the coarsest tier to the finest, keeping only what explains enough of the shifts."""
    downs, acrosses = [np.eye(sheet.rows)], [np.eye(sheet.columns)]
    for fine, coarse in pairwise(sheet.tier_shapes):
        downs.append(downs[-1] @ _refinement(fine[0], coarse[0]))
        acrosses.append(acrosses[-1] @ _refinement(fine[1], coarse[1]))
    indices = [max(1, round(4 * (math.log2(step) - 0.75 * tier + STEP_BIAS))) for tier in range(len(downs))]
    mesh = [Tier(tier.levels.astype(np.float32), at) for tier, at in zip(sheet.still_mesh(), indices, strict=True)]
    missing = shifts.transpose(0, 3, 1, 2).copy()
    for index, key in enumerate(sheet.keyframes):
        weights, weight = sheet.frame_weights[:, index], trust[key.frame]
        wanted = missing[key.frame] / weights[key.frame]
        left = wanted.copy()
        for tier in reversed(range(len(mesh))):
            down, across = downs[tier], acrosses[tier]
            mass, values = down.T @ weight @ across + 1e-9, np.zeros((2, *sheet.tier_shapes[tier]))
            for _ in range(min(1 + 2 * tier, 10)):
                values += down.T @ (weight * (left - down @ values @ across.T)) @ across / mass
            values *= np.square(values / step) * mass > threshold
            left -= down @ values @ across.T
            mesh[tier].levels[index] = values.transpose(1, 2, 0) / mesh[tier].step
        reached = slice(key.before, key.after + 1)
        missing[reached] -= weights[reached, None, None, None] * (wanted - left)
    return mesh


def _refinement(fine: int, coarse: int) -> np.ndarray:
    """(fine, coarse): the matrix that carries one axis of a tier to the next finer tier."""
    return sum_parents(np.eye(coarse)[..., None], (fine, 1))[..., 0].T / 4
