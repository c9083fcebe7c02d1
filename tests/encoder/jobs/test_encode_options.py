import json
import math
import os
from fractions import Fraction

import numpy as np
import pytest
from stand_in import make_frames

from d2gvcodec.bitstream.header import read_header
from d2gvcodec.cli.common import run
from d2gvcodec.cli.encode import encode_command
from d2gvcodec.encoder.settings import EncodeOptions
from d2gvcodec.errors import D2gvError, InputError, OptionError


@pytest.fixture
def command(coder, capfdbinary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as exit:
            run(encode_command, ["--keyint", "5", "--threads", "1", "--device", "cpu", *map(str, arguments)])
        out, err = capfdbinary.readouterr()
        return exit.value.code, out, err.decode().splitlines()

    return command


@pytest.mark.parametrize(
    "options",
    [
        {"crf": -0.1},
        {"crf": 63.1},
        {"crf": math.nan},
        {"crf": "28"},
        {"crf": True},
        {"bitrate": 0},
        {"bitrate": "fast"},
        {"primitives": 0},
        {"primitives": 10**9},
        {"crf": 0, "bitrate": "1M"},
        {"bitrate": "1M", "primitives": 5},
        {"preset": "placebo"},
        {"keyint": 0},
        {"keyint": 1025},
        {"keyint": 2.5},
        {"skip": -1},
        {"skip": None},
        {"frames": 0},
        {"threads": 0},
        {"device": "gpu"},
        {"cluster": ""},
    ],
    ids=str,
)
def test_a_bad_option_is_named_and_nothing_is_written(encode, clip, output, options):
    with pytest.raises(OptionError, match=next(iter(options))):
        encode(clip, output, **options)
    assert os.listdir(clip.parent) == [clip.name]


@pytest.mark.parametrize(
    ("rate", "preset", "keyint"),
    [(25, "medium", 50), ("30000/1001", "fast", 60), (1000, "slow", 1024), ("1/10", "medium", 1), (25, "paper", 10)],
)
def test_default_key_interval(rate, preset, keyint):
    assert EncodeOptions(preset=preset).settings(Fraction(rate), "cpu").keyint == keyint


def test_options_reach_each_gop(encode, coder, clip, output):
    encode(clip, output, crf=np.int64(0), preset="slow", keyint=np.int32(20))
    encode(clip, output, primitives=7, keyint=20, overwrite=True)
    first, second = (call["settings"] for call in coder.calls())
    assert (first["crf"], first["preset"], first["keyint"], first["primitives"]) == (0, "slow", 20, None)
    assert (second["crf"], second["preset"], second["primitives"]) == (22, "medium", 7)


@pytest.mark.parametrize(
    ("options", "starts", "frames"),
    [({"skip": 3, "frames": 6}, [3, 8], 6), ({"skip": 19}, [19], 1), ({"skip": 12, "frames": 10**30}, [12, 17], 8)],
)
def test_skip_and_frames(encode, coder, clip, output, options, starts, frames):
    assert encode(clip, output, **options).frames == frames
    assert coder.started() == starts


def test_skipping_everything_is_an_error(encode, clip, output):
    with pytest.raises(InputError, match="ends after frame 20"):
        encode(clip, output, skip=20)
    assert os.listdir(clip.parent) == [clip.name]


def test_the_result_describes_the_file(encode, output):
    result = encode(make_frames(12), output, fps=30, crf=20)
    header = read_header(output.read_bytes())
    assert (header.gop_frames, header.format.rate) == ((5, 5, 2), 30)
    assert (result.width, result.height, result.frames, result.gops, result.crf) == (16, 16, 12, 3, 20)
    assert result.size == output.stat().st_size
    assert result.bitrate == pytest.approx(8 * result.size * 30 / 12)
    assert result.psnr == pytest.approx(header.layers[-1].psnr, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "taken"}, "exists already"),
        ({"output": "in.y4m", "overwrite": True}, "is the input"),
        ({"output": "missing/out.d2gv"}, "does not exist"),
        ({"output": "blocked"}, "in the way"),
        ({"output": "out", "recon": "taken"}, "exists already"),
        ({"output": "out", "recon": "in.y4m", "overwrite": True}, "is the input"),
        ({"output": "out", "recon": "./out"}, "both"),
    ],
)
def test_unusable_outputs_are_refused_before_training(encode, coder, clip, monkeypatch, options, message):
    monkeypatch.chdir(clip.parent)
    for name in ("taken", "blocked.work"):
        (clip.parent / name).write_text("mine")
    before = {path: path.read_bytes() for path in clip.parent.iterdir()}
    with pytest.raises(D2gvError, match=message):
        encode(clip, **options)
    assert coder.calls() == []
    assert {path: path.read_bytes() for path in clip.parent.iterdir()} == before


@pytest.mark.parametrize("name", ["x" * 255, "-a b:%d.d2gv", "видео.d2gv"], ids=["long", "marks", "cyrillic"])
def test_awkward_output_names(encode, clip, expected, name):
    encode(clip, clip.parent / name)
    assert (clip.parent / name).read_bytes() == expected


def test_command_names_its_output_and_reports_it(command, clip, expected):
    status, out, lines = command(clip.name)
    assert (status, out) == (0, b"")
    assert clip.with_suffix(".d2gv").read_bytes() == expected
    summary = f"d2gv-encode: in.d2gv: 20 frames of 16x16, {len(expected)} bytes, {len(expected) / 100:.1f} kbit/s, PSNR"
    assert lines[-1].startswith(summary)
    assert command(clip.name) == (1, b"", ["d2gv-encode: in.d2gv: exists already; -y overwrites it"])
    assert command(clip.name, "-y", "--quiet") == (0, b"", [])


def test_numbered_pictures_are_named_after_their_folder(command, tmp_path):
    import cv2

    (tmp_path / "shot").mkdir()
    cv2.imwrite(str(tmp_path / "shot" / "001.png"), np.zeros((8, 8, 3), np.uint8))
    assert command("shot/%03d.png")[0] == 0
    assert read_header((tmp_path / "shot.d2gv").read_bytes()).gop_frames == (1,)


def test_fps_gives_the_source_its_rate_and_keeps_every_picture(command, clip, output):
    assert command(clip, "-o", output, "--fps", "30000/1001", "--quiet") == (0, b"", [])
    header = read_header(output.read_bytes())
    assert (header.format.rate, sum(header.gop_frames)) == (Fraction(30000, 1001), 20)


def test_json_is_alone_on_standard_output(command, clip, expected):
    status, out, _ = command(clip, "--json")
    assert (status, json.loads(out)["size"], json.loads(out)["frames"]) == (0, len(expected), 20)


@pytest.mark.parametrize(
    "arguments",
    [
        "-",
        "in.y4m --crf 64",
        "in.y4m --crf x",
        "in.y4m --crf 9 --bitrate 1M",
        "in.y4m --fps 0",
        "in.y4m -o - --json",
        "in.y4m -o /dev/stdout --json",
        "in.y4m -o - --recon /dev/fd/1",
    ],
)
def test_wrong_usage_gets_one_line(command, clip, arguments):
    status, out, lines = command(*arguments.split())
    assert (status, out, len(lines)) == (2, b"", 1)


def test_pipes_give_the_same_stream(start, clip, expected):
    process = start("-", "-o", "-", "--threads", 2, cwd=clip.parent)
    assert process.communicate(clip.read_bytes())[0] == expected
    assert process.returncode == 0
    assert os.listdir(clip.parent) == [clip.name]


def test_a_closed_pipe_is_a_quiet_exit(start, clip):
    process = start(clip, "-o", "-", "--threads", 1, "--quiet")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_standard_output_may_be_in_append_mode(start, clip, output, expected, name):
    output.write_bytes(b"before")
    with output.open("ab") as file:
        assert start(clip, "-o", name, "--threads", 1, stdout=file).wait() == 0
    assert output.read_bytes() == b"before" + expected


@pytest.mark.parametrize("options", [{}, {"bitrate": "100k"}])
def test_progress_rises_to_one(encode, clip, output, options):
    shares = []
    encode(clip, output, progress=shares.append, **options)
    known = [share for share in shares if share is not None]
    assert known == sorted(known)
    assert (known[0], known[-1]) == (0, 1)
    assert len(set(known)) >= 8


def test_progress_is_unknown_while_the_length_is(encode, output):
    shares = []
    encode(iter(make_frames(10)), output, progress=shares.append)
    assert set(shares[:-1]) == {None}
    assert shares[-1] == 1
