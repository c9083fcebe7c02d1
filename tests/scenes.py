"""Random scenes and packets, so that tests need no training."""

from dataclasses import replace

import numpy as np

from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.scene import Scene, quantiser
from d2gvcodec.scene.corrections import CURVE, DIRECTIONS, FADE, Corrections
from d2gvcodec.scene.field import Field, FieldShape
from d2gvcodec.scene.order import Layer, split_into_layers
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Canvas, Sheet, Tier


def sparse(generator, shape, share, most):
    return generator.integers(-most, most + 1, shape) * (generator.random(shape) < share)


def random_sheet(generator, width, height, first, frames):
    spacing = int(generator.choice([8, 16, 32]))
    left, top, right, bottom = generator.integers(0, 2, 4).tolist()
    columns, rows = 1 + left + right - (-width // spacing), 1 + top + bottom - (-height // spacing)
    return Sheet(first, frames, spacing, -left * spacing, -top * spacing, columns, rows)


def random_mesh(generator, sheet):
    return [
        Tier(sparse(generator, tier.levels.shape, 0.15, 4).astype(np.int16), int(generator.integers(48, 56)))
        for tier in sheet.still_mesh()
    ]


def random_field(generator):
    shape = FieldShape(*generator.integers([1, 0, 0, 1], [20, 5, 4, 5]).tolist(), bool(generator.random() < 0.8))
    levels = {name: generator.integers(-40, 41, size) for name, size in shape.tensor_shapes.items()}
    return Field(shape, levels, dict.fromkeys(levels, 6) | {"gate_space": 8, "gate_time": 8})


def random_levels(generator, sheets, count):
    """Valid levels for every trait, with scales that suit a small picture."""
    levels = Levels.zeros(count)
    levels.colour[:] = sparse(generator, (count, 3), 0.5, 2)
    levels.colour[:, 0] = generator.choice([-1, 1], count) * np.rint(2 ** generator.exponential(1.2, count).clip(0, 7))
    levels.strength[:] = np.rint(np.log2(np.square(levels.colour).sum(1)))
    levels.sheet[:], levels.kind[:] = generator.integers(len(sheets), size=count), generator.integers(3, size=count)
    levels.scale[:] = generator.integers(256, 1200, count) // quantiser.scale_step(levels.strength, levels.kind)
    levels.aspect[:] = generator.integers(-100, 600, count) // quantiser.aspect_step(levels.strength)
    levels.angle[:] = generator.integers(quantiser.angle_count(levels))
    extent = np.array(Canvas.around(sheets)[2:]) * quantiser.SUBPIXELS
    levels.centre[:] = generator.integers(extent, size=(count, 2)) // quantiser.centre_steps(levels)
    span = np.array([sheet.frames for sheet in sheets])[levels.sheet]
    whole = quantiser.SHORTER_LIVES[levels.strength, span]
    levels.length[:] = np.where(generator.random(count) < 0.4, whole, generator.integers(whole + 1))
    levels.start[:] = generator.integers(quantiser.last_start(levels, span) + 1)
    frames = quantiser.life_length(levels, span)
    levels.fade[:] = sparse(generator, count, 0.3, 2) * (frames > 1)
    levels.path[:] = sparse(generator, (count, 2, 2), 0.3, 5) * (frames[:, None] > (1, 2))[..., None]
    return levels


def random_scene(seed, width, height, frames, count=120, field=None):
    """A scene that uses every tool. Without a choice, odd seeds have a field."""
    generator = np.random.default_rng(seed)
    middle = frames // 2
    spans = [(0, frames), (middle, frames - middle)] + [(0, middle)] * (middle > 0)
    sheets = tuple(random_sheet(generator, width, height, *span) for span in spans)
    meshes = tuple(random_mesh(generator, sheet) for sheet in sheets)
    lighting = np.append(generator.integers(100, 150, 3) * 256, 16384) + 32 * sparse(generator, (frames, 4), 0.5, 6)
    with_field = seed % 2 if field is None else field
    parts = (sheets, meshes, random_field(generator) if with_field else None, random_levels(generator, sheets, count))
    return Scene(width, height, lighting, 1700, 1750, *parts)


def random_layers(seed, scene):
    """Layers over which the meshes arrive in parts."""
    generator = np.random.default_rng(seed)
    norms = [[2 ** generator.uniform(0, 8, tier.levels.shape[:3]) for tier in mesh] for mesh in scene.meshes]
    return split_into_layers(scene, norms)


def random_packets(seed, width, height, frames):
    scene = random_scene(seed, width, height, frames)
    return list(write_packets(scene, random_layers(seed, scene)))


def random_corrections(generator, scene, earlier, fineness):
    """Of about half of the first `earlier` primitives."""
    rows = np.flatnonzero(generator.random(earlier) < 0.5)
    levels, frames = sparse(generator, (len(rows), DIRECTIONS), 0.3, 2), np.diff(scene.primitives.life[rows])[:, 0]
    levels[frames < 2, FADE:], levels[frames < 3, CURVE] = 0, 0
    levels[~levels.any(1), 0] = 1
    return Corrections(rows, np.full(len(rows), fineness), levels)


def refined(generator, meshes):
    """Each tier stays, or changes, or changes at half its step."""

    def tier_of(tier):
        choice = int(generator.integers(3))
        change = sparse(generator, tier.levels.shape, 0.15 * (choice > 0), 2).astype(np.int16)
        return Tier((tier.levels << choice // 2) + change, tier.step_index - 4 * (choice // 2))

    return tuple(list(map(tier_of, mesh)) for mesh in meshes)


def in_stages(seed, scene, stages=3):
    """The scene with corrections, and its layers. Each later stage has finer steps and meshes, in two layers."""
    generator, parts = np.random.default_rng(seed), np.array_split(np.arange(len(scene)), 2 * stages - 1)
    meshes, corrections, levels = scene.meshes, Corrections.none(), scene.levels[np.arange(len(scene))]
    layers = [Layer(parts[0], meshes)]
    for stage in range(1, stages):
        first, second = parts[2 * stage - 1 : 2 * stage + 1]
        levels.fineness[first] = levels.fineness[second] = 150 * stage
        earlier, before = sum(map(len, parts[: 2 * stage - 1])), len(corrections)
        corrections = Corrections.join([corrections, random_corrections(generator, scene, earlier, 150 * stage)])
        meshes = refined(generator, meshes)
        layers += [Layer(first, meshes), Layer(second, None, slice(before, len(corrections)))]
    return replace(scene, meshes=meshes, levels=levels, corrections=corrections), layers
