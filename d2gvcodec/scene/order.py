"""The order of a scene's primitives, and its division into layers.

The D-optimal score of a kernel weighted by its colour is its squared norm, which the quantiser already states as
its strength. So the layers of every GoP end at the same strengths, and the order costs no bits.
"""

from typing import NamedTuple

import numpy as np

from d2gvcodec.scene import quantiser
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.scene import Scene

SCALE_BIN = OCTAVE // 2
FORMS = 3 * quantiser.SCALE_RANGE // SCALE_BIN

# The least strength in each group of layers, and the number of layers that share it, larger primitives first.
GROUPS = ((16, 1), (14, 1), (12, 1), (11, 1), (10, 1), (9, 1), (8, 1), (7, 2), (6, 2), (5, 3), (4, 3), (3, 4), (0, 5))
LAYERS = sum(parts for _, parts in GROUPS)
THIN_LAYER = 150  # primitives; a packet's fixed costs are 2% of this many
MESH_SHARE = 0.8  # a tier is sent once the layers have this many primitives for each of the meshes' values


class Layer(NamedTuple):
    rows: np.ndarray  # of the scene's primitives
    finest_tier: int  # of the meshes, once this layer has arrived


def forms(levels: Levels) -> np.ndarray:
    """The half octave of the scale across, times three, plus the kind."""
    return (quantiser.log_scales(levels)[0] - quantiser.LEAST_SCALE) // SCALE_BIN * 3 + levels.kind


def layer_numbers(levels: Levels) -> np.ndarray:
    numbers, form, first, stronger = np.zeros(len(levels), np.int64), forms(levels), 0, quantiser.STRENGTHS
    for least, parts in GROUPS:
        rows = np.flatnonzero((levels.strength >= least) & (levels.strength < stronger))
        counts = np.bincount(form[rows], minlength=FORMS)
        larger = len(rows) - np.cumsum(counts) + counts // 2
        numbers[rows] = first + larger[form[rows]] * parts // max(len(rows), 1)
        first, stronger = first + parts, least
    return numbers


def split_into_layers(scene: Scene, numbers: np.ndarray | None = None) -> list[Layer | None]:
    """LAYERS layers, by `numbers` or else by strength. One too thin for a packet is None, and waits for the next."""
    numbers = layer_numbers(scene.levels) if numbers is None else numbers
    tiers = max(len(mesh) for mesh in scene.meshes)
    values = [sum(np.count_nonzero(mesh[tier]) for mesh in scene.meshes if tier < len(mesh)) for tier in range(tiers)]
    needed = np.cumsum(values[::-1])[::-1] * MESH_SHARE
    layers: list[Layer | None] = []
    first, sent, last = 0, 0, int(numbers.max(initial=0))
    for number in range(LAYERS):
        rows = np.flatnonzero((numbers >= first) & (numbers <= number))
        if number in (0, last) or len(rows) >= min(THIN_LAYER, 24 + sent // 3):
            first, sent = number + 1, sent + len(rows)
            layers.append(Layer(rows, 0 if number == last else int((needed > sent + 32).sum())))
        else:
            layers.append(None)
    return layers
