"""A tiny GoP through every stage, from its frames to its scene, on a model that a device holds."""

import os
from functools import partial

import numpy as np
import pytest
import torch

from d2gvcodec.native import library
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train import fit
from d2gvcodec.train.goal import Goal
from d2gvcodec.train.native_stepper import NativeStepper
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.team import Team
from d2gvcodec.train.torch_stepper.sample import sample_frames
from d2gvcodec.train.triton_stepper import Blocks, TritonStepper, meshes, stepper
from d2gvcodec.train.triton_stepper.memory import Resident

pytestmark = pytest.mark.skipif(library.best() is None, reason="the C kernels are not built")


def train(frames, open_stepper, **effort):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit, "open_stepper", lambda device, *rest: open_stepper(*rest))
        fitted = fit.fit(frames, Goal(22, cut_range=2), Recipe(epochs=0, **effort), Team(1), lambda share: None)
    assert len(fitted.stages) == 2 and len(fitted.scene.corrections) > 0
    return fitted


class Borrowing(NativeStepper):
    """Takes the arrays away after its steps, as the GPU does, and spoils the host's old copies."""

    def run(self, steps):
        super().run(steps)
        model = self._model
        held = [(model, name) for name in stepper.TRAINED]
        held += [(mesh, name) for mesh in model.meshes for name in meshes.TRAINED]
        for owner, name in held * bool(steps):
            resident, old = Resident(owner, name, torch.device("cpu")), getattr(owner, name)
            resident.refresh()
            resident.borrow()
            old.reshape(-1).view(np.uint8)[:] = 255


def test_the_loop_keeps_no_reference_to_what_a_device_holds():
    frames = sample_frames(VideoFormat(30, 22), 5)
    lent, plain = (
        train(frames, partial(kind, library.best()), extra_steps=200, steps_per_round=8)
        for kind in (Borrowing, NativeStepper)
    )
    assert np.array_equal(lent.scene.primitives.centre, plain.scene.primitives.centre)
    assert np.array_equal(lent.errors, plain.errors)


@pytest.mark.skipif(not os.environ.get("D2GV_LONG_TESTS"), reason="takes a minute; set D2GV_LONG_TESTS=1")
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from lanes that are masked out
def test_the_triton_kernels_train_stages_as_the_c_kernels_do():
    def in_triton(frames, model, recipe, team):
        return TritonStepper("cpu", frames, model, recipe, Blocks(256, 1024, 256, 512))

    frames = sample_frames(VideoFormat(22, 18, chroma="mono"), 2)
    effort = {"extra_steps": 60, "steps_per_round": 6, "sowing_effort": 1, "rate": 0.3}
    found, wanted = (train(frames, each, **effort) for each in (in_triton, partial(NativeStepper, library.best())))
    assert found.errors[0] < 0.5 * np.var([frame.planes[0] for frame in frames])
    assert found.errors[0] == pytest.approx(wanted.errors[0], rel=0.05)
    assert len(found.scene) == pytest.approx(len(wanted.scene), abs=1)
