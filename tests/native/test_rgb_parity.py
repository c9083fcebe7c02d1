"""The C kernel gives the RGB of its twin."""

import numpy as np
import pytest

from d2gvcodec.picture import Frame, VideoFormat, rgb
from d2gvcodec.picture.colour import planes_to_rgb
from tests.native.kernel_support import each_library

FORMATS = [
    VideoFormat(301, 9),
    VideoFormat(1, 1),
    VideoFormat(2, 3, siting="topleft", full_range=True),
    VideoFormat(37, 21, chroma="411", siting="left", matrix=1),
    VideoFormat(37, 21, chroma="422", depth=10, matrix=9),
    VideoFormat(37, 21, chroma="444", depth=16, matrix=0, full_range=True),
    VideoFormat(37, 21, chroma="444", matrix=8),
    VideoFormat(37, 21, chroma="mono", depth=12),
]


@each_library
@pytest.mark.parametrize("format", FORMATS, ids=lambda format: f"{format.width}-{format.chroma}-{format.depth}")
def test_every_layout_even_from_planes_that_are_read_only_views(library, format, monkeypatch):
    monkeypatch.setattr(rgb.library, "best", lambda: library)
    random = np.random.default_rng(0)
    planes = [random.integers(format.peak + 1, size=shape, dtype=format.dtype)[::-1] for shape in format.plane_shapes]
    planes[0].flags.writeable = False
    misses = Frame(tuple(planes), format).to_rgb().astype(int) - planes_to_rgb(planes, format, np.uint8)
    assert np.abs(misses).max() <= 1
    assert np.count_nonzero(misses) <= 1 + misses.size // 1000
