"""The C kernel gives the primitives that the scene describes."""

from dataclasses import replace

import numpy as np
import pytest

from d2gvcodec.bitstream.packet.levels import from_table, to_table
from d2gvcodec.native.dequantise import primitives_at_rest
from d2gvcodec.scene.corrections import DIRECTIONS, Corrections
from tests.native.kernel_support import assert_close, each_library
from tests.scenes import random_scene, sparse

COUNT = 300


def assert_as_the_twin(scene, library):
    (found, lives), (wanted, wanted_lives) = (primitives_at_rest(scene, each) for each in (library, None))
    assert np.array_equal(lives, wanted_lives)
    for name in wanted.dtype.names:
        assert_close(found[name], wanted[name], 2e-5, name)


@each_library
@pytest.mark.parametrize("corrected", [0, 400])
def test_levels_of_any_fineness_with_corrections(library, corrected):
    scene, random = random_scene(corrected, 200, 120, 30, COUNT, field=False), np.random.default_rng(0)
    scene.levels.fineness[:] = random.integers(700, size=COUNT)
    rows, fineness = random.integers(COUNT, size=corrected), random.integers(900, size=corrected)
    corrections = Corrections(rows, fineness, sparse(random, (corrected, DIRECTIONS), 0.4, 3))
    assert_as_the_twin(replace(scene, corrections=corrections), library)


@each_library
def test_views_of_a_parsers_table(library):
    scene = random_scene(0, 200, 120, 30, COUNT)
    levels = from_table(to_table(scene.levels))
    for part in levels, levels[:1], levels[:9], levels[5:], levels[::2], replace(levels, fade=levels.path[:, 0, 0]):
        assert_as_the_twin(replace(scene, levels=part), library)
