"""The shape of each syntax element's model: the one place from which priors.json gets it."""

from typing import NamedTuple

TABLES_ONLY, WITH_PACKET, WITH_REGIONS = 0, 1, 4  # rows that start at zero


class Shape(NamedTuple):
    nodes: int
    local: int
    variants: int  # of each local row
    rows: tuple[int, ...]  # of each table


# In the order of the enum in native/c/packet/model.h.
SHAPES = {
    "setting": Shape(16, TABLES_ONLY, 0, (7,)),
    "lighting": Shape(16, TABLES_ONLY, 0, (3,)),
    "weight": Shape(16, TABLES_ONLY, 0, (16,)),
    "head": Shape(16, TABLES_ONLY, 0, (24,)),
    "count": Shape(8, WITH_REGIONS, 1, (112, 80, 96, 96)),
    "side": Shape(1, TABLES_ONLY, 0, (144, 256, 256)),
    "split": Shape(8, TABLES_ONLY, 0, (136, 192, 256)),
    "strength": Shape(8, WITH_REGIONS, 1, (16, 8)),
    "carried": Shape(1, WITH_REGIONS, 1, (12, 16)),
    "sheet": Shape(16, WITH_REGIONS, 1, (8, 51)),
    "kind": Shape(8, WITH_REGIONS, 1, (36, 24, 100, 21)),
    "scale": Shape(16, WITH_REGIONS, 1, (36, 12, 16, 112)),
    "aspect": Shape(16, WITH_REGIONS, 1, (48, 36, 91, 25)),
    "angle": Shape(16, WITH_REGIONS, 1, (41, 243, 112, 13)),
    "centre": Shape(1, TABLES_ONLY, 0, ()),
    "whole": Shape(1, WITH_REGIONS, 2, (32, 24, 32, 119)),
    "length": Shape(16, WITH_REGIONS, 1, (32, 24, 32, 119)),
    "start": Shape(16, WITH_REGIONS, 5, (30, 16, 76, 76, 76, 76)),
    "luma": Shape(8, WITH_REGIONS, 1, (16, 48, 96)),
    "luma_sign": Shape(1, WITH_REGIONS, 7, (324,)),
    "chroma": Shape(8, WITH_REGIONS, 2, (576, 32, 16, 16)),
    "chroma_sign": Shape(1, WITH_REGIONS, 8, (8, 144)),
    "moving": Shape(1, WITH_REGIONS, 1, (16, 34, 48, 42, 13)),
    "motion": Shape(8, WITH_REGIONS, 2, (80, 170, 100, 240, 65)),
    "tier": Shape(1, WITH_PACKET, 1, (12, 8)),
    "area": Shape(1, WITH_PACKET, 32, (192, 384, 336, 56, 56, 56, 56)),
    "node": Shape(16, WITH_PACKET, 12, (144, 120, 90, 300, 30)),
    "node_sign": Shape(1, TABLES_ONLY, 0, (9, 18, 18)),
    "corrected": Shape(1, WITH_PACKET, 1, (64, 16, 8, 14, 36)),
    "correction": Shape(8, WITH_PACKET, 13, (416, 208, 156, 156, 936)),
    "correction_sign": Shape(1, WITH_PACKET, 39, (234,)),
}
