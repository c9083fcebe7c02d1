"""The numbers that the specification states are the code's."""

import hashlib
import re
from importlib.resources import files

import numpy as np
import pytest
from spec_procedures import PARTS, SPEC, constants, load

from d2gvcodec.bitstream.packet import channel, contents, meshes, model, neighbours, preamble, priors, traits, values
from d2gvcodec.bitstream.packet.v1 import coder as old_coder
from d2gvcodec.bitstream.packet.v1 import layer as old_layer
from d2gvcodec.bitstream.packet.v1 import model as old_model
from d2gvcodec.decoder import thumbnail
from d2gvcodec.render import interface, planes, reference
from d2gvcodec.scene import corrections, fixed, panes, quantiser, sheet

HOMES = (quantiser, corrections, sheet, preamble, reference, planes, interface, thumbnail)
HOMES += (channel, contents, meshes, model, neighbours, priors, values, panes)
STATED = {(part, name): value for part in sorted({*PARTS[1], *PARTS[2]}) for name, value in constants(part).items()}


@pytest.mark.parametrize(("part", "name"), STATED)
def test_a_constant(part, name):
    home = next(module for module in ((old_model, old_layer) if "v1" in part else HOMES) if hasattr(module, name))
    assert np.array_equal(getattr(home, name), STATED[part, name])


def test_the_quantiser_has_no_constant_that_is_not_stated():
    in_the_procedures = {"BLOB", "OCTAVE", "STRENGTHS", "LONGEST_GOP", "SCALE_RANGE", "ASPECT_RANGE"}
    in_the_procedures |= set(constants("security.md"))
    numbers = {name for name, value in vars(quantiser).items() if name.isupper() and isinstance(value, int)}
    assert numbers - in_the_procedures <= set(constants("scene.md"))


def test_computed_tables():
    spec, old = load(2), load(1)
    homes = {"POWERS": fixed, "CLASS_STARTS": values, "LIFE_BIN_STARTS": traits, "USUAL_LUMA": traits}
    old_homes = {"LOG_COUNTS": old_model, "ODDS": old_model, "TAIL_BOUNDS": old_coder}
    for stated, named in ((spec, homes), (old, old_homes)):
        for name, home in named.items():
            assert getattr(stated, name) == list(getattr(home, name))
    assert np.roll(priors.CHANCES, 1024).tolist() == spec.CHANCES
    assert f"its sum is {sum(spec.POWERS)}." in (SPEC / "README.md").read_text()
    assert (
        f"{str(spec.CHANCES[1022:1026])[1:-1]}, and its sum is {sum(spec.CHANCES)}."
        in (SPEC / "entropy.md").read_text()
    )
    assert f"their sum is {sum(old.LOG_COUNTS[1:])}." in (SPEC / "v1/entropy.md").read_text()
    for strength, lengths in enumerate(spec.LIFE_LENGTHS):
        assert np.minimum(lengths, 1024).tolist() == quantiser.LIFE_LENGTHS[strength, : len(lengths)].tolist()


@pytest.mark.parametrize(
    ("folder", "package"), [(SPEC, model.__package__), (SPEC / "v1", old_model.__package__)], ids=["v2", "v1"]
)
def test_the_priors_are_the_packages(folder, package):
    assert (folder / "priors.json").read_bytes() == (files(package) / "priors.json").read_bytes()
    assert hashlib.sha256((folder / "priors.json").read_bytes()).hexdigest() in (folder / "entropy.md").read_text()


def stated_elements(part):
    return dict(re.findall(r"^\| `([a-z_]+)` \| ([\d x,|]+) \|$", (SPEC / part).read_text(), re.MULTILINE))


def test_the_priors_have_the_stated_shapes():
    def row(own):
        rows = ", ".join(str(len(table) // own["nodes"]) for table in own["tables"])
        return f"{own['nodes']} | {rows} | {own['regions']} | {own['variants']}"

    assert stated_elements("entropy.md") == {name: row(own) for name, own in load(2).priors.items() if own["tables"]}
    assert stated_elements("v1/entropy.md") == {
        name: ", ".join(" x ".join(map(str, table.shape)) for table in tables)
        for name, tables in old_model.priors().items()
    }
