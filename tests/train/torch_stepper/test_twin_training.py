"""A tiny GoP, trained from its frames to its packets by each stepper."""

from dataclasses import replace

import numpy as np
import pytest

from d2gvcodec.encoder.encode_gop import encode_gop
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.native import library
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.recipe import PRESETS
from d2gvcodec.train.torch_stepper.sample import sample_frames

FRAMES = sample_frames(VideoFormat(30, 22), 2)


@pytest.fixture
def encode(monkeypatch):
    def encode_with(kernels, steps, per_round):
        recipe = replace(PRESETS["medium"], epochs=0, extra_steps=steps, steps_per_round=per_round, sowing_effort=1)
        with monkeypatch.context() as patch:
            patch.setitem(PRESETS, "medium", recipe)
            patch.setenv(library.CHOICE_VARIABLE, kernels)
            return encode_gop(FRAMES, Settings(keyint=len(FRAMES)))

    return encode_with


def gain_of(gop):
    """The decoded luma's PSNR above a flat picture's, in dB."""
    luma = np.array([frame.planes[0] for frame in FRAMES])
    return 10 * np.log10(luma.var() * luma.size / gop.errors[-1, 0])


def assert_as_good(found, wanted):
    assert gain_of(found) > max(3, gain_of(wanted) - 1)
    assert sum(map(len, found.packets)) < 1.3 * sum(map(len, wanted.packets))


def test_the_reference_path_trains_as_well_as_the_c_kernels(encode):
    assert_as_good(encode("reference", 96, 8), encode("", 96, 8))
