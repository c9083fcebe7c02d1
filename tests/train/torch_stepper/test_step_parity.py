"""A native step and its torch twin leave the same model."""

import copy

import numpy as np
import pytest
import torch

from d2gvcodec.native.records import OFFSET, SHAPE
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.model import Direction
from d2gvcodec.train.native_stepper import NativeStepper
from d2gvcodec.train.parts import ROWS_IN_A_PART
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.torch_stepper import TorchStepper
from d2gvcodec.train.torch_stepper.sample import sample_model
from tests.native.kernel_support import assert_close, each_library, random_shapes
from tests.train.step_support import (
    EVERY_DIRECTION,
    FORMAT,
    FRAMES,
    compare_steps,
    each_format,
    native_stepper,
    state_of,
    twin_stepper,
    warm_model,
)


@each_library
@each_format
def test_a_step(library, format):
    model = warm_model(library, format)
    after = compare_steps(library, format, model, [Step(8, 0.1, thrift=0.7, lighting_rate=0.3)])
    assert [name for name, value in state_of(after).items() if np.array_equal(value, state_of(model)[name])] == []


@each_library
def test_the_first_step_of_all(library):
    compare_steps(library, FORMAT, sample_model(FORMAT, FRAMES, 200), [Step(7, 0.1, thrift=0.0)])


@each_library
def test_steps_in_a_row_at_ends_and_anchors(library):
    steps = [Step(frame, 0.05, lighting_rate=0.1) for frame in (0, 6, 11, 9, 5, 5)]
    compare_steps(library, FORMAT, warm_model(library), steps)


@each_library
@pytest.mark.parametrize("frames, count", [(1, 50), (2, 50), (5, 0), (3, 2 * ROWS_IN_A_PART)])
def test_short_empty_and_crowded_gops(library, frames, count):
    format = VideoFormat(256, 128) if count > ROWS_IN_A_PART else FORMAT
    compare_steps(library, format, warm_model(library, format, frames, count), [Step(frames - 1, 0.1, lighting_rate=1)])


@each_library
def test_what_is_frozen_stays(library):
    model, generator = warm_model(library), np.random.default_rng(1)
    model.frozen[:] = generator.integers(EVERY_DIRECTION + 1, size=len(model))
    model.frozen[::4] = EVERY_DIRECTION
    model.frozen[1::4] = EVERY_DIRECTION - (1 << Direction.SHIFT_ACROSS)
    for mesh in model.meshes:
        mesh.free_tiers[:] = generator.integers(len(mesh.step_indices), size=len(mesh.free_tiers))
    twin, steps = copy.deepcopy(model), [Step(8, 0.1), Step(3, 0.1)]
    twin_stepper(FORMAT, twin).run(steps)
    for after in (twin, compare_steps(library, FORMAT, model, steps)):
        assert (after.parameters[::4] == model.parameters[::4]).all()
        was, now = model.parameters[1::4], after.parameters[1::4]
        assert [name for name in was.dtype.names if (was[name] != now[name]).any()] == ["centre"]
        coarsest = slice(model.layout.tiers[0]["offset"][-1], None)
        assert np.array_equal(after.meshes[0].coefficients[:, coarsest], model.meshes[0].coefficients[:, coarsest])


@each_library
def test_a_long_stride_meets_the_bounds_of_scales_and_lives(library):
    model = warm_model(library)
    after = compare_steps(library, FORMAT, model, [Step(8, 30.0)]).parameters
    assert np.isclose(np.diff(after["life"]), 1).any() and np.diff(after["life"]).min() > 0.9999
    assert (after["log_across"] == after["log_across"].min()).sum() > 1


@each_library
def test_a_folded_mesh(library):
    model = warm_model(library)
    model.meshes[0].coefficients *= 25
    unfolded = native_stepper(library, FORMAT, model).pose(model.parameters, model.sheet, 11)["unfolded"]
    assert (unfolded == 0).any() and ((unfolded > 0) & (unfolded < 1)).any()
    compare_steps(library, FORMAT, model, [Step(11, 0.1, lighting_rate=0.1)])


@each_library
def test_a_step_under_a_field(library, monkeypatch):
    model, found, wanted = warm_model(library), [], []
    offsets = np.random.default_rng(0).normal((0, 0, 0, 0, 0, 1), 0.3, (len(model), 6)).astype(np.float32)
    monkeypatch.setattr(
        NativeStepper, "_offsets_of", lambda _, __, rows, frame: offsets[: len(rows)].view(OFFSET)[:, 0]
    )
    monkeypatch.setattr(TorchStepper, "_offsets_of", lambda _, centres, frame: torch.tensor(offsets[: len(centres)]))
    monkeypatch.setattr(NativeStepper, "_learn_offsets", found.append)
    monkeypatch.setattr(TorchStepper, "_learn_offsets", wanted.append)
    compare_steps(library, FORMAT, model, [Step(8, 0.1, lighting_rate=0.1)])
    for name in OFFSET.names:
        assert_close(found[0][name], wanted[0].contiguous().numpy().view(OFFSET)[:, 0][name], 1e-3, name)


@each_library
def test_a_watched_step_leaves_the_residual_that_it_saw(library):
    model = warm_model(library)
    before = native_stepper(library, FORMAT, model).residual(7)
    for stepper in (native_stepper(library, FORMAT, copy.deepcopy(model)), twin_stepper(FORMAT, model)):
        stepper.run([Step(7, 0.5, lighting_rate=0.5, watched=True)])
        assert_close(stepper.residual(7)[0], before[0], 2e-4)
        stepper.run([])
        assert np.abs(stepper.residual(7)[0] - before[0]).max() > 1


@each_library
@each_format
def test_what_seeding_asks(library, format):
    model = warm_model(library, format)
    native, twin = native_stepper(library, format, model), twin_stepper(format, model)
    for found, wanted in zip(native.residual(7), twin.residual(7), strict=True):
        assert_close(found, wanted, 2e-4)
    others = sample_model(format, FRAMES, 60, seed=1)
    found, wanted = (stepper.pose(others.parameters, others.sheet, 10) for stepper in (native, twin))
    for name in SHAPE.names:
        assert_close(found[name], wanted[name], 1e-4, name)
    shapes = random_shapes(2, format.width, format.height, 60)
    shapes["unfolded"][::7] = 0
    assert_close(native.correlate(shapes, 10), twin.correlate(shapes, 10), 2e-4)
