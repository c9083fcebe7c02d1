import json
import os
import subprocess
import sys

import cv2
import pytest

from d2gvcodec.bench.rivals import X264, X265
from d2gvcodec.bench.tables import table
from d2gvcodec.cli.bench import bench
from d2gvcodec.cli.common import run

QUICK = ("--preset", "fast", "--crf", "22,34", "--keyint", "4", "--threads", "2", "--jobs", "2", "--code-name", "test")


def d2gv_bench(*arguments, **environment):
    command = [sys.executable, "-m", "d2gvcodec.cli.bench", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def folder(drifting_y4m, tmp_path_factory):
    if reason := X264.missing() or X265.missing():
        pytest.skip(reason)
    folder = tmp_path_factory.mktemp("results")
    d2gv_bench(drifting_y4m, "-o", folder, *QUICK)
    return folder


@pytest.fixture(scope="module")
def parts(folder):
    return {name: clips["drift"] for name, clips in json.loads((folder / "results.json").read_text())["parts"].items()}


def test_sizes_are_those_of_real_files(folder, parts):
    small, large = parts["size"]["points"]
    assert (small["crf"], large["crf"]) == (34, 22)
    assert small["psnr"] < large["psnr"]
    assert {small["bytes"], large["bytes"]} <= {path.stat().st_size for path in folder.glob("cache/streams/*/stream")}


def test_the_cut_file_ends_at_the_whole_one(parts):
    whole, layers = parts["size"]["points"][-1], parts["cuts"]["layers"]
    assert layers[-1] == {"bytes": whole["bytes"], "psnr": whole["psnr"]}
    assert layers[0]["psnr"] < whole["psnr"]


def test_no_rung_is_too_narrow_for_x265(parts):
    assert [rung["size"][0] for rung in parts["ladder"]["rungs"]] == [96, 96, 64, 64, 64, 64]


def test_the_table_and_the_plot_are_written(folder, parts):
    ratio = parts["size"]["rivals"]["x264"]["bd_ratio"]["psnr"]
    assert f"| drift | {ratio:.2f} |" in (folder / "results.md").read_text()
    assert cv2.imread(str(folder / "size.png")).std() > 10


def test_a_second_run_names_missing_rivals_and_encodes_nothing(drifting_y4m, folder, parts, tmp_path):
    (tmp_path / "cache").symlink_to(folder / "cache")
    before = {path: path.stat().st_mtime_ns for path in folder.glob("cache/streams/*/stream")}
    done = d2gv_bench(drifting_y4m, "-o", tmp_path, *QUICK, PATH=str(tmp_path))
    for name in ("x264", "x265", "SVT-AV1", "VP9-SVC"):
        assert f"warning: {name} is left out" in done.stderr
        assert f"{name} is left out" in done.stdout
    again = json.loads((tmp_path / "results.json").read_text())["parts"]
    assert again["size"]["drift"] == {"points": parts["size"]["points"], "rivals": {}}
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
