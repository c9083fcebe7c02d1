import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest
import stand_in

from d2gvcodec.encoder import pipeline


@pytest.fixture
def coder(tmp_path_factory, monkeypatch):
    return stand_in.StandIn(tmp_path_factory.mktemp("stand-in")).install(monkeypatch.setattr)


@pytest.fixture
def clip(tmp_path):
    """Twenty frames: four GoPs at the key interval that `encode` and `start` give."""
    path = tmp_path / "in.y4m"
    path.write_bytes(stand_in.y4m(stand_in.make_frames(20)))
    return path


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.d2gv"


@pytest.fixture
def encode(coder):
    return partial(pipeline.encode, keyint=5, threads=1, device="cpu")


@pytest.fixture
def expected(encode, clip, coder, tmp_path_factory):
    """The bytes of an encode of `clip` that nothing disturbed."""
    path = tmp_path_factory.mktemp("expected") / "out.d2gv"
    encode(clip, path)
    (coder.folder / "log").unlink()
    return path.read_bytes()


@pytest.fixture
def spawn():
    """Starts Python processes that do not outlive the test."""
    with ExitStack() as processes:

        def spawn(*arguments, **options):
            process = processes.enter_context(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
            processes.callback(process.kill)
            return process

        yield spawn


@pytest.fixture
def start(coder, spawn):
    """Starts d2gv-encode, with the stand-in, in a process group of its own."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = (stand_in.__file__, coder.folder, "--keyint", 5, "--device", "cpu")
    return partial(spawn, *command, process_group=0, **pipes)
