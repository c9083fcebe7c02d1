from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import convert, from_rgb, resize, to_rgb
from tests.media.media_support import flat, noise, raw

# The first chroma sample's position in pixels, and the distance to the next, across and down.
SITINGS = [
    ("420", "centre", (1, 1), (2, 2)),
    ("420", "left", (0.5, 1), (2, 2)),
    ("420", "topleft", (0.5, 0.5), (2, 2)),
    ("411", "left", (0.5, 0.5), (4, 1)),
]


@pytest.mark.parametrize(
    ("tags", "red"),  # the red of the standards' colour bars
    [
        ({"matrix": 6}, (81, 90, 240)),
        ({"matrix": 1}, (63, 102, 240)),
        ({"matrix": 1, "depth": 10}, (250, 409, 960)),
        ({"matrix": 9, "depth": 10}, (294, 387, 960)),
        ({"matrix": 5, "full_range": True}, (76, 85, 255)),
        ({"matrix": 0, "full_range": True, "chroma": "444"}, (0, 0, 255)),
        ({"matrix": 8, "full_range": True}, (64, 64, 255)),
        ({"height": 576}, (81, 90, 240)),
        ({"height": 578}, (63, 102, 240)),
        ({"width": 1280}, (63, 102, 240)),
    ],
)
def test_red_by_each_matrix_and_range(tags, red):
    format = replace(VideoFormat(4, 4), **tags)
    rgb = np.full((format.height, format.width, 3), (255, 0, 0), np.uint8)
    assert raw([from_rgb(rgb, format)]) == raw([flat(format, *red)])
    assert np.abs(to_rgb(flat(format, *red)).astype(int) - rgb).max() <= 1


def test_values_beyond_the_range_clip_and_do_not_wrap():
    assert to_rgb(flat(VideoFormat(1, 1), 255, 128, 128)).tolist() == [[[255] * 3]]
    assert to_rgb(flat(VideoFormat(1, 1, chroma="mono"), 0)).tolist() == [[[0] * 3]]


def ramps(format, origin, step, pixel=1):
    """Cb rises with x and Cr with y, so that each sample tells where it was taken."""
    rows, columns = np.indices(format.plane_shapes[1])
    x, y = (origin[0] + step[0] * columns) * pixel, (origin[1] + step[1] * rows) * pixel
    luma = np.full(format.plane_shapes[0], 32768, np.uint16)
    return Frame((luma, *(np.rint(26000 + 120 * position).astype(np.uint16) for position in (x, y))), format)


def inner_error(first, second, margin):
    return np.abs(first.astype(int) - second)[margin:-margin, margin:-margin].max()


@pytest.mark.parametrize(("chroma", "siting", "origin", "step"), SITINGS)
def test_rgb_honours_siting(chroma, siting, origin, step):
    sited = ramps(VideoFormat(48, 48, chroma=chroma, siting=siting, depth=16), origin, step)
    rgb = to_rgb(ramps(replace(sited.format, chroma="444"), (0.5, 0.5), (1, 1)), np.uint16)
    assert inner_error(to_rgb(sited, np.uint16), rgb, 8) <= 2  # half a pixel would be about 100
    for plane, expected in zip(from_rgb(rgb, sited.format).planes, sited.planes, strict=True):
        assert inner_error(plane, expected, 2) <= 1


@pytest.mark.parametrize(("chroma", "siting", "origin", "step"), SITINGS)
@pytest.mark.parametrize("side", [25, 40, 200])
def test_resize_honours_siting(chroma, siting, origin, step, side):
    result = resize(ramps(VideoFormat(100, 100, chroma=chroma, siting=siting, depth=16), origin, step), side, side)
    for plane, expected in zip(result.planes, ramps(result.format, origin, step, 100 / side).planes, strict=True):
        assert inner_error(plane, expected, 5 if side > 100 else 2) <= 6  # a twentieth of a source pixel


@pytest.mark.parametrize("size", [(16, 9), (25, 31), (90, 50), (1, 1)])
def test_luma_matches_pillows_bicubic(size):
    (frame,) = noise(VideoFormat(64, 36), 1)
    expected = np.asarray(Image.fromarray(frame.planes[0].astype(np.float32)).resize(size, Image.Resampling.BICUBIC))
    assert np.abs(resize(frame, *size).planes[0] - expected.clip(0, 255)).max() < 0.501


@pytest.mark.parametrize("chroma", ["411", "420"])
@pytest.mark.parametrize(("source", "target"), [((1, 1), (9, 7)), ((33, 17), (1, 1)), ((5, 3), (3, 5))])
def test_flat_colour_is_exact_at_any_size(chroma, source, target):
    result = resize(flat(VideoFormat(*source, chroma=chroma), 81, 90, 240), *target)
    assert raw([result]) == raw([flat(VideoFormat(*target, chroma=chroma), 81, 90, 240)])


def test_aspect_stays_right_and_unknown_stays_unknown():
    frame = flat(VideoFormat(72, 48, aspect=Fraction(128, 117)), 0, 0, 0)
    assert resize(frame, 36, 24).format.aspect == Fraction(128, 117)
    assert resize(frame, 36, 48).format.aspect == Fraction(256, 117)
    assert resize(flat(VideoFormat(72, 48), 0, 0, 0), 36, 48).format.aspect is None


def test_untagged_hd_keeps_its_colours_when_shrunk():
    frame = flat(VideoFormat(1280, 2), 63, 102, 240)
    assert to_rgb(resize(frame, 1, 1))[0, 0].tolist() == to_rgb(frame)[0, 0].tolist()


def test_conversion_between_matrices_depths_and_samplings():
    target = VideoFormat(6, 2, chroma="422", depth=10, matrix=9)
    result = convert(flat(VideoFormat(4, 4, depth=10, matrix=1), 250, 409, 960), target)
    for plane, expected in zip(result.planes, flat(target, 294, 387, 960).planes, strict=True):
        assert np.abs(plane.astype(int) - expected).max() <= 1
