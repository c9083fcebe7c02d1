"""The shape of each syntax element's model: the one place from which priors.json gets it."""

from typing import NamedTuple

NO_REGION, WIDE_REGION, BOTH_REGIONS = range(3)  # in how many regions an element has rows


class Shape(NamedTuple):
    nodes: int
    rows: tuple[int, ...]  # of each table
    regions: int = NO_REGION
    variants: int = 0  # its rows in a region


# In the order of the enum in native/c/packet/model.h.
SHAPES = {
    "setting": Shape(16, (7,)),
    "lighting": Shape(16, (3,)),
    "weight": Shape(16, (16,)),
    "head": Shape(16, (24,)),
    "count": Shape(8, (112, 80, 96), WIDE_REGION, 1),
    "side": Shape(1, (256,)),
    "split": Shape(8, (136, 192)),
    "strength": Shape(8, (48,), WIDE_REGION, 1),
    "carried": Shape(1, (12,), BOTH_REGIONS, 1),
    "sheet": Shape(16, (16,), BOTH_REGIONS, 1),
    "kind": Shape(8, (24, 100, 36), WIDE_REGION, 1),
    "scale": Shape(16, (36, 12, 16)),
    "aspect": Shape(16, (48, 36), BOTH_REGIONS, 1),
    "angle": Shape(16, (41, 39), BOTH_REGIONS, 1),
    "centre": Shape(1, ()),
    "whole": Shape(1, (32, 24, 32), BOTH_REGIONS, 2),
    "length": Shape(16, (32, 24, 32), BOTH_REGIONS, 1),
    "start": Shape(16, (30, 16), BOTH_REGIONS, 5),
    "luma": Shape(8, (16, 48), WIDE_REGION, 1),
    "chroma": Shape(8, (576, 32, 16), BOTH_REGIONS, 2),
    "chroma_sign": Shape(1, (8,), BOTH_REGIONS, 8),
    "moving": Shape(1, (16, 34, 48), BOTH_REGIONS, 1),
    "motion": Shape(8, (80, 170, 100), WIDE_REGION, 2),
    "tier": Shape(1, (12, 8)),
    "area": Shape(1, (192, 384, 56, 196, 56)),
    "node": Shape(16, (144, 120, 30, 30, 30)),
    "node_sign": Shape(1, (9, 18, 18)),
    "corrected": Shape(1, (64, 16, 32, 12)),
    "correction": Shape(8, (416, 156, 117, 312, 156)),
    "correction_sign": Shape(1, (144, 256, 96)),
}
