"""The kernels that training draws with, against the torch twin and its autograd."""

import numpy as np
import pytest
import torch

from d2gvcodec.native.layout import Octaves, from_strips, strips_shape, to_strips
from d2gvcodec.native.records import SHAPE_GRADIENT
from d2gvcodec.picture import VideoFormat
from d2gvcodec.render import reference
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.target import Target
from d2gvcodec.train.torch_stepper import Shapes, draw
from d2gvcodec.train.torch_stepper.octaves import atlas_of
from d2gvcodec.train.torch_stepper.sample import sample_frames
from tests.native.kernel_support import assert_close, axes_of, each_library, random_shapes

FORMATS = [
    VideoFormat(101, 75),
    VideoFormat(50, 27, chroma="444", depth=12),
    VideoFormat(37, 30, chroma="411", siting="left"),
    VideoFormat(3, 2, depth=16),
    VideoFormat(1, 1, chroma="mono"),
]
each_format = pytest.mark.parametrize("format", FORMATS, ids=lambda each: f"{each.width}x{each.height}-{each.chroma}")
BACKGROUND = np.array([120, 130, 140], np.float32)


def leaves_of(shapes):
    columns = (shapes["centre"], axes_of(shapes), shapes["colour"])
    return Shapes(
        torch.tensor(shapes["kind"].astype(int)), *(torch.tensor(c.copy(), requires_grad=True) for c in columns)
    )


@each_format
@pytest.mark.parametrize("tolerance, share", [(0, 1e-4), (0.03, 0.01)])
def test_the_twin_draws_what_the_reference_draws(format, tolerance, share):
    shapes = random_shapes(0, format.width, format.height, 60)
    columns = (shapes["centre"], axes_of(shapes).swapaxes(1, 2), shapes["colour"])
    exact = reference.Shapes(shapes["kind"].astype(int), *(column.astype(float) for column in columns))
    for grid in grids(format.width, format.height, format):
        assert_close(draw(leaves_of(shapes), grid, tolerance).detach().numpy(), reference.draw(exact, grid), share)


@each_library
@each_format
@pytest.mark.parametrize("tolerance", [1e-4, 0.3])
def test_errors_and_their_gradient(library, format, tolerance):
    shapes, frames = random_shapes(1, format.width, format.height, 120), sample_frames(format, 1)
    for grid in grids(format.width, format.height, format):
        target, found = Target(library, frames, grid), np.zeros(len(shapes), SHAPE_GRADIENT)
        target.reserve(len(shapes))
        target.place(shapes, slice(0, len(shapes)), tolerance)
        for phase in target.drawing(0, BACKGROUND) + target.spreading():
            for job in phase:
                job()
        target.gather(slice(0, len(shapes)), 3.0, found)

        leaves, source = leaves_of(shapes), np.stack(frames[0].planes[target.channels]) / 2 ** (format.depth - 8)
        errors = draw(leaves, grid, tolerance) + torch.tensor(BACKGROUND[target.channels, None, None] - source)
        (1.5 * errors.square().sum()).backward()
        assert_close(from_strips(target.errors, grid), errors.detach().numpy(), 1e-4)
        assert_close(target.mean_error()[target.channels], errors.detach().numpy().mean((1, 2)), 1e-3)
        assert_close(found["centre"], leaves.centre.grad.numpy(), 1e-3, "centre")
        assert_close(axes_of(found), leaves.axes.grad.numpy(), 1e-3, "axes")
        assert_close(found["colour"], leaves.colour.grad.numpy(), 1e-3, "colour")


@each_library
@pytest.mark.parametrize("size", [(24, 24), (25, 26), (26, 27), (31, 25), (33, 48), (100, 57)])
def test_interpolation_between_octaves_and_its_transpose(library, size):
    grid = grids(*size, VideoFormat(*size, chroma="444"))[1]
    octaves, generator = Octaves(grid), np.random.default_rng(0)

    def buffer_of(planes):
        return np.concatenate([to_strips(*pair) for pair in zip(planes, octaves.grids, strict=True)][::-1], None)

    def planes_of(buffer):
        parts = np.split(buffer, octaves.packed["offset"][-3::-1])[::-1]
        return [from_strips(part.reshape(strips_shape(at)), at) for part, at in zip(parts, octaves.grids, strict=True)]

    drawn = [generator.normal(size=(2, at.height, at.width)).astype(np.float32) for at in octaves.grids]
    errors = generator.normal(size=drawn[0].shape).astype(np.float32)
    merged, spread = buffer_of(drawn), buffer_of([errors, *drawn[1:]])
    for octave, at in reversed(list(enumerate(octaves.grids))):
        library.call("merge_octave", octaves.packed, octave, 0, strips_shape(at)[1], merged)
    library.call("spread_errors_on", octaves.packed, 0, spread)
    picture, coarse_errors = planes_of(merged)[0], planes_of(spread)
    assert np.vdot(picture, errors) == pytest.approx(sum(map(np.vdot, drawn, coarse_errors)), abs=2e-3)

    canvas = np.concatenate([np.pad(part, ((0, 0), (0, 0), (0, grid.width - part.shape[2]))) for part in drawn], 1)
    assert_close(picture, atlas_of(grid, True).merge(torch.tensor(canvas)).numpy(), 1e-5)
