"""Values for mesh nodes that are zero so far. Most stay zero, so blocks of nodes are flagged first."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet.v1.coder import Coder
from d2gvcodec.bitstream.packet.v1.neighbours import box_sum
from d2gvcodec.scene.fixed import half_octaves
from d2gvcodec.scene.sheet import STEP_INDICES, Mesh, Sheet, Tier, sum_parents

BLOCK = 4  # nodes on a side


class _Part(NamedTuple):
    """One sheet's part in a tier. The contexts are what is known already."""

    known: np.ndarray  # (keyframes, rows, columns, 2)
    place: np.ndarray  # (keyframes,) the tier and the keyframe's span
    above: np.ndarray  # (keyframes, rows, columns) activity in the next coarser tier
    around: np.ndarray  # the same in this tier
    ever_above: np.ndarray  # (rows, columns) their means over all keyframes
    ever_around: np.ndarray


def read_meshes(coder: Coder, sheets: tuple[Sheet, ...], known: tuple[Mesh, ...]) -> tuple[Mesh, ...]:
    """Returns new meshes, so that a fault further on leaves `known` as it was."""
    known = tuple(list(mesh) for mesh in known)
    moving = [index for index, sheet in enumerate(sheets) if sheet.frames > 1 and coder.number(0, 0, 1)]
    for tier in reversed(range(max((len(known[index]) for index in moving), default=0))):
        parts = []
        for index in moving:
            if tier < len(known[index]) and coder.number(0, 0, 1):
                levels, step_index = known[index][tier]
                known[index][tier] = Tier(levels.copy(), step_index or coder.number(0, 1, STEP_INDICES - 1))
                parts.append(_part(sheets[index], known[index], tier))
        if parts:
            _read_nodes(coder, parts, _read_blocks(coder, parts))
    return known


def _activity(levels: np.ndarray) -> np.ndarray:
    sizes = np.minimum(np.abs(levels), 3)
    return sizes[..., 0] + sizes[..., 1]


def _part(sheet: Sheet, mesh: Mesh, tier: int) -> _Part:
    around = box_sum(_activity(mesh[tier].levels))
    above = (
        sum_parents(_activity(mesh[tier + 1].levels), sheet.tier_shapes[tier]) if tier + 1 < len(mesh) else 0 * around
    )
    spans = np.array([key.after - key.before for key in sheet.keyframes])
    place = min(tier, 7) * 6 + np.minimum(half_octaves(spans) // 2, 5)
    means = (16 * activity.sum(0, dtype=np.int64) // len(spans) for activity in (above, around))
    return _Part(mesh[tier].levels, place, above, around, *means)


def _block_sums(values: np.ndarray) -> np.ndarray:
    """Over blocks of the last two axes."""
    rows, columns = values.shape[-2:]
    padded = np.zeros((*values.shape[:-2], rows + -rows % BLOCK, columns + -columns % BLOCK), values.dtype)
    padded[..., :rows, :columns] = values
    for _ in range(2):
        padded = reduce(np.add, (padded[..., start::BLOCK, :] for start in range(BLOCK))).swapaxes(-1, -2)
    return padded


def _read_blocks(coder: Coder, parts: list[_Part]) -> list[np.ndarray]:
    """Each part's flags, as (keyframes, rows, columns) of blocks."""
    columns = [
        np.broadcast_arrays(
            part.place[:, None, None],
            half_octaves(_block_sums(part.above)),
            half_octaves(_block_sums(part.around) >> 2),
            half_octaves(_block_sums(part.ever_above) >> 2),
            half_octaves(_block_sums(part.ever_around) >> 4),
        )
        for part in parts
    ]
    contexts = [np.concatenate(column, axis=None, dtype=np.int16) for column in zip(*columns, strict=True)]
    flags = np.split(coder.tokens("block", contexts), np.cumsum([column[0].size for column in columns])[:-1])
    coder.end_pass()
    return [flag.reshape(column[0].shape) for flag, column in zip(flags, columns, strict=True)]


def _open_nodes(part: _Part, flag: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of flagged blocks that have no value: their flat indices, and a row of each context."""
    inside = np.argwhere(flag)[:, None] * (1, BLOCK, BLOCK) + np.argwhere(np.ones((1, BLOCK, BLOCK)))
    inside = inside[(inside < part.around.shape).all(2)]
    at = key, row, column = tuple(inside[~part.known[tuple(inside.T)].any(1)].T)
    size = part.ever_above.size
    crowd = box_sum(flag)[key, row // BLOCK, column // BLOCK] if flag[0].size > 1 else 0 * key + min(size // 3, 3)
    activities = (part.above[at], part.around[at], part.ever_above[row, column], part.ever_around[row, column])
    contexts = np.array([part.place[key], *map(half_octaves, activities), crowd], np.int16)
    return np.ravel_multi_index(at, part.around.shape), contexts


def _read_nodes(coder: Coder, parts: list[_Part], flags: list[np.ndarray]) -> None:
    nodes, columns = zip(*map(_open_nodes, parts, flags), strict=True)
    contexts = np.concatenate(columns, 1)
    patterns = coder.tokens("node", list(contexts))
    coder.end_pass()
    if not len(patterns):
        return

    node, axis = np.nonzero(patterns[:, None] >> np.arange(2) & 1)
    typical, levels = 2 * coder.number(0, 0, 15), np.zeros((len(patterns), 2), np.int16)
    run = coder.magnitudes("mesh", [*contexts[:3, node], typical + (patterns[node] == 3)], np.full(len(node), typical))
    levels[node, axis] = coder.signs(1 + coder.whole(run))
    for part, at, rows in zip(parts, nodes, np.split(levels, np.cumsum(list(map(len, nodes)))[:-1]), strict=True):
        part.known.reshape(-1, 2)[at] = rows
