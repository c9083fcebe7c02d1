"""A tiny GoP through every stage, from its frames to its packets, on a model that a device holds."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from d2gvcodec.encoder.encode_gop import encode_gop
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.native import library
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train import fit
from d2gvcodec.train.native_stepper import NativeStepper
from d2gvcodec.train.recipe import PRESETS
from d2gvcodec.train.torch_stepper.sample import sample_frames
from d2gvcodec.train.triton_stepper import Blocks, TritonStepper, meshes, stepper
from d2gvcodec.train.triton_stepper.memory import Resident

pytestmark = pytest.mark.skipif(library.best() is None, reason="the C kernels are not built")


def encode(monkeypatch, frames, open_stepper=fit.open_stepper, **effort):
    monkeypatch.setitem(PRESETS, "medium", replace(PRESETS["medium"], epochs=0, **effort))
    monkeypatch.setattr(fit, "open_stepper", open_stepper)
    return encode_gop(frames, Settings(keyint=len(frames), crf=22, cut_range=2))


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


def test_the_loop_keeps_no_reference_to_what_a_device_holds(monkeypatch):
    frames, effort = sample_frames(VideoFormat(30, 22), 5), {"extra_steps": 200, "steps_per_round": 8}
    lent = encode(monkeypatch, frames, lambda device, *rest: Borrowing(library.best(), *rest), **effort)
    assert lent.primitives > 5
    assert lent.packets == encode(monkeypatch, frames, **effort).packets


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from lanes that are masked out
def test_the_triton_kernels_train_stages_as_well_as_the_c_kernels(monkeypatch):
    def in_triton(device, frames, model, recipe, team):
        return TritonStepper("cpu", frames, model, recipe, Blocks(256, 1024, 256, 512))

    frames = sample_frames(VideoFormat(22, 18, chroma="mono"), 2)
    effort = {"extra_steps": 12, "steps_per_round": 2, "sowing_effort": 1, "seeding_until": 0.3}
    found, wanted = encode(monkeypatch, frames, in_triton, **effort), encode(monkeypatch, frames, **effort)
    assert found.errors[-1, 0] < 0.5 * np.var([frame.planes[0] for frame in frames]) * 2 * 22 * 18
    assert found.errors[-1, 0] == pytest.approx(wanted.errors[-1, 0], rel=0.1)
    assert sum(map(len, found.packets)) == pytest.approx(sum(map(len, wanted.packets)), rel=0.1)
