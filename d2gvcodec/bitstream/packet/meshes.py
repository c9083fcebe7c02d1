"""Changes to the meshes. Most nodes stay as they are, so each keyframe of a tier is a quadtree of flagged areas."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.contents import Contents, Known, TierPlace
from d2gvcodec.bitstream.packet.model import Contexts
from d2gvcodec.bitstream.packet.values import (
    HEAD_SHEET,
    HEAD_SHIFT,
    HEAD_STEP,
    MOST_LEVEL,
    MOST_MAGNITUDE,
    Coder,
    half_octaves,
    sign,
)
from d2gvcodec.scene.sheet import STEP_INDICES, Keyframe

NODE_WORK = 16
MOST_HEAT = 127
WARMTH = np.outer([1, 2, 1], [1, 2, 1]).astype(np.uint8)
NEW, AGAIN, REFINED = range(3)  # a tier's stage


class _Tier:
    """An area of level L is 2 ** L nodes wide. Heat has a margin, and a plane for each keyframe and one for all."""

    def __init__(self, place: TierPlace) -> None:
        self.place, self.changed = place, False
        self.depth = (max(place.rows, place.columns) - 1).bit_length()
        self.shapes = [(-(-place.rows >> level), -(-place.columns >> level)) for level in range(self.depth + 1)]
        self.flagged = [np.zeros((place.keyframes, *shape), bool) for shape in self.shapes]
        self.heat = [np.zeros((place.keyframes + 1, rows + 2, columns + 2), np.uint8) for rows, columns in self.shapes]

    def within(self, nodes: np.ndarray) -> np.ndarray:
        return nodes[self.place.nodes].reshape(*self.place[2:5], 2)

    def heat_class(self, plane: int, level: int, row: int, column: int) -> int:
        return half_octaves(self.heat[level].item(plane, row + 1, column + 1))


class Meshes:
    """One GoP's meshes."""

    def __init__(self, coder: Coder, known: Known) -> None:
        self._coder, self._known, self._tiers = coder, known, [_Tier(place) for place in known.tiers]
        self._last_step = self._last_shift = 0

    def code_changes(self, given: Contents) -> None:
        coder, steps, moves = self._coder, given.steps or [0] * len(self._tiers), 0
        for number, sheet in enumerate(self._known.preamble.sheets):
            own = [at for at, tier in enumerate(self._tiers) if tier.place.sheet == number]
            if sheet.frames == 1:
                continue
            moves, coarser = coder.count("head", HEAD_SHEET + moves, 1, int(any(steps[at] for at in own))), None
            for at in reversed(own) if moves else ():
                tier = self._tiers[at]
                history = ((coarser.changed if coarser else 2) * 2 + (self._known.steps[at] > 0)) * 2 + tier.changed
                tier.changed = coder.flag(Contexts("tier", [history, tier.place.tier]), steps[at] != 0)
                if tier.changed:
                    self._code_tier(at, coarser, sheet.keyframes, given)
                coarser = tier

    def _code_tier(self, at: int, coarser: _Tier | None, keyframes: list[Keyframe], given: Contents) -> None:
        coder, tier, steps, everything = self._coder, self._tiers[at], self._known.steps, self._known.own_nodes()
        nodes, wanted, shift, stage = tier.within(everything), given.steps[at] if given.steps else 0, 0, NEW
        if nodes.any():
            context = HEAD_SHIFT + min(self._last_shift, 2)
            shift = self._last_shift = coder.count("head", context, (steps[at] - 1) // 4, (steps[at] - wanted) // 4)
            require(max(int(nodes.max()), -int(nodes.min())) <= MOST_LEVEL >> shift, "a mesh outside its range")
            nodes <<= shift
            steps[at], stage = steps[at] - 4 * shift, REFINED if shift else AGAIN
        else:
            steps[at] = self._last_step = self._last_step + coder.signed("head", HEAD_STEP, wanted - self._last_step)
            require(0 < steps[at] < STEP_INDICES, "a mesh with an impossible step")
        above, goal = coarser.within(everything) if coarser else None, tier.within(given.nodes) if wanted else None
        for index, key in enumerate(keyframes):
            span = min(half_octaves(key.after - key.before) // 2, 5)
            plane = _Plane(coder, tier, coarser, nodes, above, goal, index, key.parent, span, shift, stage)
            coder.spend(1)
            if plane.code_flag(tier.depth, 0, 0, 0):
                plane.code_area(tier.depth, 0, 0)


def _size_class(level: int) -> int:
    return min(half_octaves(abs(level)), 9)


@dataclass
class _Plane:
    """One keyframe of one tier."""

    coder: Coder
    tier: _Tier
    coarser: _Tier | None
    nodes: np.ndarray  # (keyframes, rows, columns, 2) of the tier
    above: np.ndarray | None  # of the coarser tier
    goal: np.ndarray | None  # the writer's
    key: int
    parent: int
    span: int
    shift: int
    stage: int

    def code_flag(self, level: int, row: int, column: int, siblings: int) -> bool:
        """Whether an area changes. `siblings` tells how many of the other quarters did, and how many are to come."""
        tier, coarser, area = self.tier, self.coarser, (level, row, column)
        up = (level - 1, row, column) if level else (0, row // 2, column // 2)
        parent = tier.heat_class(self.parent, *area) if self.parent >= 0 else 0
        rows = [
            min(tier.place.tier, 7) * 6 + self.span,
            siblings * 6 + self.stage * 2 + tier.flagged[level].item(self.key, row, column),
            tier.heat_class(self.key, *area),
            parent // 2 * 7 + (coarser.heat_class(self.key, *up) // 2 if coarser else 0),
            tier.heat_class(-1, *area),
        ]
        inside = self.key, slice(row << level, row + 1 << level), slice(column << level, column + 1 << level)
        differs = self.goal is not None and not np.array_equal(self.goal[inside], self.nodes[inside])
        height = 3 if level == tier.depth else min(level, 2)
        return self.coder.flag(Contexts("area", [value * 4 + height for value in rows]), differs)

    def code_area(self, level: int, row: int, column: int) -> None:
        """An area that changes, and so has a quarter that does."""
        self.tier.flagged[level][self.key, row, column] = True
        for plane in (self.key, -1):
            heat = self.tier.heat[level][plane, row : row + 3, column : column + 3]
            np.minimum(heat + WARMTH, MOST_HEAT, out=heat)
        if not level:
            self._code_node(row, column)
            return
        rows, columns = self.tier.shapes[level - 1]
        quarters = list(
            product(range(2 * row, min(2 * row + 2, rows)), range(2 * column, min(2 * column + 2, columns)))
        )
        self.coder.spend(len(quarters))
        changed: list[tuple[int, int]] = []
        for left, quarter in zip(reversed(range(len(quarters))), quarters, strict=True):
            if not (left or changed) or self.code_flag(level - 1, *quarter, len(changed) * 4 + left):
                changed.append(quarter)
        for quarter in changed:
            self.code_area(level - 1, *quarter)

    def _code_node(self, row: int, column: int) -> None:
        nodes, place, other = self.nodes[self.key], min(self.tier.place.tier, 7), 0
        self.coder.spend(NODE_WORK)
        for axis in range(2):
            known = nodes.item(row, column, axis)
            near = [
                nodes.item(y, x, axis) if 0 <= y < nodes.shape[0] and 0 <= x < nodes.shape[1] else 0
                for y, x in ((row, column - 1), (row, column + 1), (row - 1, column), (row + 1, column))
            ]
            parent = self.nodes.item(self.parent, row, column, axis) if self.parent >= 0 else 0
            above = 0 if self.above is None else self.above.item(self.key, row // 2, column // 2, axis)
            change = 0 if self.goal is None else self.goal.item(self.key, row, column, axis) - known
            least = int(axis and not other)  # a flagged node changes
            classes = [
                place * 6 + self.span,
                _size_class(known) * 4 + min(self.shift, 3),
                _size_class(sum(map(abs, near))),
                _size_class(parent),
            ]
            contexts = Contexts(
                "node", [value * 3 + axis + least for value in classes] + [_size_class(other) * 3 + self.stage]
            )
            size = least + self.coder.magnitude(contexts, MOST_MAGNITUDE - least, abs(change) - least)
            rows = [
                (sign(known) + 1) * 3 + self.stage,
                ((sign(near[0] + near[1]) + 1) * 3 + sign(near[2] + near[3]) + 1) * 2 + (known != 0),
                ((sign(parent) + 1) * 3 + sign(above) + 1) * 2 + (known != 0),
            ]
            other = self.coder.with_likely_sign(Contexts("node_sign", rows), size, change)
            require(abs(known + other) <= MOST_LEVEL, "a mesh outside its range")
            nodes[row, column, axis] = known + other
