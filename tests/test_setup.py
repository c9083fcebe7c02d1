"""What pip is told to install before it builds the kernels. bin/check-install builds them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ASK = "import json; from setuptools import build_meta; print(json.dumps(build_meta.get_requires_for_build_wheel()))"


def build_requirements(folder, **environment):
    for name in "setup.py", "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, folder)
    shutil.copytree(ROOT / "d2gvcodec/native/c", folder / "d2gvcodec/native/c")
    environment = {name: value for name, value in os.environ.items() if name != "CC"} | environment
    done = subprocess.run([sys.executable, "-c", ASK], cwd=folder, env=environment, capture_output=True, check=True)
    return [requirement.partition("~")[0] for requirement in json.loads(done.stdout.splitlines()[-1])]


@pytest.mark.skipif(not shutil.which("cc") or sys.platform == "win32", reason="there is no C compiler")
def test_the_systems_compiler_needs_nothing_more(tmp_path):
    assert build_requirements(tmp_path) == []


@pytest.mark.parametrize("environment", [{"PATH": ""}, {"CC": "cc -nostdinc"}], ids=["absent", "without headers"])
def test_zig_stands_in_for_a_compiler_that_is_not_fit(tmp_path, environment):
    assert build_requirements(tmp_path, **environment) == ["ziglang"]
