from dataclasses import replace

import numpy as np
import pytest

from d2gvcodec.scene import Scene
from d2gvcodec.scene.primitives import Primitives
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.train.paper.order import correlations, layers_by, nearest_points, scores


def gaussians(centres, scales, angles):
    (across, along), count = np.array(scales, float).T[..., None], len(centres)
    turn = np.stack([np.cos(angles), np.sin(angles)], 1)
    axes = across * turn, along * turn[:, ::-1] * (-1, 1)
    return Primitives(np.zeros(count), np.zeros(count), np.array(centres, float), *axes, *np.zeros((4, count)))


def test_correlations_equal_the_sum_over_pixels():
    primitives = gaussians([(0, 0), (3, -2), (-1, 4)], [(2, 5), (3, 3), (1.5, 6)], [0.3, 0, 2])
    places = np.stack(np.meshgrid(*[np.arange(-40, 40, 0.5)] * 2), 2).reshape(-1, 1, 2) - primitives.centre
    whitened = [(places * axis).sum(2) / np.square(axis).sum(1) for axis in (primitives.across, primitives.along)]
    kernels = np.exp(-np.square(whitened).sum(0) / 2)
    kernels /= np.linalg.norm(kernels, axis=0)
    np.testing.assert_allclose(correlations(primitives, np.tile([0, 1, 2], (3, 1))), kernels.T @ kernels, atol=1e-6)


def test_the_nearest_points_are_exact_even_where_many_coincide():
    points = np.random.default_rng(0).integers(0, 25, (600, 2)).astype(float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    found = np.take_along_axis(distances, nearest_points(points, 9), 1)
    np.testing.assert_array_equal(found, np.sort(distances)[:, :9])


def test_the_score_is_area_less_three_for_each_full_overlap():
    primitives = gaussians([(0, 0), (0, 0), (500, 0)], [(2, 5), (2, 5), (2, 3)], [1, 1, 0])
    assert scores(primitives) == pytest.approx([10 * np.exp(-3), 10 * np.exp(-3), 6])
    assert scores(primitives[2:]) == pytest.approx([6])
    assert not len(scores(primitives[:0]))


@pytest.mark.parametrize("share", [0.05, 0.25, 0.6, 1.0])
def test_layers_end_where_the_top_k_does(share):
    scene, score = (
        replace(Scene.flat(8, 8, 1, (0, 0, 0)), levels=Levels.zeros(4000)),
        np.random.default_rng(0).random(4000),
    )
    layers = [layer.rows for layer in layers_by(scene, score) if layer]
    count = round(share * 4000)
    assert count in np.cumsum([len(rows) for rows in layers])
    assert set(np.concatenate(layers)[:count]) == set(np.argsort(-score)[:count])
