"""One tier of every sheet's mesh. Most nodes are zero, so blocks of nodes are flagged first."""

from dataclasses import dataclass

import numpy as np

from d2gvcodec.bitstream.packet.coder import Coder
from d2gvcodec.bitstream.packet.neighbours import box_sum
from d2gvcodec.scene.fixed import half_octaves
from d2gvcodec.scene.sheet import Mesh, Sheet

BLOCK = 4  # nodes on a side
PASSES = 3


def _blocks(values: np.ndarray) -> np.ndarray:
    """Sums (..., rows, columns) over blocks."""
    for axis in (-2, -1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], BLOCK), axis)
    return values


def _activity(levels: np.ndarray) -> np.ndarray:
    return np.minimum(np.abs(levels[..., 0]), 3) + np.minimum(np.abs(levels[..., 1]), 3) + 2 * (levels[..., 2] != 0)


@dataclass
class _Part:
    """The keyframes of one sheet that one pass codes, with their contexts as (keyframes, rows, columns)."""

    given: np.ndarray
    known: np.ndarray
    place: np.ndarray  # (keyframes,) the tier and the keyframe's span
    above: np.ndarray  # activity in the next coarser tier
    earlier: np.ndarray  # (rows, columns) activity of the earlier passes' keyframes in this tier
    column: np.ndarray  # (rows, columns) activity of all keyframes in the next coarser tier


def _parts(sheet: Sheet, given: Mesh, known: Mesh, tier: int) -> list[tuple[slice, _Part]]:
    rows, columns = sheet.tier_shapes[tier]
    above = np.zeros((sheet.frames - 1, rows, columns), np.int64)
    if tier + 1 < len(known):
        above = _activity(known[tier + 1])
        for axis, size in ((1, rows), (2, columns)):
            index = np.arange(size)
            above = above.take(index // 2, axis) + above.take((index + 1) // 2, axis, mode="clip")
    spans = np.array([key.after - key.before for key in sheet.keyframes])
    place = min(tier, 7) * 6 + np.minimum(half_octaves(spans) // 2, 5)
    column = 16 * above.sum(0) // len(above)
    starts = np.searchsorted([key.generation for key in sheet.keyframes], [0, 2, 4, 16])
    runs = [slice(starts[number], starts[number + 1]) for number in range(PASSES)]
    return [(run, _Part(given[tier][run], known[tier][run], place[run], above[run], column, column)) for run in runs]


def code_tier(
    coder: Coder, sheets: tuple[Sheet, ...], given: tuple[Mesh, ...], known: tuple[Mesh, ...], tier: int
) -> None:
    """Fills in tier `tier` of the meshes `known`."""
    present = [index for index, sheet in enumerate(sheets) if sheet.frames > 1 and tier < len(sheet.tier_shapes)]
    used = [index for index in present if coder.number(int(given[index][tier].any()), 0, 1)]
    plans = {index: _parts(sheets[index], given[index], known[index], tier) for index in used}
    for number in range(PASSES):
        parts = []
        for index, plan in plans.items():
            run, part = plan[number]
            if len(part.place):
                part.earlier = (16 * box_sum(_activity(known[index][tier][: run.start]).sum(0))) // max(run.start, 1)
                parts.append(part)
        if parts:
            _code_pass(coder, parts, number)


def _code_pass(coder: Coder, parts: list[_Part], number: int) -> None:
    def joined(arrays: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([array.ravel() for array in arrays])

    shapes = [(len(part.place), *_blocks(part.column).shape) for part in parts]
    contexts = [
        joined([np.broadcast_to(context, shape) for context, shape in zip(column, shapes, strict=True)])
        for column in (
            [part.place[:, None, None] for part in parts],
            [half_octaves(_blocks(part.above)) for part in parts],
            [half_octaves(_blocks(part.earlier) >> 4) * 2 + (number > 0) for part in parts],
            [half_octaves(_blocks(part.column) >> 2) for part in parts],
        )
    ]
    wanted = joined([np.minimum(_blocks(_activity(part.given)), 1) for part in parts])
    flags = np.split(coder.token("block", contexts, wanted), np.cumsum([np.prod(shape) for shape in shapes])[:-1])

    nodes, columns = [], []
    for part, shape, flag in zip(parts, shapes, flags, strict=True):
        flag = flag.reshape(shape)
        key, row, column = np.nonzero(
            flag.repeat(BLOCK, 1).repeat(BLOCK, 2)[:, : len(part.column), : part.column.shape[1]]
        )
        nodes.append((key, row, column))
        crowd = (
            box_sum(flag)[key, row // BLOCK, column // BLOCK]
            if flag[0].size > 1
            else key * 0 + min(part.column.size, 3)
        )
        columns.append(
            (
                part.place[key],
                half_octaves(part.above[key, row, column]),
                half_octaves(part.earlier[row, column]) * 2 + (number > 0),
                half_octaves(part.column[row, column]),
                crowd,
            )
        )
    contexts = [np.concatenate(context) for context in zip(*columns, strict=True)]
    values = np.concatenate([part.given[at] for part, at in zip(parts, nodes, strict=True)]).astype(np.int64)
    patterns = coder.token("node", contexts, (values != 0) @ (1, 2, 4))

    node, channel = np.nonzero(patterns[:, None] >> np.arange(3) & 1)
    place, above, earlier = (context[node] for context in contexts[:3])
    wanted, levels = values[node, channel], np.zeros_like(values)
    sizes = coder.magnitude(
        "mesh", [place, above, earlier, patterns[node] * 3 + channel], np.abs(wanted) - 1, place // 6
    )
    levels[node, channel] = coder.signs(sizes + 1, wanted)
    for part, at, rows in zip(
        parts, nodes, np.split(levels, np.cumsum([len(at[0]) for at in nodes])[:-1]), strict=True
    ):
        part.known[at] = rows
