"""Keeps a GoP's quality from falling as its layers are added."""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise

import numpy as np

from d2gvcodec.bitstream.container import stream_psnr
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.stages import merged


def without_setbacks(
    stages: Sequence[Sequence[Layer | None]], errors: np.ndarray, format: VideoFormat, frames: int
) -> list[Layer | None] | None:
    """The layers of all stages, each that is worse than an earlier one joined to the next. None if there is none.

    A packet holds one stage only, so a stage's last layer takes in those that are better than it. Layers after the
    best one of all are left out.
    """
    given, psnrs = list(chain(*stages)), [stream_psnr(format, frames, error) for error in errors]
    last = max(range(len(given)), key=lambda number: (psnrs[number], number))
    kept: list[Layer | None] = [None] * len(given)
    best, waiting = -np.inf, None
    for first, end in pairwise(accumulate(map(len, stages), initial=0)):
        final = min(end - 1, last)
        for number in range(first, final + 1):
            waiting = merged(waiting, given[number])
            if number in (0, final) or best <= psnrs[number] <= psnrs[final]:
                kept[number], waiting, best = waiting, None, psnrs[number]
    return None if all(ours is theirs for ours, theirs in zip(kept, given, strict=True)) else kept
