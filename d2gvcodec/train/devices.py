"""Chooses the device that trains. Torch is imported only where it is going to be used."""

import ctypes
import functools
import time
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from d2gvcodec.errors import D2gvError, D2gvWarning, OptionError
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.train.goal import DEVICE_NAMES
from d2gvcodec.train.team import Team

if TYPE_CHECKING:
    from d2gvcodec.train.model import Model
    from d2gvcodec.train.recipe import Recipe
    from d2gvcodec.train.stepper import Stepper
    from d2gvcodec.train.torch_stepper.check import Opener

CUDA_PACKAGE = "triton"
CUDA_ERROR_NO_DEVICE = 100
USUAL_FORMAT = VideoFormat(1280, 720)
PIXELS_FOR_A_PRIMITIVE = 46  # in the clip that is timed


def choose_device(name: str) -> str:
    """Returns "cpu" or "cuda". For `auto`, the faster of the GPU and one core on a picture of the usual size."""
    if name not in DEVICE_NAMES:
        raise OptionError(f"there is no device {name!r} to train on")
    if name == "cuda" and (fault := cuda_absence() or _cuda_fault()):
        raise OptionError(f"--device cuda: {fault}; use --device cpu")
    if name != "auto":
        return name
    try:
        return "cuda" if not cuda_absence() and cuda_speedup(USUAL_FORMAT) > 1 else "cpu"
    except D2gvError as error:
        warnings.warn(describe_fallback(error), D2gvWarning, stacklevel=2)
        return "cpu"


def describe_fallback(error: BaseException) -> str:
    """The warning for a GPU that is given up. It replaces the error's own advice."""
    return f"{str(error).partition('; ')[0] or repr(error)}; training on the CPU"


def cuda_speedup(format: VideoFormat) -> float:
    """How many times as fast as one core the GPU takes a step. Raises D2gvError where it cannot be used."""
    if fault := _cuda_fault():
        raise D2gvError(fault)
    from d2gvcodec.train.torch_stepper.timing import seconds_for_a_step

    clip = format, format.width * format.height // PIXELS_FOR_A_PRIMITIVE + 1
    with Team(1) as team:
        on_core = seconds_for_a_step(opener("cpu", team), *clip, time.thread_time)  # other workers may be running
        return on_core / seconds_for_a_step(opener("cuda", team), *clip)


def opener(device: str, team: Team) -> "Opener":
    return lambda frames, model, recipe: open_stepper(device, frames, model, recipe, team)


def open_stepper(device: str, frames: Sequence[Frame], model: "Model", recipe: "Recipe", team: Team) -> "Stepper":
    """`device` comes from `choose_device`."""
    from d2gvcodec.native import library
    from d2gvcodec.train.native_stepper import NativeStepper

    if device == "cuda":
        from d2gvcodec.train.triton_stepper import TritonStepper

        return TritonStepper(device, frames, model, recipe)
    if kernels := library.best():
        return NativeStepper(kernels, frames, model, recipe, team)

    from d2gvcodec.train.torch_stepper import TorchStepper

    return TorchStepper(frames, model, recipe)


def cuda_absence() -> str | None:
    """What this machine lacks, found without torch."""
    if not _has_nvidia_gpu():
        return "there is no NVIDIA GPU with a Linux driver"
    if not find_spec(CUDA_PACKAGE):
        return f"the `cuda` extra is not installed (no {CUDA_PACKAGE})"
    return None


def _has_nvidia_gpu() -> bool:
    try:
        return ctypes.CDLL("libcuda.so.1").cuInit(0) != CUDA_ERROR_NO_DEVICE
    except OSError:
        return False


@functools.cache
def _cuda_fault() -> str | None:
    """Why the GPU cannot train, or None once it has passed its check."""
    try:
        import torch

        from d2gvcodec.train.torch_stepper.check import check_stepper

        with warnings.catch_warnings(action="ignore"), Team(1) as team:
            if not torch.cuda.is_available():
                return f"torch {torch.__version__} cannot use the GPU, and needs a CUDA build that suits the driver"
            check_stepper(opener("cuda", team))
    except Exception as error:  # the driver, a compiler or a library may each fail in its own way
        reason = str(error) if isinstance(error, D2gvError) else f"{type(error).__name__}: {error}"
        return f"the GPU failed its check ({reason.splitlines()[0].partition('; ')[0][:200]})"
    return None
