"""Scenes and outputs on which the renderers must agree."""

from dataclasses import replace

import numpy as np

from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene import Scene, quantiser
from d2gvcodec.scene.quantiser import Levels
from tests.scenes import random_scene

WIDTH, HEIGHT, FRAMES = 100, 58, 7
TIMES = (0, 2.5, FRAMES - 1, -0.5, FRAMES - 0.25)
FORMATS = [
    VideoFormat(WIDTH, HEIGHT),
    VideoFormat(WIDTH, HEIGHT, chroma="422", siting="left", depth=10),
    VideoFormat(40, 23),
    VideoFormat(25, 15, chroma="444", depth=16),
    VideoFormat(131, 37, chroma="411", siting="topleft"),
    VideoFormat(301, 175, chroma="mono"),
    VideoFormat(1, 1),
]


def name_of(format):
    return f"{format.width}x{format.height}-{format.chroma}-{format.depth}"


def scene_of(seed, count=90, version=1):
    return replace(random_scene(seed, WIDTH, HEIGHT, FRAMES, count), version=version)


def covering_scene(count):
    """Each of its primitives covers all of a 128x128 picture."""
    levels = Levels.zeros(count)
    levels.scale[:] = 2200 // quantiser.scale_step(levels.strength, levels.kind)
    levels.colour[:, 0] = np.arange(count) % 2 * 2 - 1
    return replace(Scene.flat(128, 128, 1, (100, 128, 128)), levels=levels)
