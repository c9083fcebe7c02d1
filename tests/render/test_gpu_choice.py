"""`auto` between two made-up devices, on a made-up clock."""

import subprocess
import sys
import threading
from concurrent.futures import wait
from types import SimpleNamespace

import pytest

from d2gvcodec.picture import VideoFormat
from d2gvcodec.render.gpu import auto, race
from d2gvcodec.render.gpu.auto import AutoRenderer

LARGE, SMALL = VideoFormat(1920, 1080), VideoFormat(160, 90)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    for module in (auto, race):
        monkeypatch.setattr(module, "perf_counter", lambda: clock.now)
    return clock


class Timed:
    """Its frames are its name. A large one takes `seconds`, and a small one `small`."""

    def __init__(self, clock, name, seconds, small=0.0, preparing=0.0):
        self.clock, self.name, self.preparing, self.seconds = clock, name, preparing, {LARGE: seconds, SMALL: small}

    def prepare(self, scene, format, filtered, region):
        def paint(time):
            self.clock.now += self.seconds[format]
            return self.name

        self.clock.now += self.preparing
        return SimpleNamespace(paint=paint)


def draw(renderer, frames, format=LARGE, gop=50):
    names = []
    for index in range(frames):
        if index % gop == 0:
            painter = renderer.prepare(None, format)
        names.append(painter.paint(0))
        if renderer.opening:
            wait([renderer.opening])
    return names


@pytest.mark.parametrize("gpu_seconds, winner, loser", [(0.005, "gpu", "cpu"), (0.03, "cpu", "gpu")])
def test_the_faster_draws_and_the_slower_has_only_its_trials(clock, gpu_seconds, winner, loser):
    names = draw(AutoRenderer(lambda: Timed(clock, "gpu", gpu_seconds), Timed(clock, "cpu", 0.02)), 12000)
    assert names[:30] == ["cpu"] * 30
    assert set(names[100:1000]) == {winner}
    assert 0 < names[100:].count(loser) < 0.01 * len(names)


def test_a_short_decode_never_starts_the_gpu(clock):
    renderer = AutoRenderer(pytest.fail, Timed(clock, "cpu", 0.02))
    assert draw(renderer, 12) == ["cpu"] * 12
    assert renderer.opening is None


def test_no_frame_waits_for_a_gpu_that_is_starting(clock):
    started = threading.Event()
    renderer = AutoRenderer(lambda: started.wait(60) and Timed(clock, "gpu", 0.001), Timed(clock, "cpu", 0.02))
    painter = renderer.prepare(None, LARGE)
    assert {painter.paint(0) for _ in range(100)} == {"cpu"}
    assert not renderer.opening.done()
    started.set()
    assert draw(renderer, 400)[-1] == "gpu"


def test_each_size_has_its_own_winner(clock):
    renderer = AutoRenderer(lambda: Timed(clock, "gpu", 0.005, small=0.004), Timed(clock, "cpu", 0.02, small=0.002))
    assert [draw(renderer, 600, format)[-1] for format in (LARGE, SMALL, LARGE)] == ["gpu", "cpu", "gpu"]


@pytest.mark.parametrize("gop, winner", [(1, "cpu"), (50, "gpu")])
def test_preparing_counts_as_often_as_it_is_done(clock, gop, winner):
    gpu, cpu = Timed(clock, "gpu", 0.005, preparing=0.3), Timed(clock, "cpu", 0.02, preparing=0.05)
    assert draw(AutoRenderer(lambda: gpu, cpu), 300, gop=gop)[-1] == winner


def test_frames_that_overlap_share_their_time(clock):
    contest = race.Race(lambda: False)
    leg = contest.leg
    with contest.timing_frame(leg), contest.timing_frame(leg):
        clock.now += 0.1
    clock.now += 5  # the caller is busy with the frames
    with contest.timing_frame(leg):
        clock.now += 0.05
    assert (leg.frames, leg.seconds) == (3, pytest.approx(0.15))


def test_auto_loads_no_wgpu_and_starts_no_process_before_it_draws():
    code = (
        "import sys, subprocess, d2gvcodec.render as render; subprocess.Popen = None; render.may_have_gpu = lambda: 1;"
        "sys.exit(render.open_renderer('auto').opening is not None or 'wgpu' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
