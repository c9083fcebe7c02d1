"""The samples that something in front of a scene hides. Their errors do not count."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

Masks = tuple[np.ndarray, ...]  # for luma and for chroma: true where hidden
Hidden = Sequence[Masks] | None  # for each frame; frames that are alike share one tuple

Made = TypeVar("Made")


def for_each_frame(hidden: Hidden, frames: int, make: Callable[[Masks], Made]) -> list[Made | None]:
    """`make` is called once for frames that share their masks."""
    made = {key: make(masks) for key, masks in {id(masks): masks for masks in hidden or ()}.items()}
    return [made[id(masks)] for masks in hidden] if hidden else [None] * frames
