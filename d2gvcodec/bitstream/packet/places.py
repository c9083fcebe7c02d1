"""A layer's primitives are a set: a count for each cell, which is then split between ever smaller halves."""

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.contents import Contents, Known, LayerHead
from d2gvcodec.bitstream.packet.levels import Level, power
from d2gvcodec.bitstream.packet.model import Contexts
from d2gvcodec.bitstream.packet.neighbours import Cell, Neighbours, count_cells, shape_at
from d2gvcodec.bitstream.packet.preamble import MOST_PRIMITIVES, most_primitives
from d2gvcodec.bitstream.packet.traits import code_primitive
from d2gvcodec.bitstream.packet.values import (
    HEAD_AMOUNT,
    HEAD_FORM,
    HEAD_FORMS,
    HEAD_LEAF,
    HEAD_STRENGTH,
    HEAD_STRENGTHS,
    ITEM_WORK,
    Coder,
    half_octaves,
)
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.order import FORMS
from d2gvcodec.scene.quantiser import STRENGTHS
from d2gvcodec.scene.sheet import Canvas

MOST_AMOUNT = 44
MOST_SPLIT = 16  # more primitives than this are split uniformly
HALVES = (0, -1), (1, 2)  # along one axis: each half of a cell, and what lies outside next to it
BEYOND = 1 << 30  # any pixel


def counted_level(canvas: Canvas, leaf: int, amount: int) -> int:
    level = leaf
    while count_cells(canvas, level) > 2 * power(amount * OCTAVE // 2):
        level += 1
    return level


class Population:
    """One GoP's primitives."""

    def __init__(self, coder: Coder, known: Known, grain: int) -> None:
        self._coder, self._known, self._head = coder, known, LayerHead()
        self._neighbours = Neighbours(Canvas.around(known.preamble.sheets), grain)
        coder.model.add_regions(self._neighbours.region_count)

    def code_layer(self, given: Contents, fineness: int) -> None:
        self._given, self._fineness, self._done = given, fineness, 0
        self._code_head(given.head)
        coder, neighbours, known = self._coder, self._neighbours, self._known.levels
        canvas, expected = neighbours.canvas, power(self._head.amount * OCTAVE // 2)
        level = counted_level(canvas, self._head.leaf, self._head.amount)
        (columns, rows), counts = shape_at(canvas, level), neighbours.counts[level]
        density = half_octaves(16 * expected // (columns * rows))
        factor = (expected << 16) // (known.count + expected // 2 + 1)
        informed = min(half_octaves(4 * known.count // expected) // 2, 3)
        coder.spend(columns * rows)
        for row, column in (divmod(cell, columns) for cell in range(columns * rows)):
            x, y, beyond = column << level, row << level, (column + 1 << level, row + 1 << level)
            near = sum(
                counts[column + right, row + down] * (2 - abs(right)) * (2 - abs(down))
                for right in (-1, 0, 1)
                for down in (-1, 0, 1)
            )
            own = min(half_octaves(counts[column, row] * factor >> 12), 19)
            around = min(half_octaves(near * factor >> 15), 23)
            cut = beyond[0] > canvas.width or beyond[1] > canvas.height
            contexts = [value * 4 + informed for value in (density * 2 + cut, own, around)]
            coder.model.regions = neighbours.regions(x, y)
            count = coder.magnitude(
                Contexts("count", contexts), MOST_PRIMITIVES, self._count_given(BEYOND, *beyond, x, y)
            )
            if count:
                coder.spend(count * ITEM_WORK)
                require(known.count + count <= most_primitives(self._known.preamble), "too many primitives")
                self._code_cell(level, x, y, count)

    def _code_head(self, given: LayerHead) -> None:
        coder, last = self._coder, self._head
        most = last.most_strength + coder.signed("head", HEAD_STRENGTH, given.most_strength - last.most_strength)
        require(0 <= most < STRENGTHS, "a layer with impossible ranges")
        least, same = most - coder.count("head", HEAD_STRENGTHS, most, most - given.least_strength), most == last[1]
        likely = last.least_form - 1 if same and last.least_form else FORMS - 1
        widest = likely + coder.signed("head", HEAD_FORM + same, given.most_form - likely)
        require(0 <= widest < FORMS, "a layer with impossible ranges")
        narrowest = coder.count("head", HEAD_FORMS + same, widest, given.least_form)
        amount = last.amount + coder.signed("head", HEAD_AMOUNT, given.amount - last.amount)
        leaf = last.leaf + coder.signed("head", HEAD_LEAF, given.leaf - last.leaf)
        possible = 0 <= amount <= MOST_AMOUNT and self._neighbours.grain <= leaf <= self._neighbours.top
        require(possible, "a layer with impossible ranges")
        self._head = LayerHead(least, most, narrowest, widest, amount, leaf)

    def _count_given(self, most: int, right: int, bottom: int, left: int = 0, top: int = 0) -> int:
        """The writer's: how many of its next `most` primitives lie in a rectangle of pixels."""
        places = self._given.places[self._done : self._done + most]
        outside = (at for at, (x, y) in enumerate(places) if not (left <= x < right and top <= y < bottom))
        return next(outside, len(places))

    def _code_cell(self, level: int, x: int, y: int, count: int) -> None:
        if level == self._head.leaf:
            for _ in range(count):
                self._code_primitive(x, y)
            return
        level -= 1
        side, canvas, counts = 1 << level, self._neighbours.canvas, self._neighbours.counts[level]
        shape, column, row, upper = 2 * min(level - self._neighbours.grain, 3), x >> level, y >> level, count

        def crowd(inside: list[Cell], around: list[Cell]) -> int:
            return sum(counts[column + right, row + down] for right, down in 3 * inside + around)

        if y + side < canvas.height:
            crowds = [crowd([(0, at), (1, at)], [(-1, at), (2, at), (0, out), (1, out)]) for at, out in HALVES]
            upper = self._code_split(count, shape, crowds, self._count_given(count, BEYOND, y + side))
        for down, part in enumerate((upper, count - upper)):
            left = part
            if part and x + side < canvas.width:
                crowds = [crowd([(at, down)], [(out, down), (at, down - 1), (at, down + 1)]) for at, out in HALVES]
                left = self._code_split(part, shape + 1, crowds, self._count_given(part, x + side, BEYOND))
            for right, quarter in enumerate((left, part - left)):
                if quarter:
                    self._code_cell(level, x + right * side, y + down * side, quarter)

    def _code_split(self, count: int, shape: int, crowds: list[int], value: int) -> int:
        """How many of `count` primitives lie in the first of two halves, which have `crowds` in and around them."""
        if count > MOST_SPLIT:
            return self._coder.within(0, count + 1, value)
        lean = 32 * (crowds[0] + 1) // (sum(crowds) + 2)
        if count == 1:
            contexts = Contexts("side", [lean * 8 + min(half_octaves(sum(crowds)) // 2, 7)])
            return int(self._coder.flag(contexts, value > 0))
        return self._coder.magnitude(
            Contexts("split", [count * 8 + shape, min(count - 2, 5) * 32 + lean]), count, value
        )

    def _code_primitive(self, x: int, y: int) -> None:
        level = Level.of(self._given.levels[self._done]) if len(self._given.levels) else Level()
        level.fineness = self._fineness
        code_primitive(self._coder, self._neighbours, self._known.preamble.sheets, self._head, [x, y], level)
        self._known.levels.append(level.row())
        self._done += 1
