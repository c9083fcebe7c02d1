"""conformance/decode.mjs as a command. tests/conformance runs it on the vectors."""

import subprocess
import sys
from pathlib import Path

import pytest

CONFORMANCE = Path(__file__).parents[2] / "conformance"


@pytest.fixture
def decode(node):
    return lambda *arguments, **options: subprocess.run(
        [node, CONFORMANCE / "decode.mjs", *arguments], capture_output=True, **options
    )


def test_it_reads_the_same_symbols_from_a_new_encode(decode, short_stream):
    expected = subprocess.check_output([sys.executable, CONFORMANCE / "symbols.py", short_stream])
    assert decode("--symbols", short_stream).stdout == expected != b""


def test_pipes_and_the_default_name(decode, short_stream, tmp_path):
    data = short_stream.read_bytes()
    (tmp_path / "clip.d2gv").write_bytes(data)
    assert decode(tmp_path / "clip.d2gv", "--scale", "4", "--keep", "0.5").returncode == 0
    piped = decode("-", "-o", "-", "--size", "32x24", input=data[: len(data) // 2]).stdout
    assert piped == (tmp_path / "clip.32x24.y4m").read_bytes()
    assert piped.count(b"FRAME\n") == 10


def test_a_failure_is_one_line_and_leaves_nothing(decode, short_stream, tmp_path):
    kept, new = tmp_path / "kept.y4m", tmp_path / "new.y4m"
    kept.write_text("mine")
    cases = [
        ([short_stream, "-o", kept], 1),
        ([CONFORMANCE / "vectors" / "refuse-area" / "stream.d2gv", "-o", kept, "-y"], 1),
        ([tmp_path / "absent\n.d2gv", "-o", new], 1),
        ([short_stream, "-o", new, "--scale", "0"], 2),
        ([short_stream, "-o", new, "--keep", "0.5", "--bytes", "99"], 2),
        ([short_stream, "-o", new, "--skip", "10"], 2),
        ([short_stream, "-o", new, "--unknown"], 2),
    ]
    for arguments, status in cases:
        done = decode(*arguments)
        assert (done.returncode, len(done.stderr.splitlines())) == (status, 1), arguments
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "mine"
