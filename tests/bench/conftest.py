import warnings

import cv2
import numpy as np
import pytest

from d2gvcodec.bench.cache import Cache
from d2gvcodec.bench.clips import load_clip
from d2gvcodec.bench.plan import Bench, Plan


@pytest.fixture(scope="session")
def drifting_y4m(tmp_path_factory):
    """Four 96x64 frames of a smooth texture that pans."""
    noise = cv2.GaussianBlur(np.random.default_rng(7).normal(size=(64, 104, 3)), (0, 0), 2.5)
    texture = np.clip(128 + noise * (350, 120, 120), 16, 235).astype(np.uint8)
    path = tmp_path_factory.mktemp("clips") / "drift.y4m"
    with path.open("wb") as file:
        file.write(b"YUV4MPEG2 W96 H64 F25:1 Ip A1:1 C420jpeg\n")
        for shift in range(0, 8, 2):
            view = texture[:, shift : shift + 96]
            file.write(b"FRAME\n" + view[..., 0].tobytes() + view[::2, ::2, 1:].transpose(2, 0, 1).tobytes())
    return path


@pytest.fixture
def cache(tmp_path):
    return Cache(tmp_path / "cache")


@pytest.fixture
def clip(drifting_y4m, cache):
    return load_clip(drifting_y4m, cache)


@pytest.fixture
def make_bench(cache):
    """Skips the test where a rival that it names is missing."""

    def make(*rivals, keyint=4):
        names = tuple(rival.name.lower() for rival in rivals)
        with warnings.catch_warnings(action="ignore"):
            bench = Bench(Plan((), (30,), 30, 30, "fast", (), keyint, threads=1, jobs=1, rivals=names), cache, print)
        for rival in rivals:
            if rival.name in bench.missing:
                pytest.skip(bench.missing[rival.name])
        return bench

    return make
