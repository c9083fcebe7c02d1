"""The C kernels draw what the reference draws."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from d2gvcodec.picture import VideoFormat
from d2gvcodec.render import Region
from d2gvcodec.render.cpu import CpuRenderer
from d2gvcodec.render.reference import ReferenceRenderer
from tests.native.kernel_support import each_library
from tests.scenes import random_scene

FRAMES = 7
CHROMAS = [("mono", "centre"), ("411", "left"), ("422", "left"), ("444", "centre")] + [
    ("420", siting) for siting in ("centre", "left", "topleft")
]


@functools.cache
def reference(seed, size, output, time, view, version):
    scene = replace(random_scene(seed, *size, FRAMES, count=80), version=version)
    return scene, ReferenceRenderer().prepare(scene, output, *view).paint(time)


def compare(library, seed, size, output, time=2, filtered=True, region=None, version=2):
    view = filtered, region
    scene, wanted = reference(seed, size, output, time, view, version)
    found = CpuRenderer(library).prepare(scene, output, *view).paint(time)
    assert [(plane.shape, plane.dtype) for plane in found.planes] == [(at, output.dtype) for at in output.plane_shapes]
    misses = np.concatenate(found.planes, None).astype(int) - np.concatenate(wanted.planes, None)
    assert np.abs(misses).max() <= 1
    assert np.count_nonzero(misses) <= 1 + 0.05 * misses.size


@each_library
@pytest.mark.parametrize("chroma, siting", CHROMAS)
def test_every_chroma_format(library, chroma, siting):
    compare(library, 1, (67, 45), VideoFormat(67, 45, chroma=chroma, siting=siting))


@each_library
@pytest.mark.parametrize("depth", range(8, 17))
def test_every_depth(library, depth):
    compare(library, depth, (58, 51), VideoFormat(58, 51, depth=depth))


@each_library
@pytest.mark.parametrize(
    "size", [(1, 1), (2, 1), (1, 2), (3, 5), (4, 4), (1, 70), (70, 1), (23, 25), (25, 24), (97, 49)]
)
def test_odd_and_tiny_sizes(library, size):
    compare(library, sum(size), size, VideoFormat(*size, depth=10))


@each_library
@pytest.mark.parametrize("filtered, version", [(True, 2), (True, 1), (False, 2)])
@pytest.mark.parametrize("size", [(1, 1), (8, 6), (25, 19), (63, 47), (100, 20), (20, 100), (161, 121)])
def test_sizes_up_and_down(library, size, filtered, version):
    compare(library, 3, (64, 48), VideoFormat(*size), filtered=filtered, version=version)


@each_library
@pytest.mark.parametrize(
    "output", [VideoFormat(31, 17, siting="left"), VideoFormat(13, 11, depth=12), VideoFormat(70, 5)]
)
def test_a_region(library, output):
    compare(library, 2, (64, 48), output, region=Region(21, 9, 31, 17))


@each_library
def test_the_sharp_filter_across_bands(library):
    compare(library, 4, (700, 900), VideoFormat(301, 400))


@each_library
def test_a_picture_of_several_bands(library):
    compare(library, 4, (64, 48), VideoFormat(400, 210, chroma="444"))


@each_library
@pytest.mark.parametrize("seed", [6, 7], ids=["plain", "field"])
@pytest.mark.parametrize("time", [-0.4, 0, 0.25, 2.5, 2.9, 3, FRAMES - 1, FRAMES - 0.5])
def test_times_between_and_beyond_frames(library, seed, time):
    compare(library, seed, (48, 40), VideoFormat(48, 40), time)
