"""Whole GoPs through the real trainer and the real packets, on small pictures."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from d2gvcodec.bitstream.packet import SYNTAX, SceneReader
from d2gvcodec.encoder.encode_gop import encode_gop
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.encoder.trim import trim_packets
from d2gvcodec.render import open_renderer
from d2gvcodec.scene.order import CORRECTION_WEIGHT
from d2gvcodec.train.recipe import PRESETS
from tests.clips import panning, texture, to_frames


def encode(frames, crf=24, threads=1, **settings):
    return encode_gop(frames, Settings(50, crf, "fast", **settings), threads=threads)


def scene_of(packets, frames):
    reader = SceneReader(frames[0].format.width, frames[0].format.height, len(frames), SYNTAX)
    for packet in filter(None, packets):
        reader.read(packet)
    return reader.scene()


def decode(gop, frames):
    painter = open_renderer("cpu").prepare(scene_of(gop.packets, frames), frames[0].format)
    return [painter.paint(time) for time in range(len(frames))]


def luma_psnrs(gop, frames):
    pairs = zip(decode(gop, frames), frames, strict=True)
    errors = np.array([np.square(ours.planes[0] - source.planes[0].astype(float)).mean() for ours, source in pairs])
    return 10 * np.log10(frames[0].format.peak ** 2 / np.maximum(errors, 1e-9))


def size(gop):
    return sum(map(len, gop.packets))


@pytest.fixture(scope="module")
def pan():
    frames = to_frames(panning(0, 96, 64, 12, speed=2))
    return frames, encode(frames)


def test_a_pan_costs_little_more_than_a_still(pan):
    frames, gop = pan
    assert luma_psnrs(gop, frames).min() > 33
    assert size(gop) < 2 * size(encode(frames[:1] * len(frames)))


def test_the_stated_errors_are_the_decoders_and_never_rise(pan):
    frames, gop = pan
    pairs = zip(decode(gop, frames), frames, strict=True)
    errors = [[np.square(a - b.astype(int)).sum() for a, b in zip(x.planes, y.planes, strict=True)] for x, y in pairs]
    assert gop.errors[-1].tolist() == np.sum(errors, 0).tolist()
    assert (np.diff(gop.errors[:, 0]) <= 0).all()


def test_six_more_crf_makes_a_smaller_and_worse_file(pan):
    frames, gop = pan
    coarser = encode(frames, crf=30)
    assert 0.35 < size(coarser) / size(gop) < 0.75
    assert 1.5 < luma_psnrs(gop, frames).mean() - luma_psnrs(coarser, frames).mean() < 6


def test_trimming_keeps_the_start_of_the_order(pan):
    frames, gop = pan
    assert trim_packets(gop.packets, 96, 64, len(frames), 1.0) == gop.packets
    whole, half = (scene_of(trim_packets(gop.packets, 96, 64, len(frames), share), frames) for share in (1, 0.5))
    weights = [len(scene) + CORRECTION_WEIGHT * len(scene.corrections) for scene in (whole, half)]
    assert weights[1] == pytest.approx(weights[0] / 2, abs=2)
    assert half.levels.fineness.max() < whole.levels.fineness.max()


def test_later_stages_find_what_was_too_faint_for_the_first():
    frames = to_frames([128 + (picture - 128) / 8 for picture in panning(0, 64, 48, 3)])
    assert encode(frames, crf=40, cut_range=1).primitives == 0
    assert luma_psnrs(encode(frames, crf=14, cut_range=32), frames).min() > 40


def test_rough_gradients_train_as_well_as_exact_ones(pan, monkeypatch):
    frames, rough = pan
    monkeypatch.setitem(PRESETS, "fast", replace(PRESETS["fast"], rough_gradients=False))
    exact = encode(frames)
    assert exact.packets != rough.packets
    assert luma_psnrs(rough, frames).mean() > luma_psnrs(exact, frames).mean() - 0.5
    assert size(rough) < 1.1 * size(exact)


def test_the_bytes_do_not_depend_on_threads(monkeypatch):
    monkeypatch.setattr("d2gvcodec.train.parts.ROWS_IN_A_PART", 40)
    monkeypatch.setattr("d2gvcodec.native.layout.CACHED_FLOATS", 512)
    frames = to_frames(panning(1, 96, 64, 4))
    assert encode(frames, threads=3).packets == encode(frames, threads=1).packets


@pytest.mark.parametrize(("colour", "depth"), [((0, 128, 128), 8), ((81, 90, 240), 8), ((255.996, 0, 3.5), 16)])
def test_a_flat_colour_is_exact_and_tiny(colour, depth):
    frames = to_frames([np.broadcast_to(np.array(colour)[:, None, None], (3, 40, 56))] * 5, depth=depth)
    gop = encode(frames)
    assert not gop.errors[-1].any()
    assert size(gop) < 32


@pytest.mark.parametrize(("width", "height", "count"), [(1, 1, 1), (2, 2, 3), (5, 3, 2), (4096, 2, 2), (3, 200, 1)])
def test_odd_and_tiny_pictures(width, height, count):
    frames = to_frames([texture(0, width + 20, height + 20)[:, :height, :width]] * count)
    assert luma_psnrs(encode(frames, crf=12), frames).min() > 33


def test_one_crf_gives_one_quality_in_every_format():
    pictures = panning(2, 64, 48, 3)
    formats = [
        {},
        {"depth": 10, "chroma": "422"},
        {"depth": 16, "chroma": "444"},
        {"chroma": "mono"},
        {"chroma": "411"},
    ]
    clips = [to_frames(pictures, **format) for format in formats]
    assert np.ptp([luma_psnrs(encode(frames), frames).mean() for frames in clips]) < 1


def test_a_fade_and_a_flash_leave_no_frame_far_below_the_rest(pan):
    pictures, black = panning(0, 96, 64, 12, speed=2), np.array([16, 128, 128])[:, None, None]
    fade = [black + (picture - black) * (1 - at / 11) for at, picture in enumerate(pictures)]
    flash = [picture + np.array([50, 0, 0])[:, None, None] * (at == 4) for at, picture in enumerate(pictures)]
    for frames in map(to_frames, (fade, flash)):
        gop = encode(frames)
        assert luma_psnrs(gop, frames).min() > luma_psnrs(pan[1], pan[0]).min() - 3
        assert size(gop) < 1.3 * size(pan[1])


@pytest.mark.parametrize("content", ["noise", "text"])
def test_hard_pictures_improve_on_their_mean_within_a_bounded_size(content):
    generator = np.random.default_rng(0)
    pictures = generator.integers(0, 256, (3, 3, 48, 64))
    if content == "text":
        pictures = np.tile(255 * (generator.random((3, 16, 32)) < 0.3).repeat(3, 1).repeat(2, 2), (3, 1, 1, 1))
        pictures[:, 0, :8] = 0
    frames = to_frames(list(pictures))
    gop = encode_gop(frames, Settings(50, 24))
    assert luma_psnrs(gop, frames).min() > 10 * np.log10(255**2 / pictures[:, 0].var()) + 5
    assert size(gop) < 3 * pictures[:, 0].size * 1.5


@pytest.mark.parametrize("count", [30, 600])
def test_a_fixed_number_of_primitives(count):
    frames = to_frames(panning(3, 96, 64, 3))
    assert 0.97 * count <= encode(frames, crf=28, primitives=count).primitives <= count


def test_a_still_scene_that_leaves_sheets_unused_stays_in_its_place():
    generator, picture = np.random.default_rng(5), np.full((3, 64, 96), 128.0)
    picture[0, 20:30, 30:50] = 235
    frames = to_frames([picture + generator.normal(0, 4.6, picture.shape) for _ in range(36)])
    gop = encode(frames, crf=36)
    scene = scene_of(gop.packets, frames)
    assert len(set(scene.levels.sheet)) < len(scene.sheets)
    assert np.argwhere(decode(gop, frames)[18].planes[0] > 180).mean(0) == pytest.approx((24.5, 39.5), abs=0.5)


@pytest.mark.parametrize(
    "colours",
    [
        [(81, 90, 240)] * 3 + [(81, 91, 81)] * 3,
        np.linspace((81, 90, 240), (81, 91, 81), 30),
        np.linspace((81, 100, 128), (81, 108, 128), 9),
        np.linspace((81, 128, 128), (89, 128, 128), 9),
    ],
    ids=["sudden", "slow", "slight", "slight-luma"],
)
def test_a_flat_pictures_change_of_colour_is_followed(colours):
    frames = to_frames([np.broadcast_to(np.array(colour)[:, None, None], (3, 48, 64)) for colour in colours])
    shown = [[plane.mean() for plane in frame.planes] for frame in decode(encode(frames, crf=10), frames)]
    assert np.abs(np.subtract(shown, colours)).max() <= 1


def test_the_bytes_do_not_depend_on_where_buffers_lie_and_the_callers_ipp_stays(monkeypatch):
    frames, seen, magnitude = to_frames(panning(1, 96, 64, 4)), [], cv2.magnitude
    monkeypatch.setattr(cv2, "magnitude", lambda *planes: seen.append(cv2.ipp.useIPP()) or magnitude(*planes))
    before, first = cv2.ipp.useIPP(), encode(frames).packets
    clutter = [np.empty(size, np.uint8) for size in range(1000, 90000, 1016)]
    assert encode(frames).packets == first
    assert clutter and seen and not any(seen)
    assert cv2.ipp.useIPP() == before
