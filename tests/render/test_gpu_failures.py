"""Real failures of the device's process. Each is an error or a warning here, and never the end of this process."""

import multiprocessing
import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import pytest
from render_cases import FORMATS, scene_of

from d2gvcodec import render
from d2gvcodec.errors import D2gvWarning
from d2gvcodec.render import gpu, open_renderer
from d2gvcodec.render.gpu import device, race
from d2gvcodec.render.gpu.device import DeviceError
from d2gvcodec.render.gpu.painter import GpuPainter
from d2gvcodec.render.gpu.self_check import CASES, largest_difference

SCENE, FORMAT = scene_of(0), FORMATS[0]
ON_CPU = open_renderer("cpu").prepare(SCENE, FORMAT).paint(1)
ANY_ADAPTER = "find = driver.find_adapter; driver.find_adapter = lambda software: find(True)"
# The self-check submits twice for each case, so the first frame after it meets the loss, on which wgpu aborts.
LOST_AT_SUBMIT = f"""
import itertools
from wgpu.backends.wgpu_native import GPUQueue
submit, calls = GPUQueue.submit, itertools.count()
def faulty(queue, commands):
    if next(calls) == {2 * len(CASES)}:
        queue._device.destroy()
    submit(queue, commands)
GPUQueue.submit = faulty
"""


@pytest.fixture
def plug_in(gpu_renderer, monkeypatch):
    """Lets `auto` take the tests' device for hardware, in a fresh process that first runs the given code."""
    monkeypatch.setattr(render, "may_have_gpu", lambda: True)
    monkeypatch.setattr(gpu, "_opened", {})
    prelude = device.PRELUDE
    yield lambda code="": monkeypatch.setattr(device, "PRELUDE", f"{prelude}{ANY_ADAPTER}\n{code}")
    for renderer in filter(None, gpu._opened.values()):
        renderer.device.close()


@pytest.fixture
def auto_frames(monkeypatch):
    """Draws with `auto`, whose every leg lasts one frame, until the GPU has had its trial."""
    clock = iter(range(10**9))
    monkeypatch.setattr(race, "perf_counter", lambda: next(clock))

    def draw(format=FORMAT):
        auto = open_renderer("auto")
        painter = auto.prepare(SCENE, format)
        frames = [painter.paint(1)]
        wait([auto.opening])
        return frames + [painter.paint(1) for _ in range(4)] + [auto.prepare(SCENE, format).paint(1)]

    return draw


def test_auto_goes_on_after_the_device_is_lost_at_submit(plug_in, auto_frames, capfd):
    plug_in(LOST_AT_SUBMIT)
    with pytest.warns(D2gvWarning, match="^the GPU .* failed: .*wgpuQueueSubmit.*lost.*on the CPU instead$") as told:
        frames = auto_frames()
    assert len(told) == 1
    assert [largest_difference(frame, ON_CPU) for frame in frames] == [0] * 6
    assert capfd.readouterr() == ("", "")


def test_a_named_gpu_that_is_lost_fails_every_frame_in_flight_and_is_opened_afresh(plug_in):
    plug_in(LOST_AT_SUBMIT)
    painter = open_renderer("gpu").prepare(SCENE, FORMAT)
    plug_in()
    with ThreadPoolExecutor(4) as pool:
        errors = [frame.exception() for frame in [pool.submit(painter.paint, 1) for _ in range(6)]]
    assert all(isinstance(error, DeviceError) and "lost" in str(error) for error in errors)
    assert largest_difference(open_renderer("gpu").prepare(SCENE, FORMAT).paint(1), ON_CPU) <= 1


def test_a_device_that_hangs_is_given_up(plug_in, monkeypatch):
    plug_in("import time; driver.find_adapter = lambda software: time.sleep(600)")
    monkeypatch.setattr(device, "PATIENCE_SECONDS", 0.05)
    with pytest.raises(DeviceError, match=r"cannot start: it gave no answer in 0\.05 seconds"):
        device.Device(software=False)


def test_a_driver_that_crashes_as_it_starts(plug_in, auto_frames):
    plug_in("import os; driver.find_adapter = lambda software: os.abort()")
    with pytest.warns(D2gvWarning, match="the GPU cannot start: its process.*on the CPU instead"):
        assert largest_difference(auto_frames()[-1], ON_CPU) == 0


def test_a_device_that_draws_wrongly_is_not_used(gpu_renderer, plug_in, auto_frames, monkeypatch):
    paint, closed = GpuPainter.paint, []
    monkeypatch.setattr(gpu, "Device", lambda software: gpu_renderer.device)
    monkeypatch.setattr(gpu_renderer.device, "close", lambda: closed.append(True))
    monkeypatch.setattr(GpuPainter, "paint", lambda painter, time: paint(painter, time + 0.1))
    with pytest.warns(D2gvWarning, match="fails its self-check.*on the CPU instead") as told:
        assert max(largest_difference(frame, ON_CPU) for frame in auto_frames()) == 0
    assert len(told) == len(closed) == 1


def test_a_picture_too_large_for_the_device(plug_in, auto_frames):
    plug_in("driver.Driver.largest_buffer = property(lambda self: 100_000, lambda self, size: None)")
    with pytest.warns(D2gvWarning, match="buffers of 100000 bytes.*on the CPU instead"):
        frames = auto_frames(replace(FORMAT, width=4000))
    assert max(largest_difference(frame, frames[0]) for frame in frames) == 0


def test_no_device_is_an_error_only_when_named(plug_in, auto_frames):
    plug_in("driver.find_adapter = lambda software: None")
    with pytest.raises(DeviceError, match="no GPU was found"):
        open_renderer("gpu")
    with warnings.catch_warnings(action="error"):
        assert largest_difference(auto_frames()[-1], ON_CPU) == 0


def test_auto_leaves_a_software_device_alone(gpu_renderer):
    from d2gvcodec.render.gpu.driver import HARDWARE, find_adapter

    adapter = find_adapter(software=False)
    assert adapter is None or adapter.info["adapter_type"] in HARDWARE


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_painter_works_on_both_sides_of_a_fork(gpu_renderer):
    painter = gpu_renderer.prepare(SCENE, FORMAT)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(largest_difference(painter.paint(1), ON_CPU) > 1)
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0
    assert largest_difference(painter.paint(1), ON_CPU) <= 1
