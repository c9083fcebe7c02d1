"""The layers of a scene that was built in stages.

Each stage has the same number of layers in every GoP, so a cut ends in the same stage, at the same step, in all.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from d2gvcodec.scene.order import THIN_LAYER, Layer, Stage, layer_numbers, places_in_order, split_into_layers
from d2gvcodec.scene.scene import Scene
from d2gvcodec.scene.sheet import same_meshes

MOST_LAYERS = 64
FIRST_STAGE_ENDS = np.array([0, 3, 7, 11, 15, 19, 23, 26, 28, 31])  # among the layers of a scene of one stage
LATER_LAYERS = 12  # for each stage, at most
# The way through a later stage: for shares of its layers, the shares of its primitives and its corrections. The two
# were trained together, and corrections gain little before the strongest primitives have come.
WAY = ((0, 1 / 4, 2 / 3, 1), (0, 0.4, 0.4, 1), (0, 0, 1, 1))


def layers_of(stages: Sequence[Stage]) -> list[list[Layer | None]]:
    """For each stage, its layers. Their rows and corrections are those of the last stage's scene."""
    first = stages[0]
    if len(stages) == 1:
        return [split_into_layers(first.scene, first.mesh_norms)]
    numbers = FIRST_STAGE_ENDS[np.searchsorted(FIRST_STAGE_ENDS, layer_numbers(first.scene.levels))]
    layers = split_into_layers(first.scene, first.mesh_norms, numbers, FIRST_STAGE_ENDS.tolist())
    count = min(LATER_LAYERS, (MOST_LAYERS - len(layers)) // (len(stages) - 1))
    return [layers, *(_later_layers(before.scene, stage.scene, count) for before, stage in pairwise(stages))]


def merged(first: Layer | None, second: Layer | None) -> Layer | None:
    """Two neighbouring layers of one stage as one."""
    if first is None or second is None:
        return second if first is None else first
    spans = [span for span in (first.corrections, second.corrections) if span.stop > span.start] or [slice(0, 0)]
    rows = np.concatenate([first.rows, second.rows])
    return Layer(rows, second.meshes or first.meshes, slice(spans[0].start, spans[-1].stop))


def _later_layers(before: Scene, scene: Scene, count: int) -> list[Layer | None]:
    shares, ends = np.arange(count + 1) / count, (len(before.corrections), len(scene.corrections))
    numbers = np.searchsorted(np.interp(shares, *WAY[:2]), places_in_order(scene.levels[len(before) :])) - 1
    bounds = np.rint(ends[0] + (ends[1] - ends[0]) * np.interp(shares, *WAY[::2])).astype(int).tolist()
    layers: list[Layer | None] = [None] * count
    waiting = None if same_meshes(before.meshes, scene.meshes) else Layer(np.zeros(0, np.int64), scene.meshes)
    for number, span in enumerate(pairwise(bounds)):
        rows = len(before) + np.flatnonzero(numbers == number)
        if len(rows) or span[0] < span[1]:
            waiting = merged(waiting, Layer(rows, None, slice(*span)))
        if waiting and (number == count - 1 or waiting.weight >= min(THIN_LAYER, 24 + len(before) // 8)):
            layers[number], waiting = waiting, None
    return layers
