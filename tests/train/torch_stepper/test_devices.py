"""Choosing a device and its stepper, with a made-up GPU."""

import re
import subprocess
import sys
import warnings
from types import SimpleNamespace

import pytest
import torch

from d2gvcodec.cli.check_training import check_and_time
from d2gvcodec.cli.common import run
from d2gvcodec.errors import D2gvWarning, OptionError
from d2gvcodec.native import library
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train import devices
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.team import Team
from d2gvcodec.train.torch_stepper import TorchStepper, check, timing
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model

FORMAT = VideoFormat(16, 16)


class Faulty(TorchStepper):
    """The twin, with a fault or without."""

    def __init__(self, *arguments, picture_factor=1.0, gradient_factor=1.0, error=None):
        super().__init__(*arguments)
        self.picture_factor, self.gradient_factor, self.error = picture_factor, gradient_factor, error

    def run(self, steps):
        if self.error:
            raise self.error
        super().run(steps)
        self._model.moments["first"][:, 3] *= self.gradient_factor

    def residual(self, frame):
        return [self.picture_factor * planes for planes in super().residual(frame)]


@pytest.fixture
def plug_in(monkeypatch):
    """Makes up a GPU that is the twin with the given faults, and takes `seconds` where a core takes one."""
    open_stepper, check_stepper, checks = devices.open_stepper, check.check_stepper, []

    def plug(seconds=0.1, **faults):
        def opening(device, frames, model, recipe, team):
            return (
                Faulty(frames, model, recipe, **faults)
                if device == "cuda"
                else open_stepper(device, frames, model, recipe, team)
            )

        def timing_of(opener, format, *rest):
            stepper = opener(sample_frames(FORMAT, 2), sample_model(FORMAT, 2, 5), Recipe())
            return seconds if isinstance(stepper, Faulty) else 1.0

        monkeypatch.setattr(devices, "_has_nvidia_gpu", lambda: True)
        monkeypatch.setattr(devices, "CUDA_PACKAGE", "torch")
        monkeypatch.setattr(devices, "open_stepper", opening)
        monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
        monkeypatch.setattr(check, "check_stepper", lambda opener: checks.append("check") or check_stepper(opener))
        monkeypatch.setattr(timing, "seconds_for_a_step", timing_of)
        return checks

    devices._cuda_fault.cache_clear()
    yield plug
    devices._cuda_fault.cache_clear()


@pytest.mark.parametrize("seconds, faster", [(0.5, "cuda"), (2.0, "cpu")])
def test_a_sound_gpu_is_checked_once_and_auto_takes_the_faster(plug_in, seconds, faster):
    checks = plug_in(seconds)
    assert [devices.choose_device(name) for name in ("cpu", "auto", "cuda")] == ["cpu", faster, "cuda"]
    assert checks == ["check"]


def test_a_step_is_timed_for_a_moment_and_not_its_start():
    clock = SimpleNamespace(now=0.0)

    def run(steps):
        clock.now += 0.01 * len(steps) + 30 * (clock.now == 0)

    seconds = timing.seconds_for_a_step(lambda *unused: SimpleNamespace(run=run), FORMAT, 5, lambda: clock.now)
    assert seconds == pytest.approx(0.01)
    assert timing.MOMENT < clock.now - 30 < 2 * timing.MOMENT


@pytest.mark.parametrize(
    "faults, reason",
    [
        ({"picture_factor": 1.02}, "differs from the reference"),
        ({"gradient_factor": 1.05}, "gradient differs"),
        ({"gradient_factor": float("nan")}, "gradient differs"),
        ({"error": RuntimeError("no kernel image\nfor this device")}, r"RuntimeError: no kernel image\)"),
    ],
)
def test_a_faulty_gpu_is_one_warning_or_an_error(plug_in, faults, reason):
    plug_in(**faults)
    with pytest.warns(D2gvWarning, match=f"{reason}.*training on the CPU") as caught:
        assert devices.choose_device("auto") == "cpu"
    assert len(caught) == 1
    with pytest.raises(OptionError, match=f"^--device cuda: .*{reason}"):
        devices.choose_device("cuda")


def test_a_torch_without_cuda_is_named(plug_in, monkeypatch):
    plug_in()
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.warns(D2gvWarning, match="needs a CUDA build"):
        assert devices.choose_device("auto") == "cpu"


@pytest.mark.parametrize(
    "name, value, reason",
    [("_has_nvidia_gpu", lambda: False, "no NVIDIA GPU"), ("CUDA_PACKAGE", "not_installed", "`cuda` extra")],
)
def test_auto_is_silent_without_a_gpu_or_the_extra(plug_in, monkeypatch, name, value, reason):
    checks = plug_in()
    monkeypatch.setattr(devices, name, value)
    with warnings.catch_warnings(action="error"):
        assert devices.choose_device("auto") == "cpu"
    with pytest.raises(OptionError, match=reason):
        devices.choose_device("cuda")
    assert checks == []


def test_an_unknown_device_is_refused():
    with pytest.raises(OptionError, match="no device 'tpu'"):
        devices.choose_device("tpu")


@pytest.mark.skipif(devices._has_nvidia_gpu() or not library.available(), reason="this machine needs torch")
def test_training_on_the_cpu_does_not_import_torch():
    script = """
import sys, numpy
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.scene import Scene
from d2gvcodec.train import devices, model, recipe, team
scene, frame = Scene.flat(8, 8, 1, (0, 0, 0)), Frame((numpy.zeros((8, 8), "u1"),), VideoFormat(8, 8, chroma="mono"))
start = model.Model(scene.sheets, scene.meshes, numpy.ones((1, 4)), 0, 0)
stepper = devices.open_stepper(devices.choose_device("auto"), [frame], start, recipe.Recipe(), team.Team(1))
print(type(stepper).__name__, "torch" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "NativeStepper False\n"


def test_the_reference_path_trains_in_torch(monkeypatch):
    monkeypatch.setenv(library.CHOICE_VARIABLE, "reference")
    stepper = devices.open_stepper("cpu", sample_frames(FORMAT, 2), sample_model(FORMAT, 2, 5), Recipe(), Team(1))
    assert isinstance(stepper, TorchStepper)


def test_the_owners_command_checks_and_times(capsys):
    with pytest.raises(SystemExit, match="0"):
        run(check_and_time, ["--device", "cpu", "--size", "32x24", "--primitives", "20"])
    assert re.search(r"picture: \S+ from the reference.*\ncpu: [\d.]+ ms for a step\n$", capsys.readouterr().out)


def test_the_owners_command_fails_on_a_faulty_gpu(plug_in, capsys):
    plug_in(picture_factor=1.02)
    with pytest.raises(SystemExit, match="2"):
        run(check_and_time, [])
    assert "the GPU failed its check" in capsys.readouterr().err
