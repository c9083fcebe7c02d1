"""The order of a scene's primitives, and its division into layers.

The D-optimal score of a kernel weighted by its colour is its squared norm, which the quantiser already states as
its strength. So the layers of every GoP end at the same strengths, and the order costs no bits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from d2gvcodec.scene import quantiser
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.scene import Scene
from d2gvcodec.scene.sheet import Mesh, Tier, count_values

SCALE_BIN = OCTAVE // 2
FORMS = 3 * quantiser.SCALE_RANGE // SCALE_BIN

# The least strength in each group of layers, and the number of layers that share it, larger primitives first.
# A cut loses the part of a layer that it splits, so layers are thinnest between a tenth and a half of the bytes.
GROUPS = ((16, 1), (14, 1), (12, 2), (11, 2), (10, 3), (9, 3), (8, 4), (7, 4), (6, 4), (5, 3), (4, 2), (3, 2), (0, 1))
LAYERS = sum(parts for _, parts in GROUPS)
THIN_LAYER = 150  # primitives; a packet's fixed costs are 2% of this many
CORRECTION_WEIGHT = 0.5
MESH_LAYERS = (0, 4, 12, 20, 27, 29)  # the layers that add to the meshes; each starts a group
MeshNorms = list[list[np.ndarray]]  # for each sheet and tier, (keyframes, rows, columns) in quantiser steps


class Layer(NamedTuple):
    rows: np.ndarray  # of the scene's primitives
    meshes: tuple[Mesh, ...] | None = None  # all that is known of them once this layer has arrived
    corrections: slice = slice(0, 0)  # of the scene's corrections

    @property
    def weight(self) -> float:
        """About how many primitives' bytes it takes."""
        return len(self.rows) + CORRECTION_WEIGHT * (self.corrections.stop - self.corrections.start)


class Stage(NamedTuple):
    scene: Scene  # all that is known at its end; its own primitives and corrections come last
    mesh_norms: MeshNorms | None = None


def forms(levels: Levels) -> np.ndarray:
    """The half octave of the scale across, times three, plus the kind."""
    return (quantiser.log_scales(levels)[0] - quantiser.LEAST_SCALE) // SCALE_BIN * 3 + levels.kind


def places_in_order(levels: Levels) -> np.ndarray:
    """From 0 to 1: the share of the primitives that are stronger, or as strong and larger. Equals share a place."""
    classes = levels.strength * FORMS + forms(levels)
    counts = np.bincount(classes)
    return (len(levels) - np.cumsum(counts) + counts / 2)[classes] / max(len(levels), 1)


def layer_numbers(levels: Levels) -> np.ndarray:
    numbers, form, first, stronger = np.zeros(len(levels), np.int64), forms(levels), 0, quantiser.STRENGTHS
    for least, parts in GROUPS:
        rows = np.flatnonzero((levels.strength >= least) & (levels.strength < stronger))
        counts = np.bincount(form[rows], minlength=FORMS)
        larger = len(rows) - np.cumsum(counts) + counts // 2
        numbers[rows] = first + larger[form[rows]] * parts // max(len(rows), 1)
        first, stronger = first + parts, least
    return numbers


def split_into_layers(
    scene: Scene,
    mesh_norms: MeshNorms | None = None,
    numbers: np.ndarray | None = None,
    ends: Sequence[int] = range(LAYERS),
) -> list[Layer | None]:
    """A layer for each of `ends`, by `numbers` or else by strength. One too thin for a packet is None, and waits.

    A mesh's value arrives with the primitives whose norm matches its own in `mesh_norms`; without those, at once.
    """
    numbers = layer_numbers(scene.levels) if numbers is None else numbers
    least_norms = 2.0 ** (np.array([least for least, parts in GROUPS for _ in range(parts)]) / 2 - 0.25)
    layers: list[Layer | None] = []
    first, sent, values, last = 0, 0, 0, int(numbers.max(initial=0))
    for number in ends:
        rows = np.flatnonzero((numbers >= first) & (numbers <= number))
        if number not in (0, last) and len(rows) < min(THIN_LAYER, 24 + sent // 3):
            layers.append(None)
            continue
        meshes = scene.meshes
        if mesh_norms is not None and (later := [at for at in MESH_LAYERS if number < at <= last]):
            meshes = _strongest(meshes, mesh_norms, least_norms[later[0] - 1])
        values_before, values = values, count_values(meshes)
        layers.append(Layer(rows, meshes if values > values_before else None))
        first, sent = number + 1, sent + len(rows)
    return layers


def _strongest(meshes: tuple[Mesh, ...], norms: MeshNorms, least: float) -> tuple[Mesh, ...]:
    return tuple(
        [Tier(tier.levels * (norm >= least)[..., None], tier.step_index) for tier, norm in zip(*pair, strict=True)]
        for pair in zip(meshes, norms, strict=True)
    )
