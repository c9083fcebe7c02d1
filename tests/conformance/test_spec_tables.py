"""The numbers that the specification states are the code's."""

import hashlib
import re
from importlib.resources import files

import numpy as np
import pytest
from spec_procedures import PARTS, SPEC, constants, load

from d2gvcodec.bitstream.packet import coder, layer, model, preamble, syntax
from d2gvcodec.decoder import thumbnail
from d2gvcodec.render import interface, planes, reference
from d2gvcodec.scene import fixed, quantiser, sheet

HOMES = (quantiser, sheet, model, preamble, layer, syntax, reference, planes, interface, thumbnail)
STATED = {name: value for part in PARTS for name, value in constants(part).items()}


@pytest.mark.parametrize("name", STATED)
def test_a_constant(name):
    home = next(module for module in HOMES if hasattr(module, name))
    assert np.array_equal(getattr(home, name), STATED[name])


def test_the_quantiser_has_no_constant_that_is_not_stated():
    in_the_procedures = {"BLOB", "OCTAVE", "STRENGTHS", "LONGEST_GOP", "SCALE_RANGE", "ASPECT_RANGE"}
    numbers = {name for name, value in vars(quantiser).items() if name.isupper() and isinstance(value, int)}
    assert numbers - in_the_procedures <= set(constants("scene.md"))


def test_computed_tables():
    spec = load()
    for name, home in (("POWERS", fixed), ("LOG_COUNTS", model), ("ODDS", model), ("TAIL_BOUNDS", coder)):
        assert getattr(spec, name) == getattr(home, name).tolist()
    assert f"its sum is {sum(spec.POWERS)}." in (SPEC / "README.md").read_text()
    assert f"their sum is {sum(spec.LOG_COUNTS[1:])}." in (SPEC / "entropy.md").read_text()
    for strength, lengths in enumerate(spec.LIFE_LENGTHS):
        assert np.minimum(lengths, 1024).tolist() == quantiser.LIFE_LENGTHS[strength, : len(lengths)].tolist()


def test_the_priors_are_the_packages_and_have_the_stated_shapes():
    assert (SPEC / "priors.json").read_bytes() == (files(model.__package__) / "priors.json").read_bytes()
    assert hashlib.sha256((SPEC / "priors.json").read_bytes()).hexdigest() in (SPEC / "entropy.md").read_text()
    stated = dict(re.findall(r"^\| `([a-z_]+)` \| ([\d x,]+) \|$", (SPEC / "entropy.md").read_text(), re.MULTILINE))
    assert stated == {
        name: ", ".join(" x ".join(map(str, table.shape)) for table in tables)
        for name, tables in model.priors().items()
    }
