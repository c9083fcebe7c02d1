"""All of a model's meshes on the device, and the launches of mesh.py."""

import math

import numpy as np
import torch
from triton import cdiv

from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.triton_stepper import mesh
from d2gvcodec.train.triton_stepper.memory import Mirror, side_by_side, upload

TRAINED = ("coefficients", "first_moments", "second_moments", "visits")


class DeviceMeshes:
    def __init__(self, model: Model, device: torch.device, block: int) -> None:
        self._layout, self._block, self._tiers = model.layout, block, Mirror(device)
        joined = [side_by_side(model.meshes, name, device) for name in (*TRAINED, "free_tiers")]
        self._levels, self._first, self._second, self._visits, self._free_tiers = (whole for whole, _ in joined)
        self._residents = [resident for _, residents in joined for resident in residents]
        self.trained = self._residents[: len(TRAINED) * len(model.meshes)]

        blends = mesh.blends_of(model)
        self._blends, self._starts = upload(np.concatenate(blends), device), np.cumsum([0, *map(len, blends)]).tolist()
        self._programs = [  # for each frame: blocks of nodes, sheets and keyframes
            (cdiv(int(own["nodes"].max(initial=0)), block), len(own), int(own["keys"].max(initial=0))) for own in blends
        ]
        depths = [
            np.repeat(np.arange(len(tiers)), np.diff(tiers["offset"], append=span.stop - span.start))
            for tiers, span in zip(model.layout.tiers, model.layout.spans, strict=True)
        ]
        self._node_tiers = upload(np.concatenate(depths, dtype=np.int32), device)
        self.lattices = upload(model.layout.lattices, device)
        self._shifts, self.nodes, self.by_nodes = (torch.zeros(model.layout.nodes, n, device=device) for n in (2, 2, 4))

    def refresh(self) -> None:
        self._tiers.update(np.concatenate(self._layout.tiers))
        for resident in self._residents:
            resident.refresh()

    def shape_nodes(self, frame: int) -> None:
        programs, first, tables = self._programs[frame][:2], self._starts[frame], (self._blends, self._tiers.tensor)
        mesh.blend_keyframes[programs](*tables, self._node_tiers, self._levels, self._shifts, first, self._block)
        mesh.sum_tiers[programs](*tables, self._shifts, self.nodes, first, self._block)

    def learn(self, step: Step, recipe: Recipe) -> None:
        """From the finest nodes' gradient, in `by_nodes`."""
        programs, first = self._programs[step.frame], self._starts[step.frame]
        tables = (self._blends, self._tiers.tensor)
        mesh.gather_tiers[1, programs[1]](*tables, self.by_nodes, self._visits, first, self._block)
        state = (self._node_tiers, self._levels, self._first, self._second, self._visits, self._free_tiers)
        penalty = step.thrift * recipe.bit_cost * recipe.mesh_bits / math.log(2)
        lesson = (step.rate * recipe.mesh_pace, recipe.life_power, penalty, recipe.softest_mesh**step.thrift)
        mesh.learn_meshes[programs](*tables, *state, self.by_nodes, first, *map(float, lesson), self._block)
