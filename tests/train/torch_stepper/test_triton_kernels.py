"""The CUDA path, as far as it runs without a GPU: in Triton's interpreter, with gsplat's PyTorch twins."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.torch_stepper import Shapes, draw
from d2gvcodec.train.torch_stepper.check import MOST_DIFFERENCE, check_device
from d2gvcodec.train.torch_stepper.splat import PlainSplatter
from tests.native.kernel_support import assert_close, axes_of, random_shapes

if sys.platform != "linux":
    pytest.skip("Triton is only made for Linux", allow_module_level=True)

from d2gvcodec.train.torch_stepper import tiled

WIDE_BLOCKS = tiled.TritonSplatter(tile=32, prints=64, samples=512)  # the interpreter's cost is in each operation


def picture_and_gradients(shapes, grid, tolerance, splatter):
    columns = (shapes["centre"], axes_of(shapes), shapes["colour"])
    leaves = [torch.tensor(column.copy(), requires_grad=True) for column in columns]
    picture = draw(Shapes(torch.tensor(shapes["kind"].astype(int)), *leaves), grid, tolerance, splatter)
    errors = torch.randn(picture.shape, generator=torch.Generator().manual_seed(0))
    return [each.detach().numpy() for each in (picture, *torch.autograd.grad(picture, leaves, errors))]


@pytest.mark.parametrize(
    "size, count, tolerance, splatter",
    [
        ((19, 17), 10, 0.0, tiled.TritonSplatter()),
        ((1, 1), 5, 0.0, tiled.TritonSplatter()),
        ((9, 9), 1, 0.0, tiled.TritonSplatter()),
        ((9, 9), 0, 0.0, tiled.TritonSplatter()),
        ((70, 51), 90, 0.3, WIDE_BLOCKS),
    ],
)
def test_the_sum_and_its_gradient_equal_the_plain_twin(size, count, tolerance, splatter):
    shapes = random_shapes(count, *size, count)
    for grid in grids(*size, VideoFormat(*size)):
        results = (picture_and_gradients(shapes, grid, tolerance, each) for each in (splatter, PlainSplatter()))
        for found, wanted in zip(*results, strict=True):
            assert_close(found, wanted, 2e-4)


@pytest.mark.parametrize("splatter", [WIDE_BLOCKS, PlainSplatter()], ids=["triton", "plain"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_shape_with_no_place_or_area_draws_nothing(splatter):
    shapes, grid = random_shapes(0, 30, 30, 25), grids(30, 30, VideoFormat(30, 30))[0]
    shapes["centre"][:3] = [(np.nan, 5), (np.inf, 5), (-1e30, 1e30)]
    shapes["across"][3:5] = [(0, 0), (np.nan, 1)]
    found, wanted = (picture_and_gradients(each, grid, 0.1, splatter) for each in (shapes, shapes[5:]))
    assert_close(found[0], wanted[0], 1e-5)
    assert_close(found[2][5:], wanted[2], 1e-5)


def test_the_check_of_a_device_passes_through_the_kernels():
    assert max(check_device("cpu", WIDE_BLOCKS).values()) < MOST_DIFFERENCE / 10


def test_the_calls_suit_gsplats_extension(monkeypatch):
    """Runs gsplat's real wrappers, over a stand-in that asks of its arguments what Intersect.cpp does."""
    from gsplat.cuda import _torch_impl as twins
    from gsplat.cuda import _wrapper as wrapper

    intersect, encode, called = twins._isect_tiles, twins._isect_offset_encode, []

    def intersect_tile(means, radii, depths, image_ids, gaussian_ids, images, tile, across, down, sort, segmented):
        assert (means.dim(), images, sort, segmented) == (3, 1, True, False)
        assert (means.dtype, radii.dtype, depths.dtype) == (torch.float32, torch.int32, torch.float32)
        assert (means >= radii).all()  # the kernel casts each box's corner to an unsigned integer
        return intersect(means, radii, depths, tile, across, down)

    def extension(name):
        called.append(name)
        return {"intersect_tile": intersect_tile, "intersect_offset": encode}[name]

    boxes = torch.tensor([[0, 0, 3, 3], [0, 0, 0, 0], [7, 2, 16, 5], [20, 9, 24, 16]], dtype=torch.int32)
    monkeypatch.setitem(sys.modules, "gsplat.cuda._backend", None)  # importing it would build the extension
    monkeypatch.setattr(wrapper, "_make_lazy_cuda_func", extension)
    monkeypatch.setattr(torch.Tensor, "is_cuda", True)
    starts, members = tiled.bin_into_tiles(boxes, 8, 3, 2)
    assert called == ["intersect_tile", "intersect_offset"]
    assert (starts.dtype, members.dtype) == (torch.int32, torch.int32)
    assert [sorted(part.tolist()) for part in members.split(starts.diff().tolist())] == [[0, 2], [2], [2], [], [], [3]]


def test_the_kernels_compile_for_sm_86(tmp_path):
    environment = os.environ | {"TRITON_INTERPRET": "0", "TRITON_CACHE_DIR": str(tmp_path)}
    script = Path(__file__).with_name("compile_for_gpu.py")
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["sum_tiles", "gather_boxes"] * 3
