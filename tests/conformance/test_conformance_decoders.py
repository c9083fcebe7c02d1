"""Each decoder passes every vector, and a slightly wrong one does not."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from conformance.run import VECTORS, Failure, check, check_symbols, compare, read_y4m
from conformance.sound import sound_digest
from conformance.symbols import digest_line, valid_packets
from d2gvcodec.cli.common import run
from d2gvcodec.cli.decode import decode
from d2gvcodec.render.gpu.driver import find_adapter

FOLDERS = sorted(path.parent for path in VECTORS.glob("*/vector.json"))
OURS = [sys.executable, "-m", "d2gvcodec.cli.decode", "--device", "cpu"]
JAVASCRIPT = ["node", str(VECTORS.parent / "decode.mjs")]
WRONG = [sys.executable, str(Path(__file__).with_name("wrong_decoder.py"))]


def run_runner(decoder, *arguments, **environment):
    command = [sys.executable, VECTORS.parent / "run.py", "--decoder", shlex.join(decoder), *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def assert_passes_all(done):
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"{len(FOLDERS)} of {len(FOLDERS)} passed" in done.stdout


def faults_in_this_process(monkeypatch, device):
    """The runner's checks on d2gv-decode, without a new process, and so new shaders, for each vector."""

    def call(command, timeout):
        with pytest.raises(SystemExit) as end:
            run(decode, command)
        return subprocess.CompletedProcess(command, end.value.code, "", "")

    monkeypatch.setattr("conformance.run._call", call)
    results = [check(folder, ["--device", device]) for folder in FOLDERS]
    return {result.name: result.fault for result in results if result.fault}


def test_the_set_is_large_and_light():
    assert len(FOLDERS) >= 25
    assert sum(path.stat().st_size for path in VECTORS.glob("*/*")) < 3_000_000


def test_the_cpu_decoder():
    assert_passes_all(run_runner(OURS, D2GV_KERNELS=""))


def test_the_reference_decoder(monkeypatch):
    monkeypatch.setenv("D2GV_KERNELS", "reference")
    assert faults_in_this_process(monkeypatch, "cpu") == {}


def test_the_gpu_decoder(monkeypatch):
    if not os.environ.get("CI") and find_adapter(software=True) is None:
        pytest.skip("needs a GPU, or a software device such as lavapipe")
    assert faults_in_this_process(monkeypatch, "gpu") == {}


@pytest.mark.skipif(not shutil.which("node") and not os.environ.get("CI"), reason="needs Node.js")
def test_the_javascript_decoder():
    digests = [word for option in ("--symbols", "--sound") for word in (option, shlex.join([*JAVASCRIPT, option]))]
    assert_passes_all(run_runner(JAVASCRIPT, *digests))


def test_our_sound():
    digests = list(VECTORS.glob("*/sound.txt"))
    assert len(digests) >= 8
    for digest in digests:
        assert "".join(sound_digest(digest.with_name("stream.d2gv"))) == digest.read_text(), digest


def test_a_decoder_that_finds_no_sound_fails():
    assert "the digest has ''" in check(VECTORS / "sound-stereo", OURS, sound=[sys.executable, "-c", ""]).fault


def test_our_symbols():
    for digest in VECTORS.glob("*/symbols.txt"):
        assert "".join(map(digest_line, valid_packets(digest.with_name("stream.d2gv")))) == digest.read_text(), digest


@pytest.mark.parametrize(
    ("mistake", "vector", "fault"),
    [
        ("darker", "format-444", "the mean difference"),  # by an eighth of a level, so no sample is out by two
        ("gaussian", "encoded-default", "difference"),
        ("filter", "scale-down", "difference"),
        ("ramp", "syntax-longest-gop", "difference"),
        ("silent", "damage-packet", "exit status 0, not 3"),
    ],
)
def test_a_slightly_wrong_decoder_fails(mistake, vector, fault):
    done = run_runner([*WRONG, mistake], vector)
    assert done.returncode == 1 and "FAIL" in done.stdout and fault in done.stdout


def test_the_same_decoder_passes_without_a_mistake():
    symbols = shlex.join([sys.executable, str(VECTORS.parent / "symbols.py")])
    assert run_runner([*WRONG, "none"], "--symbols", symbols, "format-444").returncode == 0


def test_a_wrong_digest_fails():
    digest = (VECTORS / "format-444/symbols.txt").read_text()
    for wrong in ("", digest.replace("0 1 ", "0 2 "), digest + "1 0 1 00000000\n"):
        with pytest.raises(Failure, match="digest"):
            check_symbols(wrong, digest)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda data: data[:-1], "not whole"),
        (lambda data: data[: data.rindex(b"FRAME\n")], "2 frames, not 3"),
        (lambda data: data.replace(b"F25:1", b"F24:1"), "tag F"),
        (lambda data: data.replace(b"C420mpeg2", b"C420jpeg"), "tag C"),
        (lambda data: b"", "not Y4M"),
    ],
)
def test_an_output_of_the_wrong_shape_fails(spoil, fault):
    data = (VECTORS / "format-420-left/expected.y4m").read_bytes()
    with pytest.raises(Failure, match=fault):
        compare("", read_y4m(spoil(data)), read_y4m(data), {"largest": 1, "mean": 0.05})


def test_one_sample_that_is_out_by_two_fails():
    data = (VECTORS / "format-444/expected.y4m").read_bytes()
    result = compare("", read_y4m(data[:-1] + bytes([data[-1] ^ 2])), read_y4m(data), {"largest": 1, "mean": 0.05})
    assert (result.largest, result.fault) == (2, "the largest difference is above 1")


@pytest.mark.parametrize(
    ("decoder", "fault"),
    [
        (["no-such-decoder"], "cannot run"),
        ([sys.executable, "-c", ""], "no output"),
        ([sys.executable, "-c", "import sys; sys.exit('no')"], "exit status 1, not 0: no"),
    ],
)
def test_a_decoder_that_does_nothing_fails(decoder, fault):
    assert fault in check(VECTORS / "size-1x1", decoder).fault


def test_a_decoder_that_hangs_fails():
    hanging = [sys.executable, "-c", "import time; time.sleep(60)"]
    assert "no end" in check(VECTORS / "size-1x1", hanging, timeout=0.2).fault
