"""d2gv-check as a user meets it."""

import os
import shutil
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.cli import check
from d2gvcodec.cli.common import run
from d2gvcodec.native import library
from d2gvcodec.render import gpu
from d2gvcodec.render.cpu import CpuRenderer
from tests.promises.interface import RELEASE
from tests.streams import changed

STREAM = RELEASE / "medium-deep.d2gv"


@pytest.fixture
def report(capsys, monkeypatch):
    """Runs the command on a machine without CUDA, and gives each label's lines."""
    monkeypatch.setattr(check, "cuda_absence", lambda: "there is no NVIDIA GPU")
    monkeypatch.delenv(library.CHOICE_VARIABLE, raising=False)

    def report(*arguments):
        with pytest.raises(SystemExit) as stop:
            run(check.check, list(map(str, arguments)))
        out, err = capsys.readouterr()
        parts = {}
        for line in out.splitlines():
            parts.setdefault(line[:11].strip(), []).append(line[11:])
        return SimpleNamespace(status=stop.value.code, errors=err.splitlines(), **parts)

    return report


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(gpu, "find_any", lambda: None)


def test_it_names_versions_kernels_and_absent_devices(report, no_gpu, monkeypatch):
    found = report()
    assert (found.status, found.errors) == (0, [])
    assert found.d2gvcodec == [f"{d2gvcodec.__version__}, format version 2"]
    assert sys.version.split()[0] in found.Python[0]
    assert f"numpy {np.__version__}" in found.Libraries[0].split(", ")
    assert "pytest" not in found.Libraries[0]
    assert found.Kernels[0].startswith(f"{next(iter(library.available()))}, of ")
    assert found.Drawing + found.Training == ["on the CPU: no GPU was found", "on the CPU: there is no NVIDIA GPU"]
    monkeypatch.setenv(library.CHOICE_VARIABLE, "reference")
    assert report().Kernels[0].startswith("reference, of ")


def test_a_stream_is_compared_on_both_devices(report):
    found = report(STREAM)
    if "no GPU" in found.Drawing[0] and os.environ.get("CI") != "true":
        pytest.skip("there is no GPU and no software device")
    assert (found.status, found.Stream[0][:7]) == (0, "33x25, ")
    assert [line.partition(",")[0] for line in found.Drawing[1:]] == ["33x25", "33x25", "13x10", "8x6"]


def test_wrong_kernels_fail_and_the_report_goes_on(report, no_gpu, monkeypatch):
    prepare = CpuRenderer.prepare
    monkeypatch.setattr(
        CpuRenderer, "prepare", lambda self, scene, format: prepare(self, replace(scene, luma_step=1600), format)
    )
    found = report()
    assert (found.status, found.Kernels[1], len(found.Training)) == (1, "failed", 1)
    assert "kernels draw a test picture wrong" in found.errors[0]


def test_a_gpu_that_cannot_train_fails(report, no_gpu, monkeypatch):
    monkeypatch.setattr(check, "cuda_absence", lambda: None)
    monkeypatch.setattr("d2gvcodec.train.devices.cuda_absence", lambda: "the driver is gone")
    found = report()
    assert (found.status, found.Training, "the driver is gone" in found.errors[0]) == (1, ["failed"], True)


def test_a_stream_that_is_missing_wrong_or_damaged(report, no_gpu, tmp_path):
    path = tmp_path / "clip.d2gv"
    assert report(path).status == 2
    shutil.copy(__file__, path)
    found = report(path)
    assert (found.status, found.Stream, len(found.errors)) == (1, ["failed"], 1)
    path.write_bytes(changed(STREAM.read_bytes(), STREAM.stat().st_size - 3))
    found = report(path)
    assert (found.status, "damage in frames" in found.errors[0]) == (3, True)
