"""The field's and SSIM's kernels against their torch twins, for each instruction set."""

import numpy as np
import paper_twins as twins
import pytest
import torch

from d2gvcodec.native import library
from d2gvcodec.native.layout import from_strips, to_strips
from d2gvcodec.native.records import OFFSET
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.scene.field import FieldShape, knot_weights, phase_of
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.field import FieldModel, FieldPaces, quadrature
from d2gvcodec.train.soap import Soap
from d2gvcodec.train.target import Target
from d2gvcodec.train.team import Team

SIZE = (320, 200)
SHAPES = [FieldShape(156, 10, 6, 4), FieldShape(32, 0, 0, 1), FieldShape(7, 3, 2, 2, integrated=False)]
every_library = pytest.mark.parametrize("kernels", library.available().values(), ids=library.available())


def random_field(kernels, shape, frames, generator):
    field = FieldModel(kernels, Team(1), shape, FieldPaces(), SIZE, frames)
    for tensor in field.tensors.values():
        tensor[...] = generator.normal(0, 0.2, tensor.shape)
    return field


def as_torch(field):
    return {name: torch.tensor(each, dtype=torch.float64, requires_grad=True) for name, each in field.tensors.items()}


@pytest.mark.parametrize("steps", [1, 4, 16])
def test_the_formats_quadrature_is_torchdiffeqs_rk4(steps):
    shape = FieldShape(8, 0, 0, steps)
    np.testing.assert_allclose(knot_weights(shape), quadrature(shape), atol=1e-7)


@every_library
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("count", "frame", "frames"), [(1, 0, 10), (70, 7, 10), (33, 2, 5), (2101, 3, 10)])
def test_offsets_and_gradients_match_torchdiffeq(kernels, shape, count, frame, frames):
    generator = np.random.default_rng(count)
    field = random_field(kernels, shape, frames, generator)
    centres = (generator.uniform(-0.3, 1.3, (count, 2)) * SIZE).astype(np.float32)
    by_offsets, weights = generator.normal(size=(count, 6)).astype(np.float32), as_torch(field)
    wanted = twins.offsets(weights, shape, torch.tensor(centres).double(), SIZE, phase_of(frame, frames))
    (wanted * torch.tensor(by_offsets)).sum().backward()

    got = field.solve(centres, frame).view(np.float32).reshape(-1, 6)
    np.testing.assert_allclose(got, wanted.detach(), atol=1e-3)
    gradients = field.named(*field.gradients(by_offsets.view(OFFSET)[:, 0]))
    for name, gradient in gradients.items():
        expected = np.zeros(gradient.shape) if weights[name].grad is None else weights[name].grad.numpy()
        # A unit that is all but zero may fall on either side of the ReLU.
        assert np.linalg.norm(gradient - expected) <= 0.02 * np.linalg.norm(expected) + 1e-6, name


@every_library
def test_the_decoder_solves_a_frozen_field_as_torchdiffeq_does(kernels):
    generator = np.random.default_rng(1)
    field, centres = random_field(kernels, SHAPES[0], 10, generator), generator.uniform(0, 200, (50, 2))
    before = field.solve(centres, 8)["shift"]
    for name in field.tensors:
        field.freeze(name, lambda: 300 * field.solve(centres, 8).view(np.float32))
    assert 0 < np.abs(field.solve(centres, 8)["shift"] - before).max() < 0.2

    solution = field.finished().solve(centres, *SIZE)
    for phase in (-1.0, -0.37, 0.0, 0.6):
        wanted = twins.offsets(as_torch(field), SHAPES[0], torch.tensor(centres), SIZE, phase).detach()
        np.testing.assert_allclose(solution.offsets_at(phase, np.arange(50)), wanted, atol=1e-4)


@every_library
@pytest.mark.parametrize(("width", "height", "depth"), [(8, 8, 8), (45, 31, 8), (24, 70, 10), (7, 40, 8), (40, 3, 16)])
def test_the_gradient_of_ssim(kernels, width, height, depth):
    generator, format = np.random.default_rng(width), VideoFormat(width, height, chroma="mono", depth=depth)
    unit, (grid,) = 2 ** (depth - 8), grids(width, height, format)
    source = (generator.normal(np.linspace(20, 200, width), 5, (height, width)).clip(0) * unit).astype(format.dtype)
    errors = generator.normal(3, 6, source.shape).astype(np.float32)
    target = Target(kernels, [Frame((source,), format)], grid)
    target.errors[...] = to_strips([errors], grid)
    assert target.squared_error() == pytest.approx(np.square(errors).mean(), rel=1e-5)
    target.add_ssim_gradient(0, 1000.0)

    wanted = errors
    if min(width, height) >= 8:
        picture = torch.tensor(source / unit + errors, requires_grad=True)
        (1 - twins.ssim_map(picture, torch.tensor(source / unit))).sum().backward()
        wanted = errors + 1000 * picture.grad.numpy()
    np.testing.assert_allclose(from_strips(target.errors, grid)[0], wanted, atol=5e-3)


def test_soap_solves_least_squares_with_correlated_inputs_and_leaves_held_weights():
    generator = np.random.default_rng(0)
    inputs = generator.normal(size=(200, 6)) * [1, 1, 0.5, 0.3, 0.2, 0.1] @ np.linalg.qr(generator.random((6, 6)))[0]
    wanted, optimiser = generator.normal(size=(6, 3)), Soap(np.zeros((6, 3)), np.array([1, 1, 0]))
    for step in range(400):
        optimiser.step((inputs.T @ inputs @ (optimiser.weights - wanted)).astype(np.float32), 0.1 * (1 - step / 400))
    np.testing.assert_allclose(optimiser.weights, wanted * [1, 1, 0], atol=0.05)
