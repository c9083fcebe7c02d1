from dataclasses import replace

import cv2
import numpy as np
import pytest

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.train.paper.method import Method


@pytest.fixture(scope="session")
def pan():
    """Makes frames of a smooth texture that moves two pixels a frame."""

    def make(count, format=VideoFormat(96, 64)):  # noqa: B008
        noise = np.random.default_rng(3).normal(size=(format.height, format.width + 2 * count, 3))
        texture = np.clip(128 + cv2.GaussianBlur(noise, (0, 0), 4) * (500, 150, 150), 16, 235) * 2 ** (format.depth - 8)
        across, down = format.subsampling
        views = (texture[:, 2 * frame :][:, : format.width].astype(format.dtype) for frame in range(count))
        planes = ((view[..., 0], view[::down, ::across, 1], view[::down, ::across, 2]) for view in views)
        return [Frame(tuple(map(np.ascontiguousarray, each[: len(format.plane_shapes)])), format) for each in planes]

    return make


@pytest.fixture(scope="session")
def brief():
    return replace(Method(), steps=300, flow_steps=300)
