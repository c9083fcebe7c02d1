"""Frames for training: batches, crops, and only the bytes that a size needs."""

import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec import OptionError, VideoFormat
from d2gvcodec.bitstream.layer_table import ENOUGH_SCALES
from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.decoder import pipeline
from d2gvcodec.decoder.budget import SHRINKING_GAIN
from d2gvcodec.decoder.output import plan_view
from d2gvcodec.scene.order import Layer
from tests.scenes import random_scene
from tests.streams import FORMAT, Gop, changed, drawable_gops, filled, reader_of, stream_of
from tests.web_server import serving

GOPS = drawable_gops([3, 1, 4, 2])
STREAM = stream_of(GOPS)

pytestmark = pytest.mark.filterwarnings("error::d2gvcodec.D2gvWarning")


def opened(data=STREAM, **options):
    return d2gvcodec.open(io.BytesIO(data), device="cpu", **options)


@pytest.fixture
def parsed(monkeypatch):
    """The numbers of the GoPs that have been parsed."""
    numbers, parse = [], pipeline.parse_gop
    monkeypatch.setattr(pipeline, "parse_gop", lambda gop, *rest: numbers.append(gop.number) or parse(gop, *rest))
    return numbers


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("view", [{}, {"scale": 2.5}, {"size": (9, 20), "crop": (3, 1, 20, 21)}], ids=str)
def test_a_batch_is_its_frames_in_the_order_asked(threads, view, parsed):
    indices = [9, 0, 5, 0, 2.5, 7, 1, 9]
    with opened(threads=threads) as video:
        batch = video.batch(indices, **view)
        assert sorted(parsed) == [0, 1, 2, 3]
        assert np.array_equal(batch, [video.frame(index, **view).to_rgb() for index in indices])
    assert batch.dtype == np.uint8 and batch.flags.c_contiguous and batch.flags.writeable


def test_a_batch_parses_only_its_gops_and_takes_any_sequence(parsed):
    with opened() as video:
        wanted = video.batch([0, 8])
        for indices in range(0, 9, 8), np.array([0, 8]), iter([np.int8(0), Fraction(8)]):
            assert np.array_equal(video.batch(indices), wanted)
        assert video.batch([], size=(5, 4)).shape == (0, 4, 5, 3)
        video.batch([1], crop=(1, 1, 4, 4))
    assert sorted(parsed) == [0, 3]


@pytest.mark.parametrize("indices", [3, None, "12", [10], [0, -1], [[1]], np.zeros((2, 2)), [True]], ids=repr)
def test_a_batch_of_what_is_not_frames(indices):
    with opened() as video, pytest.raises(OptionError, match="frame"):
        video.batch(indices)


def test_a_batch_tells_of_damage():
    with opened(changed(STREAM, STREAM.index(filled(GOPS[2])[1]))) as video:
        with pytest.warns(d2gvcodec.D2gvWarning, match="frames 4 to 7"):
            video.batch([5, 0])
        assert video.damaged


def test_a_crop_is_that_part_of_the_picture():
    with opened() as video:
        for scale in 1, 2 / 3:
            whole, part = video.frame(5, scale=scale), video.frame(5, scale=scale, crop=(8, 4, 20, 12))
            for plane, cut, step in zip(whole.planes, part.planes, (1, 2, 2), strict=True):
                x, y, width, height = (round(side / scale / step) for side in (8, 4, 20, 12))
                assert np.abs(plane[y : y + height, x : x + width].astype(int) - cut).max() <= 1
        assert np.array_equal(next(video.frames(skip=5, scale=scale, crop=(8, 4, 20, 12))).to_rgb(), part.to_rgb())
        odd = video.frame(5, crop=(3, 5, 7, 1)).planes[0]
        assert np.abs(video.frame(5).planes[0][5:6, 3:10].astype(int) - odd).max() <= 1


def test_a_crop_keeps_the_pixels_shape_and_the_colours():
    coded = VideoFormat(1280, 720, aspect=Fraction(4, 3))
    assert plan_view(coded, crop="100x50+8+9") == (replace(coded, width=100, height=50, matrix=1), (8, 9, 100, 50))
    assert plan_view(coded, size=(50, 50), crop=(0, 0, 100, 50)).format.aspect == Fraction(8, 3)


@pytest.mark.parametrize(
    "crop", [(0, 0, 33, 24), (1, 0, 32, 24), (0, 24, 1, 1), (-1, 0, 4, 4), (0, 0, 0, 4), (0.5, 0, 4, 4), (4, 4), "4x4"]
)
def test_a_crop_that_cannot_be_used(crop):
    with opened() as video, pytest.raises(OptionError, match=r"region|outside the picture of 32x24"):
        video.frame(0, crop=crop)


def six_layers():
    scene = random_scene(0, FORMAT.width, FORMAT.height, 3, count=60)
    return list(write_packets(scene, [Layer(rows) for rows in np.arange(60).reshape(6, 10)]))


def prefix_pictures(stream, layers, **view):
    with opened(stream[: reader_of(stream).layers[layers - 1].end]) as video:
        return video.batch(range(len(video)), **view)


def test_auto_uses_for_each_size_the_layers_that_the_header_names():
    packets = six_layers()
    gop, count = Gop(3, packets), len(packets)
    needed = np.maximum(count - 1 - np.arange(len(ENOUGH_SCALES)), 1)
    gop.small_errors = np.where(np.arange(count) >= needed[:, None] - 1, 0.0, 1e4)[..., None] * np.ones(3)
    stream = stream_of([gop])
    cases = [({}, count), ({"scale": 0.5}, count), ({"scale": 2}, count - 2), ({"scale": 4}, count - 4)]
    cases += [({"size": (8, 12)}, count - 2), ({"size": (8, 6), "crop": (4, 4, 16, 12)}, count - 2)]
    with opened(stream, keep="auto") as video:
        for view, layers in cases:
            wanted = prefix_pictures(stream, layers, **view)
            assert not np.array_equal(wanted, prefix_pictures(stream, layers - 1, **view))
            assert np.array_equal(video.batch(range(3), **view), wanted)
            assert np.array_equal([frame.to_rgb() for frame in video.frames(**view)], wanted)
    with serving(stream) as server, d2gvcodec.open(server.address, keep="auto", device="cpu") as video:
        video.frame(0, scale=4)
    assert max(stop for _, stop in server.spans) == reader_of(stream).layers[count - 5].end


def test_auto_without_a_table_goes_by_the_layers_psnr():
    packets = six_layers()
    decibels = 40 - 0.9 * SHRINKING_GAIN * np.arange(len(packets))[::-1]
    errors = np.outer(255**2 / 10 ** (decibels / 10), [1, 0.25, 0.25]) * 3 * FORMAT.width * FORMAT.height
    stream = stream_of([Gop(3, packets, errors=errors)])
    with opened(stream, keep="auto") as video:
        for scale, spared in (1, 0), (2, 1), (4, 2):
            wanted = prefix_pictures(stream, len(packets) - spared, scale=scale)
            assert np.array_equal(video.batch(range(3), scale=scale), wanted)
