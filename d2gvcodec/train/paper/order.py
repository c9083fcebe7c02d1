"""The paper's order: each primitive's area, less for its overlap with its neighbours."""

from typing import Any

import cv2
import numpy as np

from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer, split_into_layers
from d2gvcodec.scene.primitives import Primitives
from d2gvcodec.train.paper.method import COHERENCE

NEIGHBOURS = 8
EXACT_TREE: dict[str, Any] = {"algorithm": 4}  # FLANN's single k-d tree, which draws no random numbers
EXACT_SEARCH: dict[str, Any] = {"checks": -1, "eps": 0.0}
EQUAL_LAYERS = 20
HALVINGS = 6  # of the first of them


def areas(primitives: Primitives) -> np.ndarray:
    return np.linalg.norm(primitives.across, axis=1) * np.linalg.norm(primitives.along, axis=1)


def correlations(primitives: Primitives, others: np.ndarray) -> np.ndarray:
    """(N, K): the normalised inner product of each primitive's kernel with those of its row of `others`."""
    across, along, area = primitives.across, primitives.along, areas(primitives)
    covariances = (across[:, a] * across[:, b] + along[:, a] * along[:, b] for a, b in ((0, 0), (0, 1), (1, 1)))
    xx, xy, yy = (entry[:, None] + entry[others] for entry in covariances)
    x, y = np.moveaxis(primitives.centre[:, None] - primitives.centre[others], 2, 0)
    determinant = xx * yy - xy**2
    distance = (yy * x**2 - 2 * xy * x * y + xx * y**2) / determinant
    return 2 * np.sqrt(area[:, None] * area[others] / determinant) * np.exp(-distance / 2)


def nearest_points(points: np.ndarray, count: int) -> np.ndarray:
    """(N, count): for each point the rows of the nearest ones, itself included."""
    points = np.ascontiguousarray(points, np.float32)
    return cv2.flann.Index(points, EXACT_TREE).knnSearch(points, count, params=EXACT_SEARCH)[0]


def scores(primitives: Primitives) -> np.ndarray:
    count = min(NEIGHBOURS + 1, len(primitives))
    if count < 2:
        return areas(primitives)
    nearest = nearest_points(primitives.centre, count)
    others = nearest != np.arange(len(primitives))[:, None]
    return areas(primitives) * np.exp(-COHERENCE * (correlations(primitives, nearest) ** 2 * others).sum(1))


def layers_by(scene: Scene, score: np.ndarray) -> list[Layer | None]:
    """Layers that end at fixed shares of the order, so that keeping a multiple of 5% is exactly the top-K."""
    shares = np.append(2.0 ** np.arange(-HALVINGS, 0), np.arange(1, EQUAL_LAYERS + 1)) / EQUAL_LAYERS
    numbers = np.empty(len(scene), np.int64)
    ends = (shares * len(scene)).astype(int)
    numbers[np.argsort(-score, kind="stable")] = np.searchsorted(ends, np.arange(len(scene)), side="right")
    return split_into_layers(scene, None, numbers)
