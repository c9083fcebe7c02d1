"""What the primitives so far say about a place. Cells at level L are 2 ** L pixels wide, from the grain's level up."""

from dataclasses import dataclass, field

from d2gvcodec.bitstream.packet.values import BINS
from d2gvcodec.scene.sheet import Canvas

MOST_GRAIN = 15
MOST_GRAINS = 1 << 18  # cells at the grain's level
NEAR_LEVELS = 3
# Regions are cells this many levels above the grain, shifted by this many grains so that their borders differ.
REGION_LEVELS, REGION_SHIFTS = [1, 2, 4], [0, 1, 6]
COSINES = [16, 13, 9, 3, -3, -9, -13, -16, -16, -13, -9, -3, 3, 9, 13, 16]  # of twice each bin's angle, in sixteenths
ALONG_Y = [16, 15, 14, 12, 10, 8, 5, 2, -2, -5, -8, -10, -12, -14, -15, -16]  # the direction along, likewise
ALONG_X = [-2, -5, -8, -10, -12, -14, -15, -16, -16, -15, -14, -12, -10, -8, -5, -2]

Cell = tuple[int, int]  # column, row


@dataclass(slots=True)
class Traits:
    """A coded primitive in the terms that later ones use as contexts."""

    birth: int = 0  # frames of the GoP
    death: int = 0
    sheet: int = 0
    kind: int = 0
    scale: int = 0  # these four are bins; a whole life's length is BINS
    aspect: int = 0
    angle: int = 0
    length: int = 0
    moving: int = 0  # how many levels of its path and fade are not zero
    signs: list[int] = field(default_factory=lambda: [0, 0, 0])  # of its colour; chroma's are relative to luma's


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
        self._latest: list[dict[Cell, Traits]] = [{} for _ in range(NEAR_LEVELS)]
        # The lie of the long primitives that pass through each grain: the sums of the cosines and sines of twice their
        # angles, and of their weights. Each sum loses a share whenever another is added.
        self._flow: dict[Cell, tuple[int, int, int]] = {}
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

    def latest(self, x: int, y: int) -> tuple[Traits, int]:
        """The latest primitive in the smallest cell around a pixel that has one, and how large that cell is."""
        for distance, cells in enumerate(self._latest):
            if found := cells.get((x >> self.grain + distance, y >> self.grain + distance)):
                return found, distance
        return Traits(), NEAR_LEVELS

    def flow(self, x: int, y: int) -> int:
        """From 0 to 80: the mean cosine and sine around a pixel, in nine steps each."""
        cosine, sine, whole = 0, 0, 320
        for down in (-1, 0, 1):
            for right in (-1, 0, 1):
                if sums := self._flow.get(((x >> self.grain) + right, (y >> self.grain) + down)):
                    share = (1 if down else 3) * (1 if right else 3)
                    cosine, sine, whole = cosine + share * sums[0], sine + share * sums[1], whole + share * sums[2]
        first, second = (min(9 * max(whole + total + (total >> 2), 0) // (2 * whole), 8) for total in (cosine, sine))
        return first * 9 + second

    def remember(self, x: int, y: int, own: Traits) -> None:
        for level, counts in self.counts.items():
            counts[x >> level, y >> level] += 1
        for distance, cells in enumerate(self._latest):
            cells[x >> self.grain + distance, y >> self.grain + distance] = own
        weight = min(max(own.aspect - 2 + (own.kind > 0), 0), 4)
        added = weight * COSINES[own.angle], weight * COSINES[(own.angle + 12) % BINS], weight * 16
        reach = 1 << max(own.scale + own.aspect - 3, 0) // 2
        steps = min((3 * reach // 2 + (1 << self.grain) // 2) >> self.grain, 3)
        for step in range(-steps, steps + 1):
            place = (
                x + (step * ALONG_X[own.angle] << self.grain >> 4),
                y + (step * ALONG_Y[own.angle] << self.grain >> 4),
            )
            if 0 <= place[0] < self.canvas.width and 0 <= place[1] < self.canvas.height:
                cell = place[0] >> self.grain, place[1] >> self.grain
                cosine, sine, whole = (total - (total >> 3) for total in self._flow.get(cell, (0, 0, 0)))
                self._flow[cell] = cosine + added[0], sine + added[1], whole + added[2]
