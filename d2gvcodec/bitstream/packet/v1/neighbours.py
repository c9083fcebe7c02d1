"""What the primitives of earlier layers say about a place."""

from dataclasses import dataclass

import numpy as np

from d2gvcodec.scene.fixed import half_octaves
from d2gvcodec.scene.rows import Rows

NEAREST = 3  # to the left and to the right, in each of three rows of cells
ROW_KEY = 1 << 18  # more than any x


@dataclass(frozen=True, eq=False)
class Traits(Rows):
    """A coded primitive in the terms that later ones use as contexts."""

    x: np.ndarray  # whole pixels from the canvas's corner
    y: np.ndarray
    strength: np.ndarray
    sheet: np.ndarray
    form: np.ndarray  # bin of the scale, times three, plus the kind
    aspect: np.ndarray  # these four are tokens
    angle: np.ndarray
    length: np.ndarray
    start: np.ndarray
    luma: np.ndarray  # these three are signs; the last two are relative to the luma's
    blue: np.ndarray
    red: np.ndarray
    moving: np.ndarray  # how many levels of its path and fade are not zero

    @classmethod
    def zeros(cls, count: int) -> "Traits":
        return cls(**{name: np.zeros(count, np.int32) for name in cls.__annotations__})


def box_sum(values: np.ndarray, reach: int = 1) -> np.ndarray:
    """Weights 1, 2, 1 at distances of `reach` along the last two axes, with zeros outside."""
    down = 2 * values
    down[..., reach:, :] += values[..., :-reach, :]
    down[..., :-reach, :] += values[..., reach:, :]
    across = 2 * down
    across[..., reach:] += down[..., :-reach]
    across[..., :-reach] += down[..., reach:]
    return across


def densities(earlier: Traits, cell: int, shape: tuple[int, int], blurs: int) -> list[np.ndarray]:
    """For each cell, how crowded its surroundings are against the mean, at ever wider reaches."""
    counts = np.bincount(earlier.y // cell * shape[1] + earlier.x // cell, minlength=shape[0] * shape[1]).reshape(shape)
    contexts = []
    for blur in range(blurs):
        counts = box_sum(counts, 1 << blur)
        ratio = (counts.ravel() * (16 * counts.size // max(len(earlier), 1))) >> (4 * blur + 4)
        contexts.append((1 + half_octaves(ratio) if len(earlier) else ratio).astype(np.int16))
    return contexts


class Neighbours:
    """Earlier primitives by their rows of cells."""

    def __init__(self, earlier: Traits, cell: int) -> None:
        self._earlier, self._cell = earlier, cell
        keys = earlier.y.astype(np.int64) // cell * ROW_KEY + earlier.x
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def nearest(self, row: np.ndarray, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The neighbours of each cell's middle, as (N, 18) indices, and their weights, which fall with distance."""
        earlier, cell = self._earlier, self._cell
        if not len(earlier):
            return np.zeros((len(row), 1), np.int32), np.zeros((len(row), 1), np.int16)
        x, y, rows = column * cell + cell // 2, row * cell + cell // 2, row[:, None] + np.arange(-1, 2)
        places = np.searchsorted(self._keys, rows * ROW_KEY + x[:, None])[:, :, None] + np.arange(-NEAREST, NEAREST)
        found = self._order.take(places, mode="clip").reshape(len(row), -1)
        valid = ((places >= 0) & (places < len(earlier))).reshape(len(row), -1)
        valid &= earlier.y[found] // cell == rows.repeat(2 * NEAREST, 1)
        squared = (earlier.x[found] - x[:, None]) ** 2 + (earlier.y[found] - y[:, None]) ** 2
        return found.astype(np.int32), (valid * (256 * cell**2 // (cell**2 + 3 * squared))).astype(np.int16)


def tally(tokens: np.ndarray, weights: np.ndarray, alphabet: int) -> np.ndarray:
    """(N, alphabet): the summed weight of each row's neighbours that have each token."""
    slots = tokens + np.arange(len(tokens))[:, None] * alphabet
    return np.bincount(slots.ravel(), weights.ravel(), len(tokens) * alphabet).astype(np.int64).reshape(-1, alphabet)


def leaning(signs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From 0 to 16: how far the neighbours' signs lean to the positive."""
    return 8 + (16 * (signs * weights).sum(1) + weights.sum(1) + 64) // (2 * weights.sum(1) + 128)
