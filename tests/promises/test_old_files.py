"""Every file that release 1.0.0 wrote opens, whole, and gives the pictures that it gave then."""

import json

import numpy as np
import pytest

from tests.promises import interface
from tests.promises.interface import RELEASE

STREAMS = interface.recorded()["streams"]
MOST_CHANGED = 0.02  # the share of samples that another instruction set or a device may round the other way


@pytest.mark.parametrize("way", interface.DECODES)
@pytest.mark.parametrize("name", STREAMS)
def test_the_pictures_are_the_same(name, way):
    planes, damaged = interface.decode(RELEASE / f"{name}.d2gv", way)
    with np.load(RELEASE / f"{name}.npz") as recorded:
        expected = [recorded[key] for key in recorded if key.startswith(way)]
    assert not damaged
    for found, wanted in zip(map(np.array, planes), expected, strict=True):
        assert (found.shape, found.dtype) == (wanted.shape, wanted.dtype)
        assert np.abs(found.astype(int) - wanted).max() <= 1
        assert np.mean(found != wanted) <= MOST_CHANGED


@pytest.mark.parametrize("name", STREAMS)
def test_info_says_what_it_said(name):
    status, output = interface.run("d2gv-info", RELEASE / f"{name}.d2gv", "--json")
    found, expected = json.loads(output), STREAMS[name]
    found["layers"] = [{key: layer[key] for key in expected["layers"][0]} for layer in found["layers"]]
    assert (status, {key: found[key] for key in expected}) == (0, expected)
    assert len(found["gop_frames"]) > 1
    assert (found["bytes"], found["damaged"]) == (found["whole_bytes"], False)
