"""A made-up GoP and a model part of the way to it, for checking and timing a device."""

import numpy as np

from d2gvcodec.native.records import ANCHOR, PARAMETERS
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.primitives import KINDS
from d2gvcodec.scene.sheet import Sheet, Tier
from d2gvcodec.train.model import Direction, Model

SPACING = 16
MESH_STEP_INDEX = 48  # a quarter of a pixel
COLOUR_STEPS = (6 * OCTAVE, 13 * OCTAVE // 2)


def sample_frames(format: VideoFormat, count: int) -> list[Frame]:
    """Waves that drift across the picture."""

    def plane(frame: int, channel: int, rows: int, columns: int) -> np.ndarray:
        y, x = np.ogrid[:rows, :columns]
        waves = np.sin((x + frame) / 5 + channel) * np.cos(y / 4 + channel)
        return (format.peak * (0.5 + waves / (4 + 4 * channel))).astype(format.dtype)

    shapes = list(enumerate(format.plane_shapes))
    return [Frame(tuple(plane(frame, at, *shape) for at, shape in shapes), format) for frame in range(count)]


def sample_model(format: VideoFormat, frames: int, count: int, seed: int = 0) -> Model:
    """Primitives of every kind, mostly small, on a long sheet and a short one. A third are of an earlier stage."""
    generator, size = np.random.default_rng(seed), np.array([format.width, format.height])
    columns, rows = (1 - (-size // SPACING)).tolist()
    sheets = tuple(Sheet(first, frames - first, SPACING, 0, 0, columns, rows) for first in (0, frames // 2))
    meshes = [
        [Tier(generator.normal(0, 2, tier.levels.shape), MESH_STEP_INDEX) for tier in sheet.still_mesh()]
        for sheet in sheets
    ]
    model = Model(sheets, meshes, generator.normal((128, 128, 128, 1), (2, 2, 2, 0.05), (frames, 4)), *COLOUR_STEPS)

    parameters, sheet = np.zeros(count, PARAMETERS), generator.integers(len(sheets), size=count)
    parameters["kind"] = generator.choice(KINDS, count)
    parameters["centre"] = generator.uniform(-0.05, 1.05, (count, 2)) * size
    parameters["log_across"] = generator.exponential(0.7, count).clip(max=3)
    parameters["log_along"] = parameters["log_across"] + generator.uniform(-0.3, 1.2, count)
    parameters["angle"] = generator.uniform(0, np.pi, count)
    parameters["amplitude"] = generator.normal(0, 3, (count, 3)) * (generator.random((count, 3)) < (1, 0.4, 0.4))
    parameters["fade"] = generator.normal(0, 0.2, count) * (generator.random(count) < 0.5)
    parameters["path"] = generator.normal(0, 0.5, (count, 2, 2)) * (generator.random((count, 2, 1)) < 0.5)
    first = np.array([each.first for each in sheets])[sheet]
    room = generator.uniform(-0.5, 0.5, (2, count)).clip(0) * (frames - first - 1)
    parameters["life"] = np.stack([first + room[0], frames - room[1]], 1)
    model.add(parameters, sheet)
    _anchor(model, generator.permutation(count)[: count // 3], generator)
    return model


def _anchor(model: Model, rows: np.ndarray, generator: np.random.Generator) -> None:
    """Gives these primitives units near their own, and the meshes levels that have been sent."""
    model.anchors = anchors = np.zeros(len(rows), ANCHOR)
    model.origin[rows], model.frozen[rows] = np.arange(len(rows)), 1 << Direction.BIRTH | 1 << Direction.DEATH
    parameters = model.parameters[rows]
    angle = parameters["angle"] + generator.normal(0, 0.2, len(rows))
    anchors["across"] = np.exp(parameters["log_across"])[:, None] * np.stack([np.cos(angle), np.sin(angle)], 1)
    anchors["along"] = np.exp(parameters["log_along"])[:, None] * np.stack([-np.sin(angle), np.cos(angle)], 1)
    for name in ("across_unit", "along_unit", "angle_unit", "fade_unit"):
        anchors[name] = generator.uniform(0.1, 0.4, len(rows))
    moved = anchors["level"][:, : Direction.BIRTH]
    moved[...] = generator.normal(0, 1, moved.shape) * (generator.random(moved.shape) < 0.5)
    for mesh in model.meshes:
        mesh.coefficients[..., 2:] = 2 * np.rint(mesh.coefficients[..., :2] / 2)
