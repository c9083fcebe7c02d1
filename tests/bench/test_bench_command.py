import json
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest

from d2gvcodec.bench import plots
from d2gvcodec.bench.cache import Cache
from d2gvcodec.bench.ffmpeg import choose
from d2gvcodec.bench.ours import Encode, Ours
from d2gvcodec.bench.parts import crops, default, small
from d2gvcodec.bench.process import ToolError
from d2gvcodec.bench.rivals import SVT_AV1, X264, X265
from d2gvcodec.bench.run import PARTS
from d2gvcodec.bench.scoring import Scorer
from d2gvcodec.bench.tables import table
from d2gvcodec.cli.bench import PART_NAMES, bench
from d2gvcodec.cli.common import run
from d2gvcodec.encoder.settings import DEFAULT_CRF
from tests.promises.interface import keys_of, recorded

QUICK = ("--preset", "fast", "--crf", "22,34", "--cut-crf", "22", "--timed-crf", "22", "--keyint", "4")
QUICK += ("--threads", "2", "--jobs", "2", "--code-name", "test")


def d2gv_bench(*arguments, **environment):
    command = [sys.executable, "-m", "d2gvcodec.cli.bench", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def folder(drifting_y4m, tmp_path_factory):
    try:
        for rival in X264, X265, SVT_AV1:
            choose(None, rival.library, rival.version_in)
    except ToolError as error:
        pytest.skip(str(error))
    folder = tmp_path_factory.mktemp("results")
    parts = "rivals,cost,size,cuts,crops,svc,ladder,small"
    d2gv_bench(drifting_y4m, "-o", folder, *QUICK, "--parts", parts, "--rivals", "x264,x265,SVT-AV1")
    return folder


@pytest.fixture(scope="module")
def parts(folder):
    return {name: clips["drift"] for name, clips in json.loads((folder / "results.json").read_text())["parts"].items()}


def test_sizes_are_those_of_real_files(folder, parts):
    small, large = parts["size"]["points"]
    assert (small["crf"], large["crf"]) == (34, 22)
    assert small["psnr"] < large["psnr"]
    assert {small["bytes"], large["bytes"]} <= {path.stat().st_size for path in folder.glob("cache/streams/*/stream")}


def test_the_json_has_the_keys_of_release_1(folder):
    results = json.loads((folder / "results.json").read_text())
    gone = set(recorded()["json_keys"]["d2gv-bench"]) - keys_of(results)
    excused = (".parts.svc", ".versions.libvpx") if "VP9-SVC" in results["missing"] else ()
    assert {key for key in gone if not key.startswith(excused)} == set()


def test_every_part_can_be_named():
    assert tuple(PARTS) == PART_NAMES


def test_the_parts_share_three_encodes(folder):
    streams = [path.read_bytes() for path in folder.glob("cache/streams/*/stream")]
    assert sum(stream.startswith(b"D2GV") for stream in streams) == 3


def test_the_cut_file_ends_at_the_whole_one(parts):
    rungs, layers = parts["cuts"]["rungs"], parts["cuts"]["layers"]
    assert [rung["bytes"] for rung in rungs] == [rungs[0]["bytes"] // divisor for divisor in (1, 2, 4, 8)]
    assert layers[-1] == {"bytes": rungs[0]["bytes"], "psnr": rungs[0]["psnr"]}
    assert layers[0]["psnr"] < rungs[0]["psnr"]
    assert [rung["psnr"] for rung in parts["cost"]["rungs"]] == [rung["psnr"] for rung in rungs]
    assert [times["crf"] for times in parts["cuts"]["cpu_seconds"]] == [22]


def test_no_cut_is_shorter_than_the_header(folder, clip):
    cache = Cache(folder / "cache")
    ours = Ours(cache, Scorer(cache, None), "fast", "test")
    stream = ours.encode(clip, Encode(22), keyint=4, threads=1)
    shortest = ours.cut_bytes(stream, stream.bytes)
    assert ours.measure(stream, prefix=shortest).psnr > 10
    with pytest.raises(ToolError, match="header"):
        ours.measure(stream, prefix=shortest - 1)


def test_keep_auto_reads_no_more_than_the_file_and_is_no_better(parts):
    [file] = parts["small"]["files"]
    at_scale_4 = next(scale for scale in file["scales"] if scale["scale"] == 4)
    assert 0 < file["auto"]["bytes"] <= file["bytes"]
    assert file["psnr"] - 3 < file["auto"]["psnr"] <= at_scale_4["drawn"]["psnr"]


def test_a_watched_file_knows_how_far_it_was_read_and_not_how_far_it_was_sought():
    file = small.WatchedFile(bytes(100))
    file.seek(0, os.SEEK_END)
    file.seek(10)
    file.readinto(bytearray(20))
    file.seek(0)
    assert (len(file.read(5)), file.reached) == (5, 30)


def test_the_sheet_shows_each_picture_sample_for_sample(folder, parts):
    sheet, [_, whole] = crops.load(folder / "crops.png"), parts["crops"]["pairs"]
    ours = crops.load(folder / "cache" / whole["ours"]["picture"])
    left = 3 * (crops.CROP_SIZE[0] + plots.GAP)
    assert (sheet[plots.LABEL_ROWS :, left:][:64, :96] == ours).all()


def test_the_crop_is_where_the_codecs_err_most():
    source = np.zeros((300, 400, 3), np.uint8)
    one, other = source.copy(), source.copy()
    one[0, 0], one[100, 110], other[291, 397] = 7, 8, 8
    assert crops.hardest_box(source, one, other) == (110, 100, 288, 192)


def test_no_rung_is_too_narrow_for_x265(parts):
    assert [rung["size"][0] for rung in parts["ladder"]["rungs"]] == [96, 96, 64, 64, 64, 64]


def test_the_table_and_the_plot_are_written(folder, parts):
    ratio, report = parts["size"]["rivals"]["x264"]["bd_ratio"]["psnr"], (folder / "results.md").read_text()
    assert f"| drift | {ratio:.2f} / " in report
    assert f"| x265 | slow | {json.loads((folder / 'results.json').read_text())['versions']['x265']}" in report
    assert all(cv2.imread(str(folder / name)).std() > 10 for name in ("size.png", "cost.png"))


def test_a_second_run_names_missing_rivals_and_encodes_nothing(drifting_y4m, folder, parts, tmp_path):
    (tmp_path / "imageio_ffmpeg.py").write_text("raise ImportError")
    without_tools = {"PATH": str(tmp_path), "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    before = {path: path.stat().st_mtime_ns for path in folder.glob("cache/streams/*/stream")}
    done = d2gv_bench(drifting_y4m, "-o", tmp_path, *QUICK, "--cache", folder / "cache", **without_tools)
    for name in ("x264", "x265", "SVT-AV1", "VVenC", "VP9-SVC", "VMAF"):
        assert f"warning: {name} is left out" in done.stderr
        assert f"{name} is left out" in done.stdout
    again = json.loads((tmp_path / "results.json").read_text())["parts"]
    no_vmaf = {"vmaf": None, "vmaf_neg": None}
    assert again["size"]["drift"] == {"points": [point | no_vmaf for point in parts["size"]["points"]], "rivals": {}}
    assert {path: path.stat().st_mtime_ns for path in folder.glob("cache/streams/*/stream")} == before


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["absent.y4m"], 1, "absent.y4m: is not a file"),
        (["tiny.y4m"], 1, "is 2x2"),
        (["a/in.y4m", "b/in.y4m"], 2, "two clips are named in"),
        (["tiny.y4m", "--parts", "size,colour"], 2, "colour"),
        (["tiny.y4m", "--crf", "20,nan"], 2, "nan"),
        (["tiny.y4m", "--threads", "2", "--jobs", "3"], 2, "a thread for each job"),
        (["tiny.y4m", "--rivals", "mpeg2"], 2, "mpeg2"),
        (["tiny.y4m", "--cut-crf", "64"], 2, "64"),
        (["tiny.y4m", "--ffmpeg", "absent"], 1, "absent: is not a program"),
        (["tiny.y4m", "--compare-presets", "fast"], 2, "add speed"),
    ],
)
def test_bad_input_gets_one_line(arguments, status, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.y4m").write_bytes(b"YUV4MPEG2 W2 H2 F25:1\nFRAME\n" + bytes(6))
    with pytest.raises(SystemExit) as stop:
        run(bench, arguments)
    [line] = capsys.readouterr().err.splitlines()
    assert (stop.value.code, message in line) == (status, True)


def test_a_clips_name_stays_text_in_a_table():
    assert table("", ["Clip"], [["<b>a|b\n*c*"]]).endswith(r"| \<b\>a\|b \*c\* |")


def test_the_default_quality_is_the_encoders_own_and_its_mean_is_arithmetic(make_bench):
    assert default.encodes(make_bench().plan) == [Encode(DEFAULT_CRF, preset="medium")]
    results = {
        name: {"crf": 20, "vmaf": vmaf, "vmaf_neg": None, "psnr": 40, "psnr_y": 39, "bitrate": 1e6}
        for name, vmaf in {"a": 100, "b": 50, "screen": 1}.items()
    }
    assert "| Mean | 75.0 | n/a | 40.0 | 39.0 | 1,000.0 |\n| screen | 1.0 |" in default.tables(results, ["screen"])[0]
