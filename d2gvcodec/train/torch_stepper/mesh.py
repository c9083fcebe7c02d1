"""A sheet's mesh: pyramids of coefficients to nodes, and one Adam step on those coefficients. The twin of c/mesh.h."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.torch_stepper.adam import FIRST_DECAY, SECOND_DECAY, proximal_step

HAT_ENERGY = 0.44  # the mean square of a node's weight, over its mean


class Blend(NamedTuple):
    """The keyframes that shape a mesh at one frame."""

    keys: np.ndarray  # (K,) their indices
    state: Tensor  # (3, K, nodes, 4): the coefficients and their two moments
    scale: Tensor  # (K, nodes, 1): pixels for each level
    shifts: Tensor  # (nodes, 4): the keyframes' sum in pixels, whose gradient `learn` takes


class TorchMesh:
    """A copy of one of a model's meshes. The lanes are those of MeshState."""

    def __init__(self, model: Model, index: int) -> None:
        self._sheet, self._host = model.sheets[index], model.meshes[index]
        self._arrays = (self._host.coefficients, self._host.first_moments, self._host.second_moments)
        self._state = torch.stack([torch.tensor(array) for array in self._arrays])
        tiers = model.layout.tiers[index]
        sizes = np.diff(tiers["offset"], append=self._state.shape[2])
        self._sizes = sizes.tolist()
        self._tier = torch.tensor(np.repeat(np.arange(len(tiers)), sizes)[:, None])
        self._steps = torch.tensor(tiers["step"].copy())[self._tier]

    def store(self) -> None:
        for array, values in zip(self._arrays, self._state, strict=True):
            array[...] = values.numpy(force=True)

    def blend(self, frame: int) -> Blend:
        weights = self._sheet.weights_at(frame)
        keys = np.flatnonzero(weights)
        state, scale = self._state[:, torch.tensor(keys)], self._each(weights[keys]) * self._steps
        return Blend(keys, state, scale, (state[0] * scale).sum(0).requires_grad_())

    def nodes(self, shifts: Tensor) -> Tensor:
        """(rows * columns, 4): the pyramid's sum on its finest tier."""
        *finer, coarsest, single = (
            part[: rows * columns].view(rows, columns, 4)
            for part, (rows, columns) in zip(shifts.split(self._sizes), self._sheet.tier_shapes, strict=True)
        )
        nodes = coarsest + single
        for tier in reversed(finer):
            for axis, size in enumerate(tier.shape[:2]):  # each node is the mean of its two parents
                doubled = nodes.repeat_interleave(2, axis)
                nodes = (doubled.narrow(axis, 0, size) + doubled.narrow(axis, 1, size)) / 2
            nodes = nodes + tier
        return nodes.flatten(0, 1)

    def learn(self, blend: Blend, by_shifts: Tensor, step: Step, recipe: Recipe) -> None:
        self._host.visits[blend.keys] += 1
        visits = self._each(self._host.visits[blend.keys])
        support = self._each(np.count_nonzero(self._sheet.frame_weights[:, blend.keys], axis=0))
        levels, first, second = blend.state
        gradient = by_shifts * blend.scale
        gradient[..., 2:] *= HAT_ENERGY * support * blend.scale
        momentum, curvature = first[..., :2].lerp(gradient[..., :2], 1 - FIRST_DECAY), first[..., 2:]
        curvature = curvature.lerp(gradient[..., 2:], 1 / support.clamp(min=2))
        second = second.lerp(gradient**2, 1 - SECOND_DECAY)
        moved = levels[..., 2:] + proximal_step(
            levels[..., :2] - levels[..., 2:],
            momentum / (1 - FIRST_DECAY**visits),
            second[..., :2] / (1 - SECOND_DECAY**visits),
            penalty=step.thrift * recipe.bit_cost * recipe.mesh_bits / math.log(2) / support,
            pace=step.rate * recipe.mesh_pace * support**-recipe.life_power,
            stiffness=curvature + recipe.softest_mesh**step.thrift,
        )
        state = torch.stack([torch.cat([moved, levels[..., 2:]], 2), torch.cat([momentum, curvature], 2), second])
        free = self._tier < self._each(self._host.free_tiers[blend.keys])
        self._state[:, torch.tensor(blend.keys)] = state.where(free, blend.state)

    def _each(self, values: np.ndarray) -> Tensor:
        """(K, 1, 1), from one number for each keyframe."""
        return torch.tensor(values[:, None, None], dtype=torch.float32)
