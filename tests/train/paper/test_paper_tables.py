from dataclasses import replace

import numpy as np
import pytest

from d2gvcodec.bench.paper import ablation, interpolation, regression
from d2gvcodec.bench.paper.lab import Footage, Lab, primitives_for
from d2gvcodec.bench.paper.quality import compare
from d2gvcodec.cli.common import run
from d2gvcodec.cli.paper_tables import paper
from d2gvcodec.media import open_sink
from d2gvcodec.train.paper.method import Method


@pytest.fixture
def clip(pan, tmp_path, monkeypatch):
    for module in (regression, ablation):
        for name in ("ONE_SCALE", "FOUR_SCALES"):
            monkeypatch.setattr(module, name, replace(getattr(module, name), steps=100, flow_steps=20))
    frames, path = pan(3), tmp_path / "pan.y4m"
    with open_sink(path, frames[0].format) as sink:
        for frame in frames:
            sink.write(frame)
    return path


@pytest.fixture
def bench(tmp_path, capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as exit:
            run(paper, [*map(str, arguments), "-o", str(tmp_path / "out"), "--threads", "1"])
        out, err = capsys.readouterr()
        return exit.value.code, rows_of(out), err

    return call


def rows_of(text):
    rows = (line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|"))
    return {name: figures for name, *figures in rows}


def test_parameters_count_every_gop_and_its_field():
    assert primitives_for(3_000_000, 14, Method()) == 25_589
    assert 14 * (9572 + 8 * 25_589) <= 3_000_000 < 14 * (9572 + 8 * 25_590)


def test_psnr_is_the_mean_over_frames():
    source = [np.full((4, 4, 3), 100, np.uint8)] * 2
    quality = compare(source, [source[0] + 1, source[1] + 10])
    assert quality.psnr == pytest.approx(20 * np.log10(255) - 10) and quality.ms_ssim is None


def test_the_tables_come_from_streams_and_share_their_fits(bench, clip, tmp_path):
    status, rows, log = bench(1, clip, "--parameters", 10_372)
    assert (status, log.count("fitted")) == (0, 1)
    assert rows["Our parameters"] == ["10,372"] and rows["The paper"] == ["n/a"] and float(rows["Ours"][0]) > 22
    assert int(rows["File, kB"][0]) == round((tmp_path / "out/one-scale-10372-10.d2gv").stat().st_size / 1000)
    assert bench(1, clip, "--parameters", 10_372) == (0, rows, "")

    _, scales, _ = bench(2, clip, "--parameters", 10_372)
    assert scales["x1, trained"][2] == "100.0" and float(scales["x8, trained"][2]) < 100
    status, ablations, log = bench(3, clip, "--parameters", 10_372)
    assert (status, log.count("fitted")) == (0, 4)
    assert ablations["Whole"][0] == rows["Ours"][0] and ablations["Both"][:3] == scales["Ours"]
    assert ablations["Radius"][-1] == ablations["Area"][-1] == scales["Ours"][0]
    assert ablations["Neither, with our low-pass filter"][:3] == scales["One scale, with our low-pass filter"]


def test_drawing_between_frames_beats_a_blend(pan, tmp_path, monkeypatch):
    monkeypatch.setattr(interpolation, "PRESETS", ("paper", "fast"))
    text = interpolation.interpolate(Lab(tmp_path, "test", 1, print), {"camel": Footage(pan(12)[::2])})
    _, published, blend, ours, *_ = map(float, rows_of(text.split("Their")[0])["camel"])
    assert published == 20.71 and ours > blend + 1


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ((1, "CLIP", "CLIP"), 2, "takes one clip"),
        ((4, "CLIP", "CLIP"), 2, "one name"),
        ((2, "CLIP", "--keyint", 5), 2, "takes --keyint"),
        ((1, "CLIP", "--parameters", 20_000, "--keyint", 1), 2, "fields of 3 GoPs"),
        ((1, "absent.y4m"), 1, "absent.y4m"),
    ],
)
def test_bad_requests_get_one_line(bench, clip, arguments, status, words):
    code, _, log = bench(*(clip if argument == "CLIP" else argument for argument in arguments))
    assert code == status and words in log and log.count("\n") == 1
