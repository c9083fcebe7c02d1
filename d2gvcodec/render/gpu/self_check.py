"""A small scene that uses every tool, which a device must draw as the reference does before it is trusted."""

import math
from dataclasses import replace

import numpy as np

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.gpu.device import DeviceError
from d2gvcodec.render.interface import Renderer
from d2gvcodec.render.reference import ReferenceRenderer
from d2gvcodec.scene import Scene, quantiser
from d2gvcodec.scene.field import Field, FieldShape
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Sheet, Tier

WIDTH, HEIGHT, FRAMES, COUNT = 40, 24, 6, 36
CASES = (  # each with its time and its scene's version, which chooses the low-pass filter
    (VideoFormat(WIDTH, HEIGHT), 1.0, 2),
    (VideoFormat(25, 15, chroma="444", depth=10), 3.5, 1),
    (VideoFormat(18, 14), 4.0, 2),
)


def check_renderer(renderer: Renderer, name: str) -> None:
    if (levels := distance_from_reference(renderer)) > 1:
        raise DeviceError(f"the GPU {name} fails its self-check: a test picture is wrong by {levels} levels")


def distance_from_reference(renderer: Renderer) -> int:
    """In levels, at the worst sample of the test pictures."""
    scene, both = _scene(), (renderer, ReferenceRenderer())
    return max(
        largest_difference(*(each.prepare(replace(scene, version=version), format).paint(time) for each in both))
        for format, time, version in CASES
    )


def largest_difference(first: Frame, second: Frame) -> int:
    pairs = zip(first.planes, second.planes, strict=True)
    return max(int(np.abs(np.subtract(*pair, dtype=np.int32)).max()) for pair in pairs)


def _varied(shape: tuple[int, ...], most: int) -> np.ndarray:
    """Integers from -most to most, in no simple pattern."""
    return (np.arange(1, math.prod(shape) + 1) ** 2 * 7919 % 1009 % (2 * most + 1) - most).reshape(shape)


def _scene() -> Scene:
    sheets = (Sheet(0, FRAMES, 8, 0, 0, 6, 4), Sheet(2, FRAMES - 2, 16, 0, 0, 4, 3))
    meshes = tuple(
        [Tier(_varied(tier.levels.shape, 3).astype(np.int16), 48) for tier in sheet.still_mesh()] for sheet in sheets
    )
    shape = FieldShape(width=4, space_bands=1, time_bands=1, steps=2)
    weights = {name: _varied(size, 30) for name, size in shape.tensor_shapes.items()}
    levels, index = Levels.zeros(COUNT), np.arange(COUNT)
    levels.strength[:], levels.sheet[:], levels.kind[:] = 6, index % 2, index % 3
    levels.scale[:] = (600 + _varied((COUNT,), 150)) // quantiser.scale_step(levels.strength, levels.kind)
    levels.aspect[:] = 200 // quantiser.aspect_step(levels.strength)
    levels.angle[:] = 5 * index % quantiser.angle_count(levels)
    places = (_varied((COUNT, 2), 50) + 50) * (WIDTH, HEIGHT) * quantiser.SUBPIXELS // 101
    levels.centre[:], levels.length[:] = places // quantiser.centre_steps(levels), 2 + index % 5
    levels.colour[:], levels.fade[:] = _varied((COUNT, 3), 6), _varied((COUNT,), 2)
    levels.path[:] = _varied((COUNT, 2, 2), 2)
    field, flat = Field(shape, weights, dict.fromkeys(weights, 6)), Scene.flat(WIDTH, HEIGHT, FRAMES, (120, 130, 110))
    return replace(flat, luma_step=1500, chroma_step=1500, sheets=sheets, meshes=meshes, field=field, levels=levels)
