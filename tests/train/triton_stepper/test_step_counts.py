"""What a step asks of a GPU, counted. The kernels do not run, so the pictures can be of real size."""

import weakref
from collections import Counter

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from triton.runtime.interpreter import InterpretedFunction

from d2gvcodec.bitstream.header import MAX_PIXELS
from d2gvcodec.errors import D2gvError
from d2gvcodec.native.layout import Octaves
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene.grid import grids
from d2gvcodec.train import lending
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model
from d2gvcodec.train.triton_stepper import TritonStepper, memory

SMALL = VideoFormat(64, 48)


class Counts(TorchDispatchMode):
    """Kernels and torch operations are launches, unless the operation only views or allocates."""

    def __init__(self):
        super().__init__()
        self.launches, self.bytes = Counter(), Counter()

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        if not operation.is_view and "empty" not in operation.__name__:
            self.launches[operation.__name__] += 1
        return operation(*arguments, **options or {})


@pytest.fixture
def counts(monkeypatch):
    counts, upload, download = Counts(), memory.upload, memory.download
    monkeypatch.setattr(InterpretedFunction, "run", lambda kernel, *_, **__: counts.launches.update([kernel.__name__]))
    monkeypatch.setattr(memory, "upload", lambda array, *to: counts.bytes.update(up=array.nbytes) or upload(array, *to))
    monkeypatch.setattr(memory, "download", lambda tensor: counts.bytes.update(down=tensor.nbytes) or download(tensor))
    return counts


def stepper_for(device, format, count):
    model = sample_model(format, 4, count)
    return TritonStepper(device, sample_frames(format, 1) * 4, model, Recipe()), model


def octaves_of(format):
    return len(Octaves(grids(format.width, format.height, format)[0]).grids)


def test_a_step_is_at_most_50_launches_and_never_waits(counts):
    """Meta tensors have no values, so whatever waited for one would fail."""
    format = VideoFormat(1920, 1080)
    stepper, _ = stepper_for("meta", format, 100_000)
    counts.bytes.clear()
    with counts:
        for frame in range(4):
            stepper.run([Step(frame, 0.1, lighting_rate=0.1)])
    assert counts.launches.total() == 4 * 32
    assert not counts.bytes and not any("copy" in name for name in counts.launches)

    # Only the octaves add launches, and the largest square picture has the most.
    assert counts.launches["merge_octave"] == counts.launches["spread_errors"] == 4 * (octaves_of(format) - 1)
    side = int(MAX_PIXELS**0.5)
    assert 32 + 2 * (octaves_of(VideoFormat(side, side)) - octaves_of(format)) <= 50
    with pytest.raises(D2gvError, match="meta tensor"):
        stepper.residual(0)


def test_reading_the_model_uploads_nothing_and_fetches_only_what_is_read(counts):
    stepper, model = stepper_for("cpu", SMALL, 1000)
    counts.bytes.clear()
    stepper.run([Step(0, 0.1)])
    assert len(model.norms) == len(model.norms) == 1000
    stepper.run([Step(1, 0.1)])
    assert counts.bytes == {"down": 64 * 1000}


def test_pruning_and_seeding_leave_the_moments_the_anchors_and_the_meshes_on_the_device(counts):
    stepper, model = stepper_for("cpu", SMALL, 1000)
    model.moments["first"][:, 0] = model.parameters["angle"]  # marks each one's own
    stepper.run([Step(0, 0.1)])
    counts.bytes.clear()
    seeds = sample_model(SMALL, 4, 50, seed=1)
    seeds.parameters["angle"] = 0
    model.add(seeds.parameters, seeds.sheet)
    model.prune(2.0, 2000)
    stepper.run([Step(1, 0.1)])
    assert 500 < len(model) < 1000
    assert counts.bytes == {"down": 64 * 1000, "up": (64 + 4 * 4) * len(model)}  # parameters, and four integers
    assert np.array_equal(model.moments["first"][:, 0], model.parameters["angle"])


def test_the_devices_memory_goes_with_the_model(counts):
    stepper, model = stepper_for("cpu", SMALL, 10)
    stepper.run([Step(0, 0.1)])
    moments = weakref.ref(lending.borrower_of(model, "moments"))
    del stepper, model
    assert moments() is None


@pytest.mark.parametrize(
    "error, message",
    [
        (torch.cuda.OutOfMemoryError("CUDA out of memory"), "the GPU ran out of memory"),
        (RuntimeError("CUDA error: launch failure\nAdvice"), r"^the GPU failed \(CUDA error: launch failure\); "),
    ],
)
def test_a_full_or_lost_gpu_is_a_clear_error_wherever_it_shows(counts, monkeypatch, error, message):
    def fail(*arguments, **options):
        raise error

    stepper, model = stepper_for("cpu", SMALL, 10)
    stepper.run([Step(0, 0.1)])
    monkeypatch.setattr(InterpretedFunction, "run", fail)
    monkeypatch.setattr(memory, "download", fail)
    for action in (lambda: stepper.run([Step(0, 0.1)]), lambda: stepper.residual(1), lambda: model.norms):
        with pytest.raises(D2gvError, match=message):
            action()
