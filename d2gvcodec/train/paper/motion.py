"""Starts the field from optical flow."""

from collections.abc import Sequence

import numpy as np

from d2gvcodec.native.records import OFFSET
from d2gvcodec.picture import Frame
from d2gvcodec.train.field import FieldModel
from d2gvcodec.train.flow import flows_between, sample

TRACKS = (128, 256)  # as rows and columns, for `sample`
TRACKS_IN_A_STEP = 1500
TOLERANCE = 0.5  # pixels, beyond which a miss counts as an outlier


def track(frames: Sequence[Frame], generator: np.random.Generator) -> np.ndarray:
    """(frames, N, 2): where random points of the middle frame are in each frame."""
    size, flows = np.array([frames[0].format.width, frames[0].format.height]), flows_between(frames)
    middle = len(frames) // 2
    places = np.tile(generator.uniform(-0.03, 1.03, (*TRACKS, 2)) * size, (len(frames), 1, 1, 1))
    for frame in [*range(middle + 1, len(frames)), *reversed(range(middle))]:
        inner = frame - 1 if frame > middle else frame + 1
        places[frame] = places[inner] + sample(flows[inner, frame].dense, places[inner], size)
    return places.reshape(len(frames), -1, 2).astype(np.float32)


def follow(field: FieldModel, tracks: np.ndarray, steps: int, rate: float, generator: np.random.Generator) -> None:
    """Fits the field's shifts to the tracks, each of which rests where it is at the GoP's middle."""
    rest = (tracks[len(tracks) // 2] + tracks[(len(tracks) - 1) // 2]) / 2
    by_offsets = np.zeros(TRACKS_IN_A_STEP, OFFSET)
    for step in range(steps):
        frame, first = int(generator.integers(len(tracks))), generator.integers(len(rest) - TRACKS_IN_A_STEP)
        rows = slice(first, first + TRACKS_IN_A_STEP)
        miss = rest[rows] + field.solve(rest[rows], frame)["shift"] - tracks[frame, rows]
        by_offsets["shift"] = np.clip(miss, -TOLERANCE, TOLERANCE)
        field.learn(by_offsets, rate * min(1, 2 * (1 - step / steps)))
    field.forget()
