"""d2gv-decode and d2gv-info as a user meets them."""

import json
import os
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

import d2gvcodec
from d2gvcodec.cli import progress
from d2gvcodec.cli.common import run
from d2gvcodec.cli.decode import decode
from d2gvcodec.cli.info import info
from d2gvcodec.media import open_source
from tests.streams import Gop, changed, drawable_gops, filled, reader_of, stream_of
from tests.web_server import serving

GOPS = drawable_gops([3, 2])
STREAM = stream_of(GOPS, d2gvcodec.VideoFormat(32, 24, aspect=Fraction(1)))
ENDLESS = stream_of([Gop(1024, [b""])] * 1000)
DAMAGED = changed(STREAM, STREAM.index(filled(GOPS[1])[1]))
DECODE = [sys.executable, "-m", "d2gvcodec.cli.decode"]


@pytest.fixture(autouse=True)
def clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clip.d2gv").write_bytes(STREAM)
    return Path("clip.d2gv")


@pytest.fixture
def call(capsysbinary):
    def call(command, *arguments):
        device = ["--device", "cpu"] if command is decode else []
        with pytest.raises(SystemExit) as stop:
            run(command, [*device, *arguments])
        out, err = capsysbinary.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, lines=err.decode().splitlines())

    return call


def test_the_default_output_is_named_by_its_size(call, clip):
    result = call(decode, "clip.d2gv", "--scale", "2", "--keep", "0.6")
    assert (result.status, result.out) == (0, b"")
    assert result.lines[-1].endswith(f"5 frames of 16x12, from {len(STREAM) * 6 // 10} of {len(STREAM)} bytes")
    with open_source("clip.16x12.y4m") as written, d2gvcodec.open(clip, keep=0.6, device="cpu") as video:
        for found, wanted in zip(written, video.frames(scale=2), strict=True):
            assert [plane.tolist() for plane in found.planes] == [plane.tolist() for plane in wanted.planes]


def test_rate_aspect_and_choice_of_frames_reach_the_output(call):
    result = call(decode, "clip.d2gv", "-o", "-", "--size", "16x24", "--fps", "50", "--skip", "7", "--quiet")
    assert {b"W16", b"H24", b"F50:1", b"A2:1"} <= set(result.out.split(b"\n")[0].split())
    assert (result.status, result.out.count(b"FRAME\n"), result.lines) == (0, 3, [])


def test_each_budget_flag_changes_the_pictures(call):
    half = len(STREAM) // 2
    flags = [["--keep", "0.5"], ["--bytes", str(half)], ["--bitrate", str(half * 40)], ["--keep-primitives", "0.1"], []]
    keep, size, bitrate, primitives, whole = (call(decode, "clip.d2gv", "-o", "-", *flag).out for flag in flags)
    assert keep == size == bitrate
    assert len({keep, primitives, whole}) == 3


def test_a_pipe_cut_by_head_equals_keep_and_torch_stays_out(call):
    command = [sys.executable, "-X", "importtime", *DECODE[1:], "-", "-o", "-", "--device", "cpu"]
    piped = subprocess.run(command, input=STREAM[: len(STREAM) * 7 // 10], capture_output=True, check=True)
    assert piped.stdout == call(decode, "clip.d2gv", "-o", "-", "--keep", "0.7").out
    imported = {line.split("|")[-1].strip() for line in piped.stderr.decode().splitlines()}
    assert "numpy" in imported
    assert not imported & {"torch", "av", "cv2", "scipy", "wgpu", "urllib3", "tqdm"}


def test_an_address_names_an_output_in_the_current_folder(call):
    with serving(STREAM) as server:
        assert call(decode, f"{server.root}/a/..%2F..%2Fmy%20film.d2gv").status == 0
    assert Path("my film.32x24.y4m").read_bytes() == call(decode, "clip.d2gv", "-o", "-").out


@pytest.mark.parametrize(
    ("data", "words"), [(DAMAGED, "frames 3 to 4"), (STREAM + b"x", "other data")], ids=["", "end"]
)
def test_damage_gives_every_frame_a_warning_and_status_3(call, clip, data, words):
    clip.write_bytes(data)
    decoded, described = call(decode, "clip.d2gv", "-o", "out.y4m", "-q"), call(info, "clip.d2gv", "--json")
    for name, result in ("d2gv-decode", decoded), ("d2gv-info", described):
        (line,) = result.lines
        assert result.status == 3
        assert line.startswith(f"{name}: warning: clip.d2gv: ") and words in line
    assert Path("out.y4m").read_bytes().count(b"FRAME\n") == 5
    assert json.loads(described.out)["damaged"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["gone\nfor good.d2gv"], 1, r"gone\nfor good.d2gv: cannot read: No such file"),
        ([__file__], 1, "not a d2gv stream"),
        (["clip.d2gv", "--bytes", "10"], 1, "clip.d2gv: --bytes 10 is less than the header, which needs"),
        (["clip.d2gv", "-o", "clip.d2gv", "-y"], 1, "is the input"),
        (["clip.d2gv", "-o", "nowhere/out.y4m"], 1, "does not exist"),
        (["clip.d2gv", "-o", "/dev/full"], 1, "No space left"),
        ([], 2, "Missing argument"),
        (["clip.d2gv", "--sclae", "2"], 2, "--sclae"),
        (["clip.d2gv", "--scale", "nan"], 2, "--scale is a ratio"),
        (["clip.d2gv", "--size", "99999x2"], 2, "past the limit"),
        (["clip.d2gv", "--keep", "60"], 2, "from 0 to 1"),
        (["clip.d2gv", "--keep", "1", "--bitrate", "5k"], 2, "--keep and --bitrate cannot be used together"),
        (["clip.d2gv", "--bitrate", "fast"], 2, "such as 500k"),
        (["clip.d2gv", "--skip", "5"], 2, "the video has 5 frames"),
    ],
)
def test_a_failure_is_one_line_and_leaves_nothing(call, clip, arguments, status, words):
    if "/dev/full" in arguments and not os.path.exists("/dev/full"):
        pytest.skip("this system has no /dev/full")
    result = call(decode, *arguments)
    (line,) = result.lines
    assert (result.status, result.out) == (status, b"")
    assert line.startswith("d2gv-decode: ") and words in line
    assert (os.listdir(), clip.read_bytes()) == (["clip.d2gv"], STREAM)


def test_an_existing_output_needs_y(call):
    output = Path("out.y4m")
    output.write_text("mine")
    assert (call(decode, "clip.d2gv", "-o", "out.y4m").status, output.read_text()) == (1, "mine")
    assert (call(decode, "clip.d2gv", "-o", "out.y4m", "-y").status, output.read_bytes()[:9]) == (0, b"YUV4MPEG2")


def start(*arguments):
    return subprocess.Popen(
        [*DECODE, "--device", "cpu", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def test_a_closed_output_pipe_is_a_quiet_exit(clip):
    clip.write_bytes(ENDLESS)
    with start("clip.d2gv", "-o", "-") as process:
        assert process.stdout.read(9) == b"YUV4MPEG2"
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(("stop", "said"), [(signal.SIGINT, b"d2gv-decode: interrupted\n"), (signal.SIGTERM, b"")])
def test_a_signal_ends_a_wait_for_the_server_and_leaves_nothing(stop, said):
    with serving(STREAM) as server:
        server.stalls_from = 3  # the first request for packets
        with start(server.address) as process:
            assert server.stalled.wait(30)
            assert len(os.listdir()) == 2
            process.send_signal(stop)
            assert (process.wait(10), process.stderr.read()) == (128 + stop, said)
    assert os.listdir() == ["clip.d2gv"]


@pytest.mark.parametrize("command", [decode, info])
def test_help_and_version(call, command):
    helped, version = call(command, "--help"), call(command, "--version")
    assert (helped.status, version.status) == (0, 0)
    assert b"Examples:" in helped.out
    assert version.out.decode() == f"{command.name} {d2gvcodec.__version__}\n"


def test_info_gives_the_places_to_cut(call, clip):
    facts = json.loads(call(info, "clip.d2gv", "--json").out)
    expected = {"width": 32, "height": 24, "frames": 5, "gop_frames": [3, 2], "aspect": "1:1", "damaged": False}
    assert expected.items() <= facts.items()
    assert facts["layers"][0]["start"] == facts["header_bytes"] == reader_of(STREAM).header_bytes
    assert facts["layers"][-1]["end"] == facts["bytes"] == len(STREAM) == facts["bitrate"] / 40
    clip.write_bytes(STREAM[: facts["layers"][0]["end"] + 1])
    result = call(info, "clip.d2gv")
    first, second, *_ = result.out.decode().split("PSNR\n")[1].splitlines()
    assert (result.status, first.split()[1]) == (0, str(facts["layers"][0]["end"]))
    assert second.endswith("cut short")


def test_info_fetches_only_the_header(call):
    with serving(STREAM) as server:
        facts = json.loads(call(info, server.address, "--json").out)
    assert max(stop for _, stop in server.spans) == facts["header_bytes"]
    assert (facts["bytes"], facts["verified"]) == (len(STREAM), False)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    return clock


@pytest.mark.parametrize("quiet", [False, True])
def test_progress_in_a_log_is_a_few_plain_lines(clock, capsys, quiet):
    with progress.Progress("job", quiet=quiet) as report:
        for clock.now in range(1000):
            report(clock.now / 1000)
    lines = capsys.readouterr().err.splitlines()
    assert (len(lines), lines[:1]) == ((0, []) if quiet else (9, ["job: 10% done, 15:00 left"]))


def test_progress_on_a_terminal_is_a_bar_that_is_wiped(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.Progress("job") as report:
        clock.now = 4000
        report(0.5)
    shown = capsys.readouterr().err
    assert "| 50% done, 1:06:40 left" in shown
    assert shown.endswith("\r") and "\n" not in shown
