"""What the encoder states of each layer, against decoding every frame of it."""

import io

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.bitstream.layer_table import ENOUGH_SCALES
from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.encoder.measure import from_packets
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import resize
from d2gvcodec.render import open_renderer
from d2gvcodec.scene.order import Layer
from tests.scenes import random_scene
from tests.streams import reader_of, stream_of

FORMAT, FRAMES, LAYERS = VideoFormat(128, 96), 14, 12


@pytest.fixture(scope="module")
def measured():
    """A noisy source, its GoP with an empty layer in the middle, and its stream."""
    scene, random = random_scene(0, FORMAT.width, FORMAT.height, FRAMES, 50 * LAYERS), np.random.default_rng(0)
    painter = open_renderer("cpu").prepare(scene, FORMAT)
    source = [
        Frame(
            tuple(
                (plane + random.normal(0, 4, plane.shape)).clip(0, 255).astype(np.uint8)
                for plane in painter.paint(time).planes
            ),
            FORMAT,
        )
        for time in range(FRAMES)
    ]
    rows = np.argsort(-scene.levels.strength, kind="stable").reshape(LAYERS, -1)
    packets = list(write_packets(scene, [Layer(rows[0], scene.meshes), *map(Layer, rows[1:])]))
    gop = from_packets([*packets[:5], b"", *packets[5:]], source)
    return source, gop, stream_of([gop], FORMAT)


def mean_errors(stream, source, scale, **budget):
    with d2gvcodec.open(io.BytesIO(stream), device="cpu", **budget) as video:
        drawn = list(video.frames(scale=scale))
    shrunk = [resize(frame, drawn[0].format.width, drawn[0].format.height) for frame in source]
    return np.mean(
        [
            [np.mean((a - b.astype(float)) ** 2) for a, b in zip(x.planes, y.planes, strict=True)]
            for x, y in zip(drawn, shrunk, strict=True)
        ],
        0,
    )


def psnr(errors):
    return np.average(10 * np.log10(255**2 / errors), weights=(6, 1, 1))


def test_errors_are_exact_at_the_last_layer_and_close_at_the_others(measured):
    source, gop, stream = measured
    assert np.array_equal(gop.errors[4], gop.errors[5])
    stated = np.delete(gop.errors, 5, 0) / FRAMES / np.prod(FORMAT.plane_shapes, 1)
    found = [mean_errors(stream, source, 1, max_bytes=layer.end) for layer in reader_of(stream).layers]
    assert stated[-1] == pytest.approx(found[-1], rel=1e-12)
    assert list(map(psnr, stated)) == pytest.approx(list(map(psnr, found)), abs=0.2)


@pytest.mark.parametrize("scale", [2, 4])
def test_auto_stops_at_the_first_layer_that_is_as_good_as_the_whole(measured, scale):
    source, _, stream = measured
    reader, whole = reader_of(stream), psnr(mean_errors(stream, source, 1))
    count = reader.header.enough[ENOUGH_SCALES.index(scale)]
    assert 1 < count < LAYERS
    assert psnr(mean_errors(stream, source, scale, keep="auto")) > whole - 0.4
    assert psnr(mean_errors(stream, source, scale, max_bytes=reader.layers[count - 2].end)) < whole + 0.4
