"""Vectors that the encoder makes, from a synthetic clip."""

import functools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import d2gvcodec
from conformance.make.vector import Vector


def clip(width: int, height: int, frames: int) -> list[np.ndarray]:
    """RGB: a disc that crosses panning stripes, and a square that appears halfway."""
    pictures, (y, x) = [], np.mgrid[:height, :width]
    for frame in range(frames):
        stripes = np.sin((x + 0.7 * frame) / 3 + y / 7)[..., None] * (50, 35, -20)
        picture = 110 + stripes + (y / height)[..., None] * (-30, 20, 60)
        inside = np.clip(height / 5 - np.hypot(x - width / 4 - 1.6 * frame, y - height / 2 + 0.5 * frame), 0, 1)
        picture += inside[..., None] * ((230, 60, 40) - picture)
        if frame >= frames // 2:
            picture[-9:-3, 3:9] = (30, 220, 90)
        pictures.append(np.rint(picture).astype(np.uint8))
    return pictures


@functools.cache
def encode(width: int, height: int, frames: int, **options: Any) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "clip.d2gv")
        d2gvcodec.encode(clip(width, height, frames), path, fps=25, threads=1, device="cpu", **options)
        return path.read_bytes()


def default_preset() -> bytes:
    return encode(64, 48, 12, crf=20, keyint=8)


def paper_preset() -> bytes:
    return encode(48, 32, 5, preset="paper", primitives=150)


VECTORS = [
    Vector("v2-encoded-default", "The default preset, in two GoPs", default_preset),
    Vector("v2-encoded-default-cut", "The same, cut and smaller", default_preset, "--keep 0.6 --scale 2.5"),
    Vector("v2-encoded-default-auto", "The same, with what its size needs", default_preset, "--keep auto --scale 4"),
    Vector("v2-encoded-paper", "The paper's preset, with its field", paper_preset),
]
