"""Meshes: pyramids of coefficients to nodes, and one Adam step on those coefficients. The twin of c/mesh.h.

The second axis of each launch runs over the BLEND records of the sheets that are in one frame.
"""

# mypy: allow-untyped-defs, allow-incomplete-defs

import math

import numpy as np
import triton
import triton.language as tl

from d2gvcodec.native.records import FLOAT, INT, TIER
from d2gvcodec.render.packed import MOST_KEYFRAMES
from d2gvcodec.train.model import Model
from d2gvcodec.train.torch_stepper import adam, mesh
from d2gvcodec.train.triton_stepper.records import load_whole, offsets, store_pair, words

BLEND = np.dtype(
    [(name, INT) for name in ("first_node", "nodes", "first_tier", "depth", "first_level", "first_key", "keys")]
    + [("index", INT, MOST_KEYFRAMES), ("weight", FLOAT, MOST_KEYFRAMES), ("support", FLOAT, MOST_KEYFRAMES)]
)
BLEND_WORDS, TIER_WORDS, MOST_KEYS = words(BLEND), words(TIER), tl.constexpr(MOST_KEYFRAMES)
FIRST_NODE, NODES, FIRST_TIER, DEPTH = offsets(BLEND, "first_node nodes first_tier depth")
FIRST_LEVEL, FIRST_KEY, KEYS = offsets(BLEND, "first_level first_key keys")
INDEX, WEIGHT, SUPPORT = offsets(BLEND, "index weight support")
OFFSET, COLUMNS, ROWS, STEP = offsets(TIER, "offset columns rows step")
HAT_ENERGY = tl.constexpr(mesh.HAT_ENERGY)
FIRST_SHARE, SECOND_SHARE = tl.constexpr(1 - adam.FIRST_DECAY), tl.constexpr(1 - adam.SECOND_DECAY)
LOG_FIRST_DECAY, LOG_SECOND_DECAY = tl.constexpr(math.log(adam.FIRST_DECAY)), tl.constexpr(math.log(adam.SECOND_DECAY))


def blends_of(model: Model) -> list[np.ndarray]:
    """For each frame, the sheets that are in it. All sheets' tiers, levels and keyframes each lie in one array."""
    layout, sheets = model.layout, np.zeros(len(model.sheets), BLEND)
    keyframes = np.array([sheet.frames - 1 for sheet in model.sheets])
    sheets["first_node"], sheets["nodes"] = layout.lattices["offset"], [span.stop - span.start for span in layout.spans]
    sheets["depth"] = [len(tiers) for tiers in layout.tiers]
    sizes = {"first_tier": sheets["depth"], "first_level": keyframes * sheets["nodes"], "first_key": keyframes}
    for name, each in sizes.items():
        sheets[name] = np.cumsum(each) - each
    supports, blends = [np.count_nonzero(sheet.frame_weights, axis=0) for sheet in model.sheets], []
    for frame in range(len(model.lighting)):
        present = layout.keyframes_at(frame, frame + 0.5)
        blends.append(sheets[list(present)])
        for blend, (sheet, keys) in zip(blends[-1], present.items(), strict=True):
            blend["keys"] = count = len(keys)
            blend["index"][:count], blend["weight"][:count] = keys["index"], keys["weight"]
            blend["support"][:count] = supports[sheet][keys["index"]]
    return blends


@triton.jit
def _tier_at(tiers, blend, depth):
    """Its first node among all sheets', its columns and its rows."""
    tier = tiers + (load_whole(blend + FIRST_TIER) + depth) * TIER_WORDS
    first = load_whole(blend + FIRST_NODE) + load_whole(tier + OFFSET)
    return first, load_whole(tier + COLUMNS), load_whole(tier + ROWS)


@triton.jit
def _own_nodes(blend, tiers, node_tiers, BLOCK: tl.constexpr):
    """This program's nodes within their sheet, a mask of those that exist, their depths, and their tiers' steps."""
    node, nodes = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK), load_whole(blend + NODES)
    inside, node = node < nodes, tl.minimum(node, nodes - 1)
    depth = tl.load(node_tiers + load_whole(blend + FIRST_NODE) + node)
    return node, inside, depth, tl.load(tiers + (load_whole(blend + FIRST_TIER) + depth) * TIER_WORDS + STEP)


@triton.jit
def _level_at(blend, key, node):
    """The first of a node's four lanes, in one of the blend's keyframes."""
    return 4 * (load_whole(blend + FIRST_LEVEL) + load_whole(blend + INDEX + key) * load_whole(blend + NODES) + node)


@triton.jit(do_not_specialize=["first_blend"])
def blend_keyframes(blends, tiers, node_tiers, levels, shifts, first_blend, BLOCK: tl.constexpr):
    """`shifts` is (nodes of all tiers, 2), in pixels."""
    blend = blends + (first_blend + tl.program_id(1)) * BLEND_WORDS
    node, inside, _depth, step = _own_nodes(blend, tiers, node_tiers, BLOCK)
    x, y, key = tl.zeros((BLOCK,), tl.float32), tl.zeros((BLOCK,), tl.float32), 0
    keys = load_whole(blend + KEYS)
    while key < keys:
        level, weight = levels + _level_at(blend, key, node), tl.load(blend + WEIGHT + key)
        x += weight * tl.load(level)
        y += weight * tl.load(level + 1)
        key += 1
    store_pair(shifts + 2 * (load_whole(blend + FIRST_NODE) + node), x * step, y * step, inside)


@triton.jit(do_not_specialize=["first_blend"])
def sum_tiers(blends, tiers, shifts, nodes, first_blend, BLOCK: tl.constexpr):
    """Sets each sheet's finest tier in `nodes`. The parents' mean, tier after tier, is a bilinear interpolation."""
    blend = blends + (first_blend + tl.program_id(1)) * BLEND_WORDS
    finest, width, height = _tier_at(tiers, blend, 0)
    node, axis = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)[:, None], tl.arange(0, 2)[None, :]
    total, depth, depths = tl.zeros((BLOCK, 2), tl.float32), 0, load_whole(blend + DEPTH)
    while depth < depths:
        first, columns, rows = _tier_at(tiers, blend, depth)
        column, row, spacing = node % width, node // width, 1 << depth
        right, down = (column % spacing).to(tl.float32) / spacing, (row % spacing).to(tl.float32) / spacing
        before, after = tl.minimum(column >> depth, columns - 1), tl.minimum((column >> depth) + 1, columns - 1)
        above = shifts + axis + 2 * (first + tl.minimum(row >> depth, rows - 1) * columns)
        below = shifts + axis + 2 * (first + tl.minimum((row >> depth) + 1, rows - 1) * columns)
        total += (1 - down) * ((1 - right) * tl.load(above + 2 * before) + right * tl.load(above + 2 * after))
        total += down * ((1 - right) * tl.load(below + 2 * before) + right * tl.load(below + 2 * after))
        depth += 1
    tl.store(nodes + 2 * (finest + node) + axis, total, node < width * height)


@triton.jit
def _children(parent, parents, children, neighbour):
    """One of the three finer nodes around `parent` on an axis, and the parent's share in it."""
    child = 2 * parent + neighbour - 1
    shares = (child // 2 == parent).to(tl.float32) + (tl.minimum((child + 1) // 2, parents - 1) == parent).to(
        tl.float32
    )
    return child, tl.where((child >= 0) & (child < children), 0.5 * shares, 0.0)


@triton.jit(do_not_specialize=["first_blend"])
def gather_tiers(blends, tiers, by_nodes, visits, first_blend, BLOCK: tl.constexpr):
    """Carries `by_nodes`, (nodes of all tiers, 4), from the finest tier to the others. One program takes a sheet."""
    blend = blends + (first_blend + tl.program_id(1)) * BLEND_WORDS
    key = tl.arange(0, MOST_KEYS)
    visited = visits + load_whole(blend + FIRST_KEY) + load_whole(blend + INDEX + key)
    tl.atomic_add(visited, 1, key < load_whole(blend + KEYS), sem="relaxed")
    lane, depth, depths = tl.arange(0, 4)[None, :], 1, load_whole(blend + DEPTH)
    fine, width, height = _tier_at(tiers, blend, 0)
    while depth < depths:
        coarse, columns, rows = _tier_at(tiers, blend, depth)
        start = 0
        while start < columns * rows:
            node, total = start + tl.arange(0, BLOCK)[:, None], tl.zeros((BLOCK, 4), tl.float32)
            for down in tl.static_range(3):
                row, row_share = _children(node // columns, rows, height, down)
                for right in tl.static_range(3):
                    column, share = _children(node % columns, columns, width, right)
                    share *= row_share
                    total += share * tl.load(by_nodes + 4 * (fine + row * width + column) + lane, share > 0, 0.0)
            tl.store(by_nodes + 4 * (coarse + node) + lane, total, node < columns * rows)
            start += BLOCK
        tl.debug_barrier()
        fine, width, height = coarse, columns, rows
        depth += 1


@triton.jit
def proximal_step(level, first, second, penalty, pace, stiffness):
    """As in torch_stepper/adam.py."""
    slope = penalty / (tl.abs(level) + 0.5)
    reach = pace / tl.sqrt((second + slope * slope + 1e-12) * stiffness)
    moved = level - reach * first
    return moved - tl.minimum(tl.maximum(moved, -reach * slope), reach * slope)


@triton.jit(do_not_specialize=["first_blend"])
def learn_meshes(
    blends, tiers, node_tiers, levels, first_moments, second_moments, visits, free_tiers, by_nodes,
    first_blend, pace, life_power, penalty, softest, BLOCK: tl.constexpr,
):  # fmt: skip
    """The third axis runs over a blend's keyframes."""
    blend, key = blends + (first_blend + tl.program_id(1)) * BLEND_WORDS, tl.program_id(2)
    if key < load_whole(blend + KEYS):
        node, inside, depth, step = _own_nodes(blend, tiers, node_tiers, BLOCK)
        at = _level_at(blend, key, node)
        keyframe = load_whole(blend + FIRST_KEY) + load_whole(blend + INDEX + key)
        free = inside & (depth < tl.load(free_tiers + keyframe))
        age, support = tl.load(visits + keyframe).to(tl.float32), tl.load(blend + SUPPORT + key)
        first_bias, second_bias = 1 / (1 - tl.exp(age * LOG_FIRST_DECAY)), 1 / (1 - tl.exp(age * LOG_SECOND_DECAY))
        own_pace, scale = pace * tl.exp(-life_power * tl.log(support)), step * tl.load(blend + WEIGHT + key)
        by_node = by_nodes + 4 * (load_whole(blend + FIRST_NODE) + node)
        for axis in tl.static_range(2):
            gradient, seen = tl.load(by_node + axis) * scale, tl.load(by_node + axis + 2) * scale * scale
            first, curvature = tl.load(first_moments + at + axis), tl.load(first_moments + at + axis + 2)
            second, sent = tl.load(second_moments + at + axis), tl.load(levels + at + axis + 2)
            first += FIRST_SHARE * (gradient - first)
            second += SECOND_SHARE * (gradient * gradient - second)
            curvature += (support * seen * HAT_ENERGY - curvature) / tl.maximum(support, 2.0)
            change = proximal_step(
                tl.load(levels + at + axis) - sent, first * first_bias, second * second_bias,
                penalty / support, own_pace, curvature + softest,
            )  # fmt: skip
            tl.store(levels + at + axis, sent + change, free)
            tl.store(first_moments + at + axis, first, free)
            tl.store(first_moments + at + axis + 2, curvature, free)
            tl.store(second_moments + at + axis, second, free)
