"""Chooses the device that trains. Torch is imported only where it is going to be used."""

import ctypes
import functools
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib.util import find_spec
from typing import TYPE_CHECKING

from d2gvcodec.errors import D2gvError, D2gvWarning, OptionError
from d2gvcodec.picture import Frame
from d2gvcodec.train.goal import DEVICE_NAMES

if TYPE_CHECKING:
    from d2gvcodec.train.model import Model
    from d2gvcodec.train.recipe import Recipe
    from d2gvcodec.train.stepper import Stepper
    from d2gvcodec.train.team import Team

CUDA_PACKAGES = ("gsplat", "triton")
CUDA_ERROR_NO_DEVICE = 100


def choose_device(name: str) -> str:
    """Returns "cpu" or "cuda"."""
    if name not in DEVICE_NAMES:
        raise OptionError(f"there is no device {name!r} to train on")
    if name == "cpu" or (name == "auto" and cuda_absence()):
        return "cpu"
    fault = cuda_absence() or _cuda_fault()
    if fault and name == "cuda":
        raise OptionError(f"--device cuda: {fault}; use --device cpu")
    if fault:
        warnings.warn(f"{fault}; training on the CPU", D2gvWarning, stacklevel=2)
    return "cpu" if fault else "cuda"


def open_stepper(device: str, frames: Sequence[Frame], model: "Model", recipe: "Recipe", team: "Team") -> "Stepper":
    """`device` comes from `choose_device`."""
    from d2gvcodec.native import library
    from d2gvcodec.train.native_stepper import NativeStepper

    if device == "cpu" and (kernels := library.best()):
        return NativeStepper(kernels, frames, model, recipe, team)

    from d2gvcodec.train.torch_stepper import TorchStepper

    return TorchStepper(device, frames, model, recipe)


def cuda_absence() -> str | None:
    """What this machine lacks, found without torch."""
    if not _has_nvidia_gpu():
        return "there is no NVIDIA GPU with a Linux driver"
    if missing := [package for package in CUDA_PACKAGES if not find_spec(package)]:
        return f"the `cuda` extra is not installed (no {' or '.join(missing)})"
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

        from d2gvcodec.train.torch_stepper import check

        with warnings.catch_warnings(action="ignore"):
            if not torch.cuda.is_available():
                return f"torch {torch.__version__} cannot use the GPU, and needs a CUDA build that suits the driver"
            with redirect_stdout(sys.stderr):  # gsplat prints while it builds its extension
                check.check_device("cuda")
    except Exception as error:  # the driver, a compiler or a library may each fail in its own way
        reason = str(error) if isinstance(error, D2gvError) else f"{type(error).__name__}: {error}"
        return f"the GPU failed its check ({reason.splitlines()[0][:200]})"
    return None
