"""Whatever a scene holds, its writer and its reader keep the same model."""

from dataclasses import replace

import numpy as np

from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.scene.order import Layer
from tests.scenes import random_scene


def test_terms_that_a_life_is_too_short_for_change_no_byte():
    scene = random_scene(0, 32, 24, 4)
    frames = np.diff(scene.primitives.life)[:, 0]
    stray = scene.levels[np.arange(len(scene))]
    stray.path[frames == 2, 1], stray.fade[frames == 1] = 3, 1
    assert (frames == 1).any() and (frames == 2).any()
    layers = [Layer(np.arange(60), scene.meshes), Layer(np.arange(60, len(scene)))]
    assert write_packets(replace(scene, levels=stray), layers) == write_packets(scene, layers)
