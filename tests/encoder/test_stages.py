"""Staged encodes: their cuts, their layers, and the guards around them."""

from dataclasses import replace

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.encoder import encode_gop as module
from d2gvcodec.encoder.encode_gop import encode_gop
from d2gvcodec.encoder.rising import without_setbacks
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.encoder.trim import read_layers, trim_packets
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene.order import Layer
from tests.clips import panning, to_frames

WIDTH, HEIGHT, COUNT = 128, 96, 8


@pytest.fixture(scope="module")
def frames():
    return to_frames(panning(0, WIDTH, HEIGHT, COUNT, speed=2))


@pytest.fixture(scope="module")
def staged(frames):
    return encode_gop(frames, Settings(50, 14, "fast"))


def error_at(gop, size):
    sizes = np.cumsum([len(packet) for packet in gop.packets])
    return np.exp(np.interp(size, sizes, np.log(gop.errors[:, 0])))


def test_a_quarter_of_a_staged_file_beats_a_single_stage_cut_to_its_size(frames, staged):
    single, quarter = encode_gop(frames, Settings(50, 14, "fast", cut_range=1)), sum(map(len, staged.packets)) / 4
    assert error_at(staged, quarter) < 0.8 * error_at(single, quarter)


def test_each_stage_is_finer_and_corrects_those_before(staged):
    scene = read_layers(staged.packets, WIDTH, HEIGHT, COUNT)[0]
    steps, corrections = np.unique(scene.levels.fineness), scene.corrections
    assert len(steps) == 4 and (np.diff(scene.levels.fineness) >= 0).all()
    assert np.unique(corrections.fineness).tolist() == steps[1:].tolist()
    assert (corrections.fineness > scene.levels.fineness[corrections.row]).all()


def test_trimming_a_staged_gop_takes_bytes_away_evenly(staged):
    shares = np.linspace(0.3, 1, 15)
    sizes = np.array([sum(map(len, trim_packets(staged.packets, WIDTH, HEIGHT, COUNT, share))) for share in shares])
    assert (np.diff(sizes) > 0).all()
    assert sizes / sizes[-1] == pytest.approx(shares, abs=0.08)


@pytest.mark.parametrize("cut_range", [1, 2.5, 64])
def test_every_gop_of_a_range_has_as_many_layers_and_a_stream_holds_them(frames, cut_range):
    settings, grey = Settings(50, 63, "fast", cut_range=cut_range), to_frames([np.full((3, 16, 16), 128)])
    assert len(encode_gop(frames[:2], settings).packets) == len(encode_gop(grey, settings).packets) <= 64


@pytest.mark.parametrize("cut_range", [0.5, 65, float("nan"), "8", None])
def test_a_range_outside_its_limits_is_refused(frames, cut_range, tmp_path):
    with pytest.raises(d2gvcodec.OptionError, match="--cut-range must be a number from 1 to 64"):
        d2gvcodec.encode(frames, tmp_path / "out.d2gv", fps=25, cut_range=cut_range)


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([9, 8, 7, 6, 5, 4], None),
        ([9, 10, 7, 6, 5, 4], [[0], None, [1, 2], [3], [4], [5]]),
        ([9, 6, 7, 6, 5, 4], [[0], None, [1, 2], [3], [4], [5]]),
        ([9, 8, 7, 8, 5, 4], [[0], [1], [2], None, [3, 4], [5]]),
        ([9, 8, 7, 6, 5, 6], [[0], [1], [2], [3], [4], None]),
    ],
)
def test_a_layer_that_is_a_setback_joins_the_next_of_its_stage(errors, expected):
    stages = [[Layer(np.array([row])) for row in rows] for rows in ((0, 1, 2), (3, 4, 5))]
    layers = without_setbacks(stages, np.outer(errors, [100, 25, 25]), VideoFormat(16, 16), 1)
    assert (layers and [layer and layer.rows.tolist() for layer in layers]) == expected


def test_a_gop_that_decodes_worse_than_it_was_trained_is_not_written(frames, tmp_path, monkeypatch):
    write_packets = module.write_packets

    def dimming_the_short_gop(scene, layers):
        return write_packets(replace(scene, luma_step=scene.luma_step - 256 * (scene.frames == 1)), layers)

    monkeypatch.setattr(module, "write_packets", dimming_the_short_gop)
    monkeypatch.setattr("d2gvcodec.encoder.pipeline.split_into_gops", lambda *_: [frames[:2], frames[2:3]])
    with pytest.raises(d2gvcodec.D2gvError, match=r"^internal error in frames 2 to 2: Y decodes with a squared error"):
        d2gvcodec.encode(frames, tmp_path / "out.d2gv", fps=25, preset="fast", cut_range=1, threads=1, device="cpu")
    assert [path.name for path in tmp_path.iterdir()] == ["out.d2gv.work"]
