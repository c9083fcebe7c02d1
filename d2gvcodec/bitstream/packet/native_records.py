"""The records of native/c/packet/, and the format's tables packed into them."""

import functools
from ctypes import Structure, c_char_p, c_double, c_int32, c_int64, c_void_p

import numpy as np

from d2gvcodec.bitstream.packet import traits
from d2gvcodec.bitstream.packet.preamble import MOST_SHEETS
from d2gvcodec.bitstream.packet.priors import Priors

MOST_TABLES, REACHES = 5, 2
MOST_LEVELS, MOST_DEPTH = 18, 17
TIER_INTS, STEP_COLUMN, WANTED_COLUMN = 14 + MOST_DEPTH, 7, 8  # of a MeshTier
PAST_BYTES = 16


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class CoderRecord(Structure):
    _fields_ = (
        *_fields(c_int32, "range offset position size writing"),
        ("bytes", c_void_p),
        ("fault", c_char_p),
        ("bits", c_double),
        *_fields(c_void_p, "elements chances weights ledger slopes"),
        ("work", c_int64),
        *_fields(c_int32, "fineness has_primitives has_meshes has_corrections noise"),
        ("regions", c_void_p * REACHES),
    )


class NeighboursRecord(Structure):
    _fields_ = (
        *_fields(c_int32, "width height grain region_weights"),
        *_fields(c_int32 * MOST_LEVELS, "columns rows strides"),
        ("top", c_int32),
        ("maps", c_void_p * (MOST_LEVELS + REACHES)),
        ("region_columns", c_int32 * REACHES),
    )


class PopulationRecord(Structure):
    _fields_ = (
        *_fields(c_void_p, "quantiser starts levels given"),
        *_fields(c_int32, "known count room sheets"),
        ("spans", c_int32 * 2 * MOST_SHEETS),
        ("head", c_int32 * 6),
        ("neighbours", NeighboursRecord),
    )


class MeshesRecord(Structure):
    _fields_ = (*_fields(c_void_p, "tiers keys nodes wanted heat"), *_fields(c_int32, "count last_step last_shift"))


class CorrectionsRecord(Structure):
    _fields_ = (
        *_fields(c_void_p, "population levels layer_ends pasts corrections"),
        *_fields(c_int32, "layers count room"),
    )


def element_records(priors: Priors) -> np.ndarray:
    def padded(values: list[int], size: int) -> list[int]:
        return values + [0] * (size - len(values))

    rows = [
        [
            *padded(element.firsts, MOST_TABLES),
            *padded(element.last_rows, MOST_TABLES),
            element.in_region,
            *element.shifts,
        ]
        for element in priors.elements.values()
    ]
    return np.array(rows, np.int32)


@functools.cache
def starts_record() -> np.ndarray:
    tables = traits.SCALE_STARTS, traits.ASPECT_STARTS, traits.LENGTH_STARTS, traits.USUAL_LUMA
    return np.concatenate(tables, axis=None, dtype=np.int32)
