"""Each frame's background and gain. They follow fades and flashes, and otherwise stay as they are."""

import math
from collections.abc import Sequence

import numpy as np

from d2gvcodec.picture import Frame, mean_colours
from d2gvcodec.scene.scene import LIGHTING_LEVELS
from d2gvcodec.train.flow import Flows
from d2gvcodec.train.model import MOST_LEVEL, Model

SUDDEN_CHANGE, SLOW_CHANGE = 3.0, 25.0  # levels of Y, Cb or Cr, in one frame and in a GoP
LEAST_DRIFT = 0.5  # levels, beyond the contrast within a frame
LEAST_GAIN = 0.02


def light_changes(frames: Sequence[Frame], flows: Flows) -> bool:
    """Lighting that is free in a steady scene follows its content instead, which costs up to 5%."""
    changes = np.array([np.zeros(3)] + [flow.relighting for (source, target), flow in flows.items() if target > source])
    if np.abs(changes).max() > SUDDEN_CHANGE or np.ptp(np.cumsum(changes, 0), axis=0).max() > SLOW_CHANGE:
        return True
    # In a flat picture even a slight drift is most of the error, and primitives would not take it up.
    contrasts = np.mean([[plane[::4, ::4].std() for plane in frame.planes] for frame in frames], 0)
    drifts = np.ptp(mean_colours(frames), axis=0)[: len(contrasts)]
    return bool((drifts > LEAST_DRIFT + contrasts / 2 ** (frames[0].format.depth - 8)).any())


def start_lighting(frames: Sequence[Frame], changing: bool) -> np.ndarray:
    means = mean_colours(frames)
    if not changing:
        return np.tile([*means.mean(0), 1], (len(frames), 1))
    contrasts = np.array([frame.planes[0][::2, ::2].std() for frame in frames]) + 1e-6
    return np.column_stack([means, np.maximum(contrasts / contrasts.max(), LEAST_GAIN)])


def round_lighting(model: Model, pixels: int, luma_step: float) -> np.ndarray:
    """The lighting as levels: the first frame's, then changes in whole steps where they are worth it."""
    wanted = model.lighting.astype(np.float64) * LIGHTING_LEVELS
    step = 2 ** np.floor(np.log2(np.clip(2 * luma_step / math.sqrt(pixels) * LIGHTING_LEVELS[0], 1, 256)))
    levels = np.rint(wanted)
    for frame in range(1, len(levels)):
        before = levels[frame - 1]
        change = (wanted[frame] - before) / step
        change = np.clip(np.rint(change), -MOST_LEVEL, MOST_LEVEL) * (np.abs(change) > 0.9)
        levels[frame] = before + step * np.clip(change, -(before // step), (65535 - before) // step)
    model.lighting[...] = levels / LIGHTING_LEVELS
    return levels.astype(np.int64)
