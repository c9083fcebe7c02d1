"""The records of native/c/packet/v1/state.h, and the format's constants and priors packed into them."""

import functools
from typing import NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet.v1 import coder, layer, model, traits
from d2gvcodec.native.dequantise import quantiser_record
from d2gvcodec.scene import sheet

INT, ADDRESS = np.dtype(np.int32), np.dtype(np.uintp)
MOST_TABLES = 8
MARGIN = 64  # weights past the last table, over which a vector may hang
ELEMENTS = [
    *("setting", "lighting", "weight", "tail", "block", "node", "mesh", "count", "strength", "sheet", "form", "aspect"),
    *("angle", "length", "start", "luma", "luma_sign", "blue", "blue_sign", "red", "red_sign", "path", "fade"),
]
_TABLES = (model.ODDS, model.LOG_COUNTS, coder.TAIL_BOUNDS, traits.LENGTH_EDGES)
_NUMBERS = (
    *(model.LEARNING_RATE, model.LARGEST_UPDATE, model.LARGEST_GAP, sheet.STEP_INDICES),
    *(layer.MOST_CELLS, layer.CELLS_FOR_A_BYTE),
)

ELEMENT = np.dtype([("tail", INT), ("tables", INT), ("first", INT), ("end", INT), ("table", INT, (MOST_TABLES, 3))])
CONSTANTS = np.dtype(
    [("tables", ADDRESS, 1 + len(_TABLES)), ("numbers", INT, len(_NUMBERS)), ("elements", ELEMENT, len(ELEMENTS))],
    align=True,
)
CODER = np.dtype(
    [
        ("channel", np.uint64, 4),
        *((name, ADDRESS) for name in ("bytes", "fault", "constants", "weights", "evidence", "gradients", "remarks")),
        ("pending", np.int64),
    ],
    align=True,
)
TRAITS_INTS = 6  # NumPy copies rows of integers much faster than records
MESH_TIER = np.dtype(
    [(name, INT) for name in ("sheet", "tier", "offset", "keyframes", "rows", "columns", "first_span", "step_index")]
)


class Packed(NamedTuple):
    constants: np.ndarray
    weights: np.ndarray  # all priors, end to end
    tables: list[np.ndarray]  # which `constants` points into


@functools.cache
def packed() -> Packed:
    constants, tables = np.zeros(1, CONSTANTS), [quantiser_record(), *(table.astype(INT) for table in _TABLES)]
    constants["tables"], constants["numbers"] = [table.ctypes.data for table in tables], _NUMBERS
    priors, end = [model.priors()[name] for name in ELEMENTS], 0
    weights = np.zeros(sum(table.size + 3 for own in priors for table in own) + MARGIN, INT)
    for element, name, own in zip(constants["elements"][0], ELEMENTS, priors, strict=True):
        element["tail"] = coder.TAILS.index(name) if name in coder.TAILS else 0
        element["tables"], element["first"] = len(own), end
        for index, table in enumerate(own):
            element["table"][index] = end, len(table) - 1, table[0].size
            weights[end : end + table.size] = table.ravel()
            end += table.size + -table.size % 4  # keeps rows of four aligned
        element["end"] = end
    return Packed(constants, weights, tables)
