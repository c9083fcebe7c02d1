"""The records of c/records.h and its neighbours, as NumPy types."""

import numpy as np

FLOAT, INT = np.dtype(np.float32), np.dtype(np.int32)
DIRECTIONS = 16
PADDING = 4  # rows below each strip, so that a vector may hang over its end

_AXES = [("centre", FLOAT, 2), ("across", FLOAT, 2), ("along", FLOAT, 2), ("colour", FLOAT, 3)]
PRIMITIVE = np.dtype([*_AXES, ("fade", FLOAT), ("path", FLOAT, (2, 2)), ("kind", FLOAT), ("sheet", FLOAT)])
SHAPE = np.dtype([*_AXES, ("kind", FLOAT), ("unfolded", FLOAT)])
SHAPE_GRADIENT = np.dtype(_AXES)
OFFSET = np.dtype([("shift", FLOAT, 2), ("tint", FLOAT, 3), ("gate", FLOAT)])
FIELD_PASS = np.dtype(
    [(name, INT) for name in ("bands", "inputs", "units", "gate_unit", "nodes")]
    + [("gate_logit", FLOAT), ("size", FLOAT, 2)]
)
LATTICE = np.dtype(
    [(name, INT) for name in ("offset", "columns", "rows")]
    + [(name, FLOAT) for name in ("left", "top", "density", "first", "end")]
)
GRID = np.dtype(
    [(name, INT) for name in ("width", "height", "first_channel", "channels")]
    + [(name, FLOAT, 2) for name in ("scale", "origin", "blur")]
    + [("offset", np.int64)]
)
FOOTPRINT = np.dtype((np.void, 64))  # only the kernels look inside these two
EXTENT = np.dtype((np.void, 8))
TIER = np.dtype([("offset", INT), ("columns", INT), ("rows", INT), ("step", FLOAT)])
KEYFRAME = np.dtype(
    [("index", INT)]
    + [(name, FLOAT) for name in ("weight", "rate", "penalty", "support", "softest", "first_bias", "second_bias")]
)
PARAMETERS = np.dtype(
    [
        ("centre", FLOAT, 2),
        ("log_across", FLOAT),
        ("log_along", FLOAT),
        ("angle", FLOAT),
        ("amplitude", FLOAT, 3),
        ("fade", FLOAT),
        ("path", FLOAT, (2, 2)),
        ("life", FLOAT, 2),
        ("kind", FLOAT),
    ]
)
MOMENTS = np.dtype([("first", FLOAT, DIRECTIONS), ("second", FLOAT, DIRECTIONS)])
ANCHOR = np.dtype(
    [("across", FLOAT, 2), ("along", FLOAT, 2)]
    + [(name, FLOAT) for name in ("across_unit", "along_unit", "angle_unit", "fade_unit")]
    + [("level", FLOAT, DIRECTIONS)]
)
LESSON = np.dtype(
    [
        ("colour_step", FLOAT, 3),
        ("rate", FLOAT),
        ("first_decay", FLOAT),
        ("life_power", FLOAT),
        ("norm_power", FLOAT),
        ("pace", FLOAT, DIRECTIONS),
        ("bit_cost", FLOAT),
        ("presence_bits", FLOAT),
        ("octave_bits", FLOAT),
        ("sparse_bits", FLOAT, DIRECTIONS),
        ("area_bits", FLOAT),
        ("correction_pace", FLOAT),
        ("correction_power", FLOAT),
        ("correction_bits", FLOAT, DIRECTIONS),
        ("least_log_scale", FLOAT, 3),
        ("most_log_scale", FLOAT),
        ("least_log_aspect", FLOAT),
        ("most_log_aspect", FLOAT),
    ]
)
