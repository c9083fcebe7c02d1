"""What one packet holds, and what a GoP's packets have held so far, in the arrays that Python and C both work on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet.levels import LEVEL_INTS, from_table
from d2gvcodec.scene import Scene
from d2gvcodec.scene.corrections import DIRECTIONS, Corrections
from d2gvcodec.scene.sheet import Mesh, Tier

CORRECTION_INTS = 2 + DIRECTIONS  # in a row: the fields of Corrections, in their order
MOST_CORRECTIONS = 1 << 23


class LayerHead(NamedTuple):
    """What a packet says of all its primitives."""

    least_strength: int = 0
    most_strength: int = 0
    least_form: int = 0
    most_form: int = 0
    amount: int = 0  # there are about 2 ** (amount / 2) of them
    leaf: int = 0  # the level of the cells within which centres are uniform


class Contents(NamedTuple):
    """A packet for the writer. A reader passes NOTHING."""

    fineness: int
    head: LayerHead
    levels: np.ndarray  # (N, LEVEL_INTS) in the stream's order
    places: np.ndarray  # (N, 2) their centres' pixels
    steps: list[int]  # for each tier of each sheet: its step index, or zero to leave the tier as it is
    nodes: np.ndarray  # what `Known.nodes` is to become, in the tiers that have a step
    corrections: np.ndarray  # (M, CORRECTION_INTS) by rising row

    @property
    def parts(self) -> tuple[bool, bool, bool]:
        return len(self.levels) > 0, len(self.corrections) > 0, any(self.steps)


_NO_ROWS = np.zeros((0, 2), np.int32)
NOTHING = Contents(0, LayerHead(), _NO_ROWS, _NO_ROWS, [], _NO_ROWS, _NO_ROWS)


class Table:
    """Rows that are only ever added to, so a view of the first `count` stays true."""

    def __init__(self, columns: int, dtype: type = np.int32) -> None:
        self.count = 0
        self._use(np.zeros((0, columns), dtype))

    def _use(self, rows: np.ndarray) -> None:
        self.rows, self.address = rows, rows.ctypes.data

    def reserve(self, more: int) -> None:
        """Rows that are never used are never touched, and so cost no memory."""
        if self.count + more > len(self.rows):
            rows = np.empty((2 * self.count + more, self.rows.shape[1]), self.rows.dtype)
            rows[: self.count] = self.rows[: self.count]
            self._use(rows)

    def grow_to(self, count: int) -> None:
        """Adds rows of zeros."""
        self.reserve(count - self.count)
        self.rows[self.count : count] = 0
        self.count = count

    def append(self, row: list[int]) -> None:
        self.grow_to(self.count + 1)
        self.rows[self.count - 1] = row


class TierPlace(NamedTuple):
    sheet: int
    tier: int
    keyframes: int
    rows: int
    columns: int
    first_node: int

    @property
    def nodes(self) -> slice:
        return slice(self.first_node, self.first_node + self.keyframes * self.rows * self.columns)


def tier_places(scene: Scene) -> list[TierPlace]:
    """Each sheet's tiers, from the finest."""
    places, nodes = [], 0
    for index, sheet in enumerate(scene.sheets):
        for tier, (rows, columns) in enumerate(sheet.tier_shapes):
            places.append(TierPlace(index, tier, sheet.frames - 1, rows, columns, nodes))
            nodes += (sheet.frames - 1) * rows * columns
    return places


class Known:
    """What the packets so far describe."""

    def __init__(self, preamble: Scene) -> None:
        self.preamble, self.tiers = preamble, tier_places(preamble)
        self.levels, self.corrections = Table(LEVEL_INTS), Table(CORRECTION_INTS)
        self.layer_ends: list[int] = []
        self.correction_ends: list[int] = []
        self.steps = [0] * len(self.tiers)
        self.nodes = np.zeros((self.tiers[-1].nodes.stop, 2), np.int16)  # [tier][keyframe][row][column]
        self._nodes_lent = False

    def own_nodes(self) -> np.ndarray:
        """`nodes`, safe to change: no scene holds them."""
        if self._nodes_lent:
            self.nodes, self._nodes_lent = self.nodes.copy(), False
        return self.nodes

    def scene(self) -> Scene:
        self._nodes_lent = True
        meshes: tuple[Mesh, ...] = tuple([] for _ in self.preamble.sheets)
        for place, step in zip(self.tiers, self.steps, strict=True):
            meshes[place.sheet].append(Tier(self.nodes[place.nodes].reshape(*place[2:5], 2), step))
        rows = self.corrections.rows[: self.corrections.count]
        return replace(
            self.preamble,
            meshes=meshes,
            levels=from_table(self.levels.rows[: self.levels.count]),
            layer_ends=tuple(self.layer_ends),
            corrections=Corrections(rows[:, 0], rows[:, 1], rows[:, 2:]),
            correction_ends=tuple(self.correction_ends),
        )
