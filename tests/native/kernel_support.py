"""What the kernels' tests share."""

import numpy as np
import pytest

from d2gvcodec.native import library
from d2gvcodec.native.records import SHAPE

each_library = pytest.mark.parametrize("library", library.available().values(), ids=library.available())


def random_shapes(seed, width, height, count):
    """Sheared shapes of every kind, from under a pixel to wider than the picture, some of them outside it."""
    generator, shapes = np.random.default_rng(seed), np.zeros(count, SHAPE)
    shapes["kind"], shapes["unfolded"] = generator.integers(3, size=count), 1
    shapes["centre"] = generator.uniform(-4, (width + 4, height + 4), (count, 2))
    angle, scale = generator.uniform(0, 2 * np.pi, count), 0.5 * 2 ** generator.exponential(2, count).clip(max=7)
    turned = angle + np.pi / 2 + generator.uniform(-0.5, 0.5, count)
    for name, turn, length in (("across", angle, scale), ("along", turned, scale * generator.uniform(0.7, 4, count))):
        shapes[name] = np.stack([np.cos(turn), np.sin(turn)], 1) * length[:, None]
    shapes["colour"] = generator.normal(0, 20, (count, 3)) * (generator.random((count, 3)) < 0.7)
    return shapes


def axes_of(shapes):
    return np.stack([shapes["across"], shapes["along"]], 1)


def assert_close(found, wanted, share, name=""):
    """To within `share` of each value, or of a typical one where that is more."""
    typical = np.sqrt(np.mean(np.square(wanted, dtype=np.float64))) if wanted.size else 0
    np.testing.assert_allclose(found, wanted, share, share * typical + 1e-12, equal_nan=False, err_msg=name)
