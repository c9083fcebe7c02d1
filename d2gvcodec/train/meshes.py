"""The meshes' own steps and rounding, both guided by how much each value matters to the picture."""

import numpy as np

from d2gvcodec.scene.order import MeshNorms
from d2gvcodec.scene.sheet import STEP_INDICES, Mesh, Tier
from d2gvcodec.train.model import MOST_LEVEL, Model
from d2gvcodec.train.recipe import Recipe


def choose_steps(model: Model, recipe: Recipe) -> None:
    """Gives each tier the step at which a level of its typical value changes the picture by the recipe's norm.

    A tier that earlier stages have sent can only halve its step.
    """
    for index, mesh in enumerate(model.meshes):
        arrays = (mesh.coefficients, mesh.first_moments, mesh.second_moments)
        for tier, (levels, first, second) in enumerate(
            zip(*(model.layout.tier_views(index, a) for a in arrays), strict=True)
        ):
            curvature, sizes = first[..., 2:], np.abs(levels[..., :2])
            telling = curvature[curvature * sizes**2 > 1]
            change = 2 * np.log2(recipe.mesh_step**2 / telling).mean() if len(telling) > 2 else 0
            change = max(change, 4 * np.log2(sizes.max(initial=1e-3) * 4 / MOST_LEVEL))
            chosen = int(np.clip(mesh.step_indices[tier] + np.round(change), 1, STEP_INDICES - 1))
            if levels[..., 2:].any():
                halvings = min(
                    max(round((mesh.step_indices[tier] - chosen) / 4), 0), (mesh.step_indices[tier] - 1) // 4
                )
                chosen = mesh.step_indices[tier] - 4 * halvings
            factor = 2 ** ((chosen - mesh.step_indices[tier]) / 4)
            levels /= factor
            first *= np.array([factor, factor, factor**2, factor**2], np.float32)
            second *= factor**2
            mesh.step_indices[tier], model.layout.tiers[index]["step"][tier] = chosen, Tier(levels, chosen).step


def round_meshes(model: Model, recipe: Recipe, done: float) -> None:
    """Freezes what is due. Long spans and coarse tiers go first, since the others can make up for them."""
    for index, (sheet, mesh) in enumerate(zip(model.sheets, model.meshes, strict=True)):
        offsets = model.layout.tiers[index]["offset"].tolist()
        for number, key in enumerate(sheet.keyframes):
            due = min(max((done / 0.8 - 0.05 * min(key.generation, 6)) / 0.7, 0), 1)
            free = len(offsets) - int(due**0.7 * len(offsets))
            if free < mesh.free_tiers[number]:
                nodes = slice(offsets[free], [*offsets, None][mesh.free_tiers[number]])
                values, sent = np.split(mesh.coefficients[number, nodes], 2, axis=1)
                levels = np.clip(np.rint(values), -MOST_LEVEL, MOST_LEVEL)
                saved = mesh.first_moments[number, nodes, 2:] * ((values - sent) ** 2 - (values - levels) ** 2)
                values[...] = np.where(saved > recipe.bit_cost * recipe.mesh_value_bits, levels, sent)
                mesh.free_tiers[number] = free


def finished_meshes(model: Model, recipe: Recipe, used: np.ndarray) -> tuple[tuple[Mesh, ...], MeshNorms]:
    """The rounded meshes, and the norm of a primitive that is as urgent as this stage's change to each node.

    Sheets that are not among `used` stay still.
    """
    meshes, norms = [], []
    for index, mesh in enumerate(model.meshes):
        levels, moments = (model.layout.tier_views(index, array) for array in (mesh.coefficients, mesh.first_moments))
        wholes = [tier[..., :2].astype(np.int16) * np.int16(index in used) for tier in levels]
        meshes.append([Tier(*pair) for pair in zip(wholes, mesh.step_indices, strict=True)])
        changes = (tier[..., :2] - tier[..., 2:] for tier in levels)
        effects = ((change**2 * first[..., 2:]).sum(3) for change, first in zip(changes, moments, strict=True))
        norms.append([recipe.mesh_priority * np.sqrt(effect) for effect in effects])
    return tuple(meshes), norms


def carry_meshes(model: Model, sent: tuple[Mesh, ...], factor: float) -> None:
    """Frees the meshes for a stage whose step is `factor` times finer, and which pays only for changes to `sent`."""
    for index, mesh in enumerate(model.meshes):
        mesh.coefficients[..., 2:] = model.layout.pack(index, sent[index])[..., :2]
        mesh.first_moments[..., :2], mesh.second_moments[...], mesh.visits[...] = 0, 0, 0
        mesh.first_moments[..., 2:] *= factor**2
        mesh.free_tiers[...] = len(mesh.step_indices)
