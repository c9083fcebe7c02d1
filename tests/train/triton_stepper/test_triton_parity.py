"""The CUDA path, as far as it runs without a GPU: in Triton's interpreter, and through its compiler."""

import copy
import os
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from d2gvcodec.native import library as libraries
from d2gvcodec.native.records import SHAPE
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.torch_stepper.check import MOST_DIFFERENCE, check_stepper
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model
from d2gvcodec.train.triton_stepper import Blocks, TritonStepper
from tests.native.kernel_support import assert_close, random_shapes
from tests.train.step_support import (
    EVERY_DIRECTION,
    FORMAT,
    FORMATS,
    FRAMES,
    RECIPE,
    compare_steps,
    native_stepper,
    state_of,
    warm_model,
)

LIBRARY = libraries.best()
WIDE = Blocks(rows=256, samples=8192, footprints=512, footprint_samples=512)  # the interpreter pays for each operation
pytestmark = [
    pytest.mark.skipif(LIBRARY is None, reason="the C kernels are not built"),
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),  # from lanes that are masked out
]


def triton_stepper(format, model, blocks=WIDE):
    return TritonStepper("cpu", sample_frames(format, len(model.lighting)), model, RECIPE, blocks)


compare = partial(compare_steps, LIBRARY, other=triton_stepper)


def test_steps_in_a_row():
    model = warm_model(LIBRARY)
    after = compare(FORMAT, model, [Step(8, 0.1, thrift=0.7, lighting_rate=0.3), Step(6, 0.05, weight=2.0)])
    assert [name for name, value in state_of(after).items() if np.array_equal(value, state_of(model)[name])] == []


@pytest.mark.parametrize("format", FORMATS[2:], ids=lambda each: f"{each.width}x{each.height}-{each.chroma}")
def test_other_formats(format):
    compare(format, warm_model(LIBRARY, format, count=60), [Step(3, 0.1, lighting_rate=0.3)])


def test_work_that_is_split_among_many_programs():
    format, blocks = VideoFormat(40, 24, chroma="mono"), Blocks(8, 512, 4, 512, walkers=2)
    model = warm_model(LIBRARY, format, frames=2, count=14)
    compare(format, model, [Step(0, 0.1, lighting_rate=0.3)], other=partial(triton_stepper, blocks=blocks))


@pytest.mark.parametrize("frames, count", [(1, 20), (5, 0)])
def test_short_and_empty_gops(frames, count):
    format = VideoFormat(20, 12)
    compare(format, sample_model(format, frames, count), [Step(frames - 1, 0.1, thrift=0.0, lighting_rate=1)])


def test_a_long_stride_on_a_folded_mesh_with_much_frozen():
    model, generator = warm_model(LIBRARY), np.random.default_rng(1)
    model.meshes[0].coefficients *= 25
    model.frozen[1::4] = generator.integers(EVERY_DIRECTION + 1, size=len(model) // 4)
    model.frozen[::8] = EVERY_DIRECTION
    for mesh in model.meshes:
        mesh.free_tiers[:] = generator.integers(len(mesh.step_indices), size=len(mesh.free_tiers))
    compare(FORMAT, model, [Step(11, 30.0)])


def test_what_is_frozen_keeps_its_bits():
    format = VideoFormat(20, 12)
    model = sample_model(format, 3, 30)
    model.frozen[:] = EVERY_DIRECTION - 1  # all but the shift across
    before = copy.deepcopy(model).parameters
    triton_stepper(format, model).run([Step(2, 0.1)])
    assert [name for name in before.dtype.names if (before[name] != model.parameters[name]).any()] == ["centre"]


def test_what_seeding_asks_after_a_watched_step():
    model = warm_model(LIBRARY)
    native, fused = native_stepper(LIBRARY, FORMAT, copy.deepcopy(model)), triton_stepper(FORMAT, model)
    for stepper in (native, fused):
        stepper.run([Step(10, 0.1, watched=True)])
    for found, wanted in zip(fused.residual(10), native.residual(10), strict=True):
        assert_close(found, wanted, 2e-4)
    others = sample_model(FORMAT, FRAMES, 60, seed=1)
    found, wanted = (stepper.pose(others.parameters, others.sheet, 10) for stepper in (fused, native))
    for name in SHAPE.names:
        assert_close(found[name], wanted[name], 2e-4, name)
    shapes = random_shapes(2, FORMAT.width, FORMAT.height, 60)
    shapes["unfolded"][::7] = 0
    shapes["centre"][1:4] = [(np.nan, 5), (np.inf, 5), (-1e30, 1e30)]
    shapes["across"][4:7] = [(0, 0), (np.nan, 1), (np.inf, 0)]
    found = fused.correlate(shapes, 10)
    assert not found[:8].any()
    assert_close(found[8:], native.correlate(shapes[8:], 10), 2e-4)


def test_what_the_host_changes_between_runs_is_trained():
    """As between two stages: other primitives, anchors, steps, meshes and recipe."""
    format = VideoFormat(20, 12)
    models = [warm_model(LIBRARY, format, 3, 30) for _ in range(2)]
    for model, open_stepper in zip(models, (triton_stepper, partial(native_stepper, LIBRARY)), strict=True):
        stepper, seeds = open_stepper(format, model), sample_model(format, 3, 5, seed=1)
        stepper.run([Step(0, 0.1)])
        model.keep(np.arange(len(model)) % 3 > 0)
        model.add(seeds.parameters, seeds.sheet)
        model.set_steps(model.luma_step - 200, model.chroma_step - 200)
        model.anchors["level"][::2], model.lighting[2, 0], model.frozen[::5] = 0, 100, EVERY_DIRECTION
        model.meshes[0].coefficients[0] *= 2
        model.meshes[0].visits[:], model.layout.tiers[0]["step"][0] = 3, 0.5
        stepper.recipe = replace(RECIPE, colour_pace=3.0)
        stepper.run([Step(2, 0.1)])
    for (name, found), wanted in zip(state_of(models[0]).items(), state_of(models[1]).values(), strict=True):
        assert_close(found, wanted, 1e-3, name)


def test_the_check_of_a_device_passes_through_the_kernels():
    assert max(check_stepper(partial(TritonStepper, "cpu", blocks=WIDE)).values()) < MOST_DIFFERENCE / 10


def test_every_kernel_compiles_for_sm_86_and_only_once(tmp_path):
    environment = os.environ | {"TRITON_INTERPRET": "0", "TRITON_CACHE_DIR": str(tmp_path)}
    script = Path(__file__).with_name("compile_for_gpu.py")
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *kernels, for_deep_samples = done.stdout.split()
    assert (len(kernels), len(set(kernels)), for_deep_samples) == (14, 14, "subtract_source")
