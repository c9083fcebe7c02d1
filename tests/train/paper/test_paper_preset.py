"""The preset, from frames to decoded pictures."""

from dataclasses import replace

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.encoder import pipeline
from d2gvcodec.encoder.measure import from_packets
from d2gvcodec.encoder.settings import EncodeOptions, Settings
from d2gvcodec.errors import OptionError
from d2gvcodec.files import open_bytes
from d2gvcodec.native import library
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import resize
from d2gvcodec.render import open_renderer
from d2gvcodec.scene.field import FieldShape
from d2gvcodec.train.paper.fit import fit_paper
from d2gvcodec.train.paper.method import BETA, Method
from d2gvcodec.train.paper.order import layers_by, scores
from d2gvcodec.train.team import Team


def fit(frames, method, threads=1, **settings):
    with Team(threads) as team:
        return fit_paper(frames, Settings(10, preset="paper", **settings).goal, method, team, lambda share: None).scene


def packets_of(scene):
    return write_packets(scene, layers_by(scene, scores(scene.primitives)))


def psnr(wanted, got):
    errors = [np.square(a.planes[0].astype(float) - b.planes[0]).mean() for a, b in zip(wanted, got, strict=True)]
    return 10 * np.log10(wanted[0].format.peak ** 2 / (np.mean(errors) + 1e-9))


def drawn(scene, format, ratio=1):
    painter = open_renderer("cpu").prepare(scene.top(1, BETA * ratio * (ratio > 1)), format, filtered=False)
    return [painter.paint(time) for time in range(scene.frames)]


@pytest.fixture(scope="module")
def stream(pan, tmp_path_factory):
    """Every other frame of a pan."""
    path = tmp_path_factory.mktemp("paper") / "pan.d2gv"
    result = d2gvcodec.encode(pan(9)[::2], path, preset="paper", primitives=200, threads=1, device="cpu")
    assert result.primitives == 200
    return path


def test_the_stream_draws_coded_frames_and_those_between(stream, pan):
    with d2gvcodec.open(stream, device="cpu") as video:
        frames = list(video.frames(fps=50, frames=9))
    assert psnr(pan(9)[::2], frames[::2]) > 34
    assert psnr(pan(9)[1::2], frames[1::2]) > 32


def test_the_decoder_groups_and_does_not_filter(stream, pan):
    assert StreamReader(open_bytes(stream)).header.beta == BETA
    scene = fit(pan(9)[::2], Method(), primitives=200)
    with d2gvcodec.open(stream, device="cpu") as video:
        small = list(video.frames(scale=8))
    assert 0 < len(scene.top(1, 8 * BETA)) < len(scene)
    assert psnr(drawn(scene, small[0].format, 8), small) > 55


def test_the_scene_is_the_published_model(pan, brief):
    scene = fit(pan(4), brief, primitives=120)
    primitives, shape = scene.primitives, scene.field.shape
    assert len(scene) == 120
    assert shape == FieldShape(156, 10, 6, shape.steps) and brief.field_parameters == 9572
    assert not any(each.any() for each in (primitives.kind, primitives.path, primitives.fade))
    assert (primitives.life == (0, 4)).all() and (scene.lighting == scene.lighting[0]).all()
    assert not any(tier.levels.any() for tier in scene.meshes[0])
    assert all(levels.any() for levels in scene.field.levels.values())


def test_training_at_four_scales_mends_the_grouped_picture(pan, brief):
    frames = pan(2)
    small = [resize(frame, 12, 8) for frame in frames]
    methods = (replace(brief, scale_weights=((1, 1.0),)), brief)
    one, four = (psnr(small, drawn(fit(frames, method, primitives=300), small[0].format, 8)) for method in methods)
    assert four > one + 0.5


def test_a_pace_of_zero_removes_that_part(pan, brief):
    field = fit(pan(3), replace(brief, paces=replace(brief.paces, tint=0, gate=0)), primitives=50).field
    assert {name for name, levels in field.levels.items() if levels.any()} == {"space", "time", "shift"}


def test_crf_trades_bytes_for_quality(pan, brief):
    frames = pan(3)
    fine, rough = (from_packets(packets_of(fit(frames, brief, crf=crf)), frames) for crf in (16, 34))
    assert sum(map(len, fine.packets)) > 1.5 * sum(map(len, rough.packets))
    assert fine.errors[-1, 0] < rough.errors[-1, 0] / 2


def test_threads_do_not_change_the_bytes(pan, brief):
    frames, method = pan(2), replace(brief, steps=200, flow_steps=5)
    one, three = (fit(frames, method, threads, primitives=2100) for threads in (1, 3))
    assert len(one) > 2000 and packets_of(one) == packets_of(three)


@pytest.mark.parametrize("primitives", [None, 1, 30])
@pytest.mark.parametrize(
    ("count", "format"),
    [(1, VideoFormat(1, 1)), (2, VideoFormat(37, 21, chroma="444", depth=10)), (1, VideoFormat(64, 2, chroma="mono"))],
)
def test_odd_pictures(pan, brief, count, format, primitives):
    frames = pan(count, format)
    scene = fit(frames, replace(brief, steps=40, flow_steps=5), primitives=primitives)
    flat = replace(scene, levels=scene.levels[:0])
    assert from_packets(packets_of(scene), frames).primitives == len(scene) <= (primitives or 1000)
    assert psnr(frames, drawn(scene, format)) >= psnr(frames, drawn(flat, format))


def test_a_flat_clip_is_exact(brief):
    format = VideoFormat(32, 32)
    frames = [Frame(tuple(np.full(shape, 77, np.uint8) for shape in format.plane_shapes), format)] * 2
    assert not from_packets(packets_of(fit(frames, replace(brief, steps=40), primitives=10)), frames).errors.any()


def test_auto_means_the_cpu_even_where_there_is_a_gpu(monkeypatch):
    monkeypatch.setattr(pipeline, "choose_device", lambda name: "cuda" if name == "auto" else name)
    devices = [pipeline._hire(EncodeOptions(preset=preset), VideoFormat(8, 8)) for preset in ("paper", "medium")]
    assert [settings.device for settings, _ in devices] == ["cpu", "cuda"]


def test_other_devices_are_refused(pan, brief, monkeypatch):
    with pytest.raises(OptionError, match="CPU only"):
        fit(pan(1), brief, device="cuda")
    monkeypatch.setenv(library.CHOICE_VARIABLE, "reference")
    with pytest.raises(OptionError, match="C kernels"):
        fit(pan(1), brief)
