"""A scene's primitives at rest, straight from its integers. `Scene.primitives` is the twin."""

import functools

import numpy as np

from d2gvcodec.native.layout import pack_primitives
from d2gvcodec.native.library import Library
from d2gvcodec.native.records import FLOAT, INT, PRIMITIVE
from d2gvcodec.scene import Scene, corrections, fixed, quantiser
from d2gvcodec.scene.rows import Rows
from d2gvcodec.scene.sheet import Canvas

DEQUANTISER = np.dtype(
    [
        ("canvas", FLOAT, 2),
        ("colour_step", FLOAT, 3),
        ("most_stretch", FLOAT),
        ("path_step", INT),
        ("fractions", FLOAT, fixed.OCTAVE),
    ]
)
_FRACTIONS = 2.0 ** (np.arange(fixed.OCTAVE) / fixed.OCTAVE)


def primitives_at_rest(scene: Scene, library: Library | None) -> tuple[np.ndarray, np.ndarray]:
    """(N,) PRIMITIVE, and (N, 2) births and deaths."""
    if library is None or not len(scene):
        return pack_primitives(scene.primitives), scene.primitives.life.astype(FLOAT)
    steps = quantiser.colour_steps(scene.luma_step, scene.chroma_step)
    canvas = Canvas.around(scene.sheets)[:2]
    how = np.array([(canvas, steps, corrections.MOST_STRETCH, quantiser.PATH_STEP, _FRACTIONS)], DEQUANTISER)
    levels, moves = _as_table(scene.levels), None
    if len(scene.corrections):
        moves = np.zeros((len(scene), corrections.DIRECTIONS), FLOAT)
        library.call("sum_corrections", how, levels, _as_table(scene.corrections), len(scene.corrections), moves)
    spans = np.array([(sheet.first, sheet.frames) for sheet in scene.sheets], INT)
    primitives, lives = np.empty(len(scene), PRIMITIVE), np.empty((len(scene), 2), FLOAT)
    library.call("dequantise", quantiser_record(), how, levels, moves, len(scene), spans, primitives, lives)
    return primitives, lives


def _as_table(rows: Rows) -> np.ndarray:
    """All fields side by side, in their order. A parser's columns are views of such a table already."""
    columns = [column.reshape(len(rows), -1) for column in vars(rows).values()]
    ends = np.cumsum([column.shape[1] for column in columns]).tolist()
    table = columns[0].base
    if isinstance(table, np.ndarray) and table.dtype == INT and table.shape[1:] == (ends[-1],):
        table = table[: len(rows)]
        parts = np.split(table, ends[:-1], axis=1)
        if table.flags.c_contiguous and all(map(_is_same_view, parts, columns)):
            return table
    return np.ascontiguousarray(np.concatenate(columns, axis=1), INT)


def _is_same_view(first: np.ndarray, second: np.ndarray) -> bool:
    def layout(view: np.ndarray) -> tuple[object, ...]:
        view = view.squeeze()
        return view.ctypes.data, view.shape, view.strides, view.dtype

    return layout(first) == layout(second)


@functools.cache
def quantiser_record() -> np.ndarray:
    """The Quantiser of native/c/packet/quantiser.h."""
    numbers = [
        *(quantiser.LEAST_SCALE, quantiser.LEAST_ASPECT, quantiser.SCALE_STEP, quantiser.CENTRE_STEP),
        *(quantiser.EASING_SLOPE, quantiser.MOST_EASING, quantiser.ANGLE_STEPS),
    ]
    tables = quantiser.SHARPNESS, fixed.POWERS, quantiser.LIFE_GROWTHS, quantiser.LIFE_LENGTHS, quantiser.SHORTER_LIVES
    return np.concatenate([numbers, *tables], axis=None, dtype=np.int32)
