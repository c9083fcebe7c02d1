"""A program written against release 1.0.0 keeps working. What is new may only add to what that release offered.

The same promise is held for <d2gv-video> in tests/player/, and for the benchmark's JSON in tests/bench/.
"""

import json
import math
import tomllib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import d2gvcodec
from tests.promises import interface
from tests.promises.interface import RELEASE

OLD = interface.recorded()


def test_every_name_is_exported_with_the_same_ancestors():
    assert set(OLD["exports"]) <= set(d2gvcodec.__all__)
    for name, ancestors in OLD["exports"].items():
        assert set(ancestors) <= set(interface.ancestors_of(name)), name


@pytest.mark.parametrize("name", OLD["signatures"])
def test_every_call_still_binds(name):
    old, new = OLD["signatures"][name], interface.parameters_of(name)
    by_place = [parameter for parameter in old if parameter["kind"] != "KEYWORD_ONLY"]
    assert new[: len(by_place)] == by_place
    assert [parameter for parameter in old if parameter not in new] == []
    assert [parameter for parameter in new if parameter not in old and "default" not in parameter] == []


def test_a_results_fields_keep_their_places():
    assert interface.result_fields()[: len(OLD["result_fields"])] == OLD["result_fields"]


def test_a_video_has_its_members():
    with d2gvcodec.open(RELEASE / "medium-deep.d2gv", device="cpu") as video:
        assert (len(video), len(list(video)), video.damaged) == (6, 6, False)
        tags = "444", "centre", 10, True, 9, 9, 16
        assert video.format == d2gvcodec.VideoFormat(33, 25, Fraction(30000, 1001), Fraction(4, 3), *tags)
        frame = video.frame(2.5, size=(11, 7))
    assert [(plane.shape, plane.dtype) for plane in frame.planes] == [((7, 11), np.uint16)] * 3
    assert (frame.to_rgb().shape, frame.to_rgb().dtype, frame.format.depth) == ((7, 11, 3), np.uint8, 10)
    with pytest.raises(d2gvcodec.D2gvError):
        video.frame(0)


def test_every_script_is_installed():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    for name in interface.SCRIPTS:
        assert project["scripts"][name] == f"d2gvcodec.cli.{name.removeprefix('d2gv-')}:main"


@pytest.mark.parametrize("name", OLD["commands"])
def test_every_command_line_still_parses(name):
    old, new = OLD["commands"][name], interface.options_of(name)
    assert [key for key in old if key not in new] == []
    assert [key for key in new if key not in old and new[key]["required"]] == []
    for key, was in old.items():
        now = new[key]
        for fact in "is_flag", "multiple", "nargs", "default":
            assert now.get(fact) == was.get(fact), (key, fact)
        assert now["required"] <= was["required"], key
        assert now.get("min", -math.inf) <= was.get("min", -math.inf), key
        assert now.get("max", math.inf) >= was.get("max", math.inf), key
        assert "choices" not in now or set(was["choices"]) <= set(now["choices"]), key
    assert interface.run(name, "--version") == (
        0,
        f"{'python -m ' * (name in interface.MODULES)}{name} {d2gvcodec.__version__}\n",
    )


def test_the_json_of_a_new_stream_has_the_old_keys(tmp_path):
    source, stream = tmp_path / "in.y4m", tmp_path / "out.d2gv"
    assert interface.run("d2gv-decode", RELEASE / "medium.d2gv", "-o", source, "--size", "16x12", "--frames", 1)[0] == 0
    encoded = json.loads(interface.run("d2gv-encode", source, "-o", stream, "--preset", "fast", "--json")[1])
    assert set(OLD["json_keys"]["d2gv-encode"]) <= interface.keys_of(encoded)
    old, new = OLD["streams"]["medium"], json.loads(interface.run("d2gv-info", stream, "--json")[1])
    assert interface.keys_of(old) <= interface.keys_of(new)
    assert {key: type(new[key]) for key in old} == {key: type(value) for key, value in old.items()}
