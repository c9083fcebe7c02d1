"""Triton kernels for the sum of footprints and its gradient. Their twin is splat.py.

Each output has one writer and a fixed order of addition, so results repeat from run to run.
"""

# Triton reads annotations as the types of a kernel's arguments, so only the constants have them.
# mypy: allow-untyped-defs, allow-incomplete-defs

import triton
import triton.language as tl


@triton.jit
def _locate(row, box, x, y, wanted):
    """Where the samples (x, y) lie in each footprint, and how deep inside it: zero outside it or its box."""
    dx, dy = x - tl.load(row), y - tl.load(row + 1)
    inside = wanted & (x >= tl.load(box)) & (y >= tl.load(box + 1)) & (x < tl.load(box + 2)) & (y < tl.load(box + 3))
    u = tl.where(inside, dx * tl.load(row + 2) + dy * tl.load(row + 3), 1.0)
    v = tl.where(inside, dx * tl.load(row + 4) + dy * tl.load(row + 5), 1.0)
    return dx, dy, u, v, tl.maximum(1 - u * u - v * v, 0.0)


@triton.jit
def _bell(depth):
    square = depth * depth
    return square * (0.35 + 0.65 * square * square)


@triton.jit
def _profile(coefficients, u):
    return tl.load(coefficients) + u * (tl.load(coefficients + 1) + u * tl.load(coefficients + 2))


@triton.jit
def sum_tiles(
    table, profiles, boxes, starts, members, canvas, height, width,
    CHANNELS: tl.constexpr, TILE: tl.constexpr, PRINTS: tl.constexpr,
):  # fmt: skip
    """One program for each tile, which holds the footprints members[starts[tile] : starts[tile + 1]]."""
    tile, sample = tl.program_id(1) * tl.num_programs(0) + tl.program_id(0), tl.arange(0, TILE * TILE)
    x, y = tl.program_id(0) * TILE + sample % TILE, tl.program_id(1) * TILE + sample // TILE
    first, second = tl.zeros((PRINTS, TILE * TILE), tl.float32), tl.zeros((PRINTS, TILE * TILE), tl.float32)
    start, end = tl.load(starts + tile), tl.load(starts + tile + 1)
    while start < end:
        entry = start + tl.arange(0, PRINTS)[:, None]
        index = tl.load(members + tl.minimum(entry, end - 1))
        row = table + index * (6 + CHANNELS)
        _, _, u, _, depth = _locate(row, boxes + 4 * index, x[None, :], y[None, :], entry < end)
        value = _bell(depth) * _profile(profiles + 3 * index, u)
        first += value * tl.load(row + 6)
        if CHANNELS == 2:
            second += value * tl.load(row + 7)
        start += PRINTS
    out, on_canvas = canvas + y * width + x, (x < width) & (y < height)
    tl.store(out, tl.sum(first, 0), on_canvas)
    if CHANNELS == 2:
        tl.store(out + height * width, tl.sum(second, 0), on_canvas)


@triton.jit
def gather_boxes(
    table, profiles, boxes, order, errors, gradient, count, height, width,
    CHANNELS: tl.constexpr, PRINTS: tl.constexpr, SAMPLES: tl.constexpr,
):  # fmt: skip
    """One program for each PRINTS footprints in `order`, which walks their boxes SAMPLES samples at a time."""
    entry = tl.program_id(0) * PRINTS + tl.arange(0, PRINTS)[:, None]
    wanted = entry < count
    index = tl.load(order + tl.minimum(entry, count - 1))
    row, box, coefficients = table + index * (6 + CHANNELS), boxes + 4 * index, profiles + 3 * index
    left, top = tl.load(box), tl.load(box + 1)
    columns = tl.load(box + 2) - left
    area = columns * (tl.load(box + 3) - top)
    zero = tl.zeros((PRINTS, SAMPLES), tl.float32)
    by_u, by_v, by_u_x, by_u_y, by_v_x, by_v_y, by_first, by_second = zero, zero, zero, zero, zero, zero, zero, zero
    start, end = 0, tl.max(area)
    while start < end:
        sample = start + tl.arange(0, SAMPLES)[None, :]
        x, y = left + sample % tl.maximum(columns, 1), top + sample // tl.maximum(columns, 1)
        dx, dy, u, v, depth = _locate(row, box, x, y, wanted)
        bell, profile = _bell(depth), _profile(coefficients, u)
        error = tl.load(errors + y * width + x, depth > 0, 0.0)
        by_first += bell * profile * error
        error *= tl.load(row + 6)
        if CHANNELS == 2:
            other = tl.load(errors + (height + y) * width + x, depth > 0, 0.0)
            by_second += bell * profile * other
            error += other * tl.load(row + 7)
        outward = -2 * depth * (0.7 + 3.9 * depth * depth * depth * depth) * profile * error
        pull_u = outward * u + bell * error * (tl.load(coefficients + 1) + 2 * u * tl.load(coefficients + 2))
        pull_v = outward * v
        by_u, by_u_x, by_u_y = by_u + pull_u, by_u_x + pull_u * dx, by_u_y + pull_u * dy
        by_v, by_v_x, by_v_y = by_v + pull_v, by_v_x + pull_v * dx, by_v_y + pull_v * dy
        start += SAMPLES
    out, total_u, total_v = gradient + index * (6 + CHANNELS), tl.sum(by_u, 1)[:, None], tl.sum(by_v, 1)[:, None]
    tl.store(out, -total_u * tl.load(row + 2) - total_v * tl.load(row + 4), wanted)
    tl.store(out + 1, -total_u * tl.load(row + 3) - total_v * tl.load(row + 5), wanted)
    tl.store(out + 2, tl.sum(by_u_x, 1)[:, None], wanted)
    tl.store(out + 3, tl.sum(by_u_y, 1)[:, None], wanted)
    tl.store(out + 4, tl.sum(by_v_x, 1)[:, None], wanted)
    tl.store(out + 5, tl.sum(by_v_y, 1)[:, None], wanted)
    tl.store(out + 6, tl.sum(by_first, 1)[:, None], wanted)
    if CHANNELS == 2:
        tl.store(out + 7, tl.sum(by_second, 1)[:, None], wanted)
