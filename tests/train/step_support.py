"""Holds another stepper to the C kernels."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.model import Direction
from d2gvcodec.train.native_stepper import NativeStepper
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.team import Team
from d2gvcodec.train.torch_stepper import TorchStepper
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model
from tests.native.kernel_support import assert_close

RECIPE = replace(
    Recipe(),
    area_bits=0.02,
    path_pace=0.7,
    life_pace=1.3,
    colour_pace=0.9,
    mesh_pace=1.1,
    correction_pace=0.8,
    rough_gradients=False,
)
FORMAT, FRAMES = VideoFormat(70, 53), 12
FORMATS = [
    FORMAT,
    VideoFormat(33, 50, chroma="444", depth=10),
    VideoFormat(51, 26, chroma="422", siting="left", depth=16),
    VideoFormat(40, 24, chroma="mono"),
    VideoFormat(1, 1),
]
EVERY_DIRECTION = sum(1 << direction for direction in Direction)
each_format = pytest.mark.parametrize("format", FORMATS, ids=lambda each: f"{each.width}x{each.height}-{each.chroma}")


def native_stepper(library, format, model):
    return NativeStepper(library, sample_frames(format, len(model.lighting)), model, RECIPE, Team(1))


def twin_stepper(format, model):
    return TorchStepper(sample_frames(format, len(model.lighting)), model, RECIPE)


def warm_model(library, format=FORMAT, frames=FRAMES, count=200):
    """With moments in place, so that a move is a smooth function of its gradient."""
    model = sample_model(format, frames, count)
    native_stepper(library, format, model).run([Step(frame % frames, 0.02) for frame in range(2 * FRAMES)])
    return model


def state_of(model):
    state = {name: model.parameters[name] for name in model.parameters.dtype.names if name != "kind"}
    state |= {f"{name} {way.name}": model.moments[name][:, way] for name in ("first", "second") for way in Direction}
    for index, mesh in enumerate(model.meshes):
        state |= {f"levels {index}": mesh.coefficients, f"visits {index}": mesh.visits}
        state |= {f"momentum {index}": mesh.first_moments[..., :2], f"curvature {index}": mesh.first_moments[..., 2:]}
        state |= {f"noise {index}": mesh.second_moments[..., :2]}
    return state | {
        "background": model.lighting[:, :3],
        "gain": model.lighting[:, 3],
        "corrections": model.anchors["level"],
    }


def compare_steps(library, format, model, steps, other=twin_stepper):
    """Compares the changes, not the values, which would agree even if nothing moved. Returns the native model."""
    native, twin = copy.deepcopy(model), copy.deepcopy(model)
    native_stepper(library, format, native).run(steps)
    other(format, twin).run(steps)
    for (name, before), found, wanted in zip(
        state_of(model).items(), state_of(native).values(), state_of(twin).values(), strict=True
    ):
        rounding = 4e-7 * len(steps) * np.abs(before)
        change = wanted - before
        assert_close(change + (found - wanted) - np.clip(found - wanted, -rounding, rounding), change, 2e-3, name)
    return native
