"""What the primitives so far say about a place. Cells at level L are 2 ** L pixels wide, from the grain's level up."""

from d2gvcodec.scene.sheet import Canvas

MOST_GRAIN = 15
MOST_GRAINS = 1 << 18  # cells at the grain's level
# Regions are cells this many levels above the grain, shifted by this many grains so that their borders differ.
REGION_LEVELS, REGION_SHIFTS = [4, 2], [6, 0]

Cell = tuple[int, int]  # column, row


class Counts(dict[Cell, int]):
    def __missing__(self, _: Cell) -> int:
        return 0


def shape_at(canvas: Canvas, level: int) -> Cell:
    return -(-canvas.width >> level), -(-canvas.height >> level)


def count_cells(canvas: Canvas, level: int) -> int:
    columns, rows = shape_at(canvas, level)
    return columns * rows


def top_level(canvas: Canvas, grain: int) -> int:
    """The lowest level that is one cell."""
    return max(grain, (max(canvas.width, canvas.height) - 1).bit_length())


class Neighbours:
    def __init__(self, canvas: Canvas, grain: int) -> None:
        self.canvas, self.grain, self.top = canvas, grain, top_level(canvas, grain)
        self.counts = {level: Counts() for level in range(grain, self.top + 1)}
        self._reaches, self.region_count = [], 0
        for level, shift in zip(REGION_LEVELS, REGION_SHIFTS, strict=True):
            columns, rows = (-(-(size + shift) >> level) for size in shape_at(canvas, grain))
            self._reaches.append((self.region_count, columns, level, shift))
            self.region_count += columns * rows

    def regions(self, x: int, y: int) -> list[int]:
        column, row = x >> self.grain, y >> self.grain
        return [
            first + (row + shift >> level) * columns + (column + shift >> level)
            for first, columns, level, shift in self._reaches
        ]

    def count_primitive(self, x: int, y: int) -> None:
        for level, counts in self.counts.items():
            counts[x >> level, y >> level] += 1
