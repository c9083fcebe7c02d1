"""What a GoP's first packet holds before any layer: its steps, lighting, sheets and field.

Both versions have this syntax. They differ in how their coders spell a value.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.scene import Scene
from d2gvcodec.scene.field import Field, FieldShape
from d2gvcodec.scene.fixed import ceil_divide, half_octaves
from d2gvcodec.scene.sheet import Canvas, Sheet

MOST_STEP = 4095
MOST_SHEETS = 32
MOST_NODES = 1 << 22  # in all tiers, keyframes and sheets
WIDEST_CANVAS = 1 << 17
MOST_FIELD = FieldShape(width=256, space_bands=10, time_bands=8, steps=16)
MOST_PRIMITIVES = 1 << 22
MOST_PRIMITIVES_IN_A_FIELD = 1 << 19


class Coder(Protocol):
    def number(self, value: int, low: int, high: int) -> int:
        """One integer from `low` to `high`, each as likely as another."""

    def signed_list(self, element: str, contexts: np.ndarray, values: np.ndarray) -> np.ndarray:
        """One integer for each context."""


def most_primitives(scene: Scene) -> int:
    return MOST_PRIMITIVES_IN_A_FIELD if scene.field else MOST_PRIMITIVES


def count_nodes(sheets: Iterable[Sheet]) -> int:
    return sum(sheet.frames * rows * columns for sheet in sheets for rows, columns in sheet.tier_shapes)


def code_preamble(coder: Coder, scene: Scene) -> Scene:
    """Returns the scene with still meshes and no primitives. A reader passes a flat scene of the right size."""
    luma_step, chroma_step = (coder.number(step, 0, MOST_STEP) for step in (scene.luma_step, scene.chroma_step))
    lighting, sheets = _code_lighting(coder, scene.lighting), _code_sheets(coder, scene)
    field = _code_field(coder, scene.field) if coder.number(scene.field is not None, 0, 1) else None
    meshes, steps = tuple(sheet.still_mesh() for sheet in sheets), (luma_step, chroma_step)
    return Scene(scene.width, scene.height, lighting, *steps, sheets, meshes, field, scene.levels[:0])


def _code_lighting(coder: Coder, lighting: np.ndarray) -> np.ndarray:
    first = [coder.number(level, 0, (1 << 16) - 1) for level in lighting[0].tolist()]
    changes = np.diff(lighting, axis=0)
    common = int(np.bitwise_or.reduce(changes, axis=None, initial=1 << 9))
    shift = coder.number((common & -common).bit_length() - 1, 0, 9)
    changes = coder.signed_list("lighting", np.tile([0, 1, 1, 2], len(changes)), changes.ravel() >> shift) << shift
    lighting = np.cumsum(np.concatenate([first, changes]).reshape(-1, 4), axis=0)
    require(((lighting >= 0) & (lighting < 1 << 16)).all(), "lighting outside its range")
    return lighting


def _code_sheets(coder: Coder, scene: Scene) -> tuple[Sheet, ...]:
    """Each sheet as its differences from the one before. Margins are in nodes beyond the picture."""
    count = coder.number(len(scene.sheets), 1, MOST_SHEETS)
    sheets, before = [], np.array([0, scene.frames, 4, 0, 0, 0, 0])
    for given in (scene.sheets + scene.sheets[:1] * count)[:count]:
        left, top = -given.left // given.spacing, -given.top // given.spacing
        right = given.columns - 1 - left - ceil_divide(scene.width, given.spacing)
        bottom = given.rows - 1 - top - ceil_divide(scene.height, given.spacing)
        settings = np.array([given.first, given.frames, given.spacing.bit_length() - 1, left, top, right, bottom])
        before[0] = (before[0] + before[1]) % scene.frames
        before += coder.signed_list("setting", np.arange(len(before)), settings - before)
        first, frames, octaves, left, top, right, bottom = before.tolist()
        require(first >= 0 and frames >= 1 and first + frames <= scene.frames, "a sheet outside its GoP")
        require(2 <= octaves <= 14 and min(left, top, right, bottom) >= 0, "a sheet with an impossible lattice")
        spacing = 1 << octaves
        columns = 1 + left + right + int(ceil_divide(scene.width, spacing))
        rows = 1 + top + bottom + int(ceil_divide(scene.height, spacing))
        lattice = (spacing, -left * spacing, -top * spacing, columns, rows)
        sheets.append(Sheet(first, frames, *lattice))
    require(count_nodes(sheets) <= MOST_NODES, f"meshes of more than {MOST_NODES} nodes")
    require(max(Canvas.around(tuple(sheets))[2:]) <= WIDEST_CANVAS, f"sheets wider than {WIDEST_CANVAS} pixels")
    return tuple(sheets)


def _code_field(coder: Coder, field: Field | None) -> Field:
    given = field.shape if field else MOST_FIELD
    ranges = {"width": 1, "space_bands": 0, "time_bands": 0, "steps": 1}
    numbers = {name: coder.number(getattr(given, name), low, getattr(MOST_FIELD, name)) for name, low in ranges.items()}
    shape = replace(given, integrated=bool(coder.number(given.integrated, 0, 1)), **numbers)
    levels, exponents = {}, {}
    for name, size in shape.tensor_shapes.items():
        values = field.levels[name].ravel() if field else np.zeros(size[0] * size[1], np.int64)
        exponents[name] = coder.number(field.exponents[name] if field else 0, 0, 23)
        typical = coder.number(int(half_octaves(np.abs(values).sum() // len(values))), 0, 31)
        levels[name] = coder.signed_list("weight", np.full(len(values), typical), values).reshape(size)
    return Field(shape, levels, exponents)
