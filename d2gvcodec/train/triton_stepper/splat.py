"""Shapes to footprints, their sum and its gradient. The twin of c/footprint.h and c/splat.h.

A footprint is walked as the sheared box that fits its ellipse, so the work follows the samples covered, with no bins.
Only the device knows how many footprints there are, so a fixed number of programs share them out.
"""

# mypy: allow-untyped-defs, allow-incomplete-defs

import numpy as np
import triton
import triton.language as tl

from d2gvcodec.native.records import FLOAT, INT, SHAPE_GRADIENT
from d2gvcodec.render import reference
from d2gvcodec.train.triton_stepper.octave import plane_at
from d2gvcodec.train.triton_stepper.pose import ACROSS, ALONG, COLOUR, SHAPE_KIND, SHAPE_WORDS, UNFOLDED, own_rows
from d2gvcodec.train.triton_stepper.records import clamp, load_pair, load_whole, offsets, store_pair, words

GRID = np.dtype([("scale", FLOAT, 2), ("origin", FLOAT, 2), ("octaves", FLOAT)])  # luma's, then chroma's
FOOTPRINT = np.dtype(
    [(name, FLOAT, 2) for name in ("centre", "to_u", "to_v", "colour", "scale")]  # in its octave's samples
    + [("slope", FLOAT), ("half_width", FLOAT)]  # of the box
    + [(name, INT) for name in ("top", "columns", "samples", "plane", "width", "to_second", "kind", "row")]
)
GRID_WORDS, PRINT_WORDS, GRADIENT_WORDS = words(GRID), words(FOOTPRINT), words(SHAPE_GRADIENT)
ORIGIN, OCTAVES = offsets(GRID, "origin octaves")
TO_U, TO_V, PRINT_COLOUR, SCALE, SLOPE, HALF_WIDTH = offsets(FOOTPRINT, "to_u to_v colour scale slope half_width")
TOP, COLUMNS, SAMPLES, PLANE, WIDTH = offsets(FOOTPRINT, "top columns samples plane width")
TO_SECOND, KIND, ROW = offsets(FOOTPRINT, "to_second kind row")  # the first is zero where there is one channel
SUPPORT = tl.constexpr(float(reference.SUPPORT))


@triton.jit
def _store_whole(pointer, value, mask):
    tl.store(pointer, value.to(tl.float32, bitcast=True), mask)


@triton.jit(do_not_specialize=["count"])
def place(shapes, grids, planes, interpolation, prints, placed, count, tolerance, BLOCK: tl.constexpr):
    """Appends the visible shapes to `prints`, and counts them in `placed`. The second axis runs over the grids."""
    row, inside = own_rows(count, BLOCK)
    channel = tl.program_id(1)
    shape, grid = shapes + row * SHAPE_WORDS, grids + channel * GRID_WORDS
    scale_x, scale_y = load_pair(grid)
    x, y = tl.load(shape) * scale_x + tl.load(grid + ORIGIN), tl.load(shape + 1) * scale_y + tl.load(grid + ORIGIN + 1)
    ax, ay = tl.load(shape + ACROSS) * scale_x, tl.load(shape + ACROSS + 1) * scale_y
    bx, by = tl.load(shape + ALONG) * scale_x, tl.load(shape + ALONG + 1) * scale_y
    area, xx, yy = ax * by - ay * bx, ax * ax + bx * bx, ay * ay + by * by
    reach_x, reach_y = tl.sqrt(xx) * SUPPORT, tl.sqrt(yy) * SUPPORT
    _first, finest_width, finest_height = plane_at(planes, 0, channel)
    visible = inside & (tl.load(shape + UNFOLDED) > 0) & (area * area > 1e-20) & (xx + yy < 1e30)
    visible &= (x + reach_x > 0) & (x - reach_x < finest_width - 1)
    visible &= (y + reach_y > 0) & (y - reach_y < finest_height - 1)

    kind = tl.where(visible, tl.load(shape + SHAPE_KIND), 0.0).to(tl.int32)
    first, second = tl.load(shape + COLOUR + channel), tl.load(shape + COLOUR + 2) * channel
    error, least = load_pair(interpolation + 2 * kind)
    variance, colour = area * area / (xx + yy), tl.maximum(tl.abs(first), tl.abs(second))
    spare = variance * variance / tl.maximum(error * colour / tolerance, least)
    octave = tl.minimum(tl.log2(tl.where(spare > 1, spare, 1.0)) / 4, tl.load(grid + OCTAVES) - 1).to(tl.int32)
    plane, width, height = plane_at(planes, octave, channel)
    zoom = 1 / (1 << octave).to(tl.float32)
    x, y = x * zoom + (2 - 2 * zoom), y * zoom + (2 - 2 * zoom)
    top = clamp(tl.ceil(y - reach_y * zoom), 0.0, height.to(tl.float32)).to(tl.int32)
    bottom = clamp(tl.ceil(y + reach_y * zoom), 0.0, height.to(tl.float32)).to(tl.int32)
    half_width = tl.abs(area) * zoom * SUPPORT / tl.sqrt(yy)
    columns = tl.minimum(2 * half_width + 1, width.to(tl.float32)).to(tl.int32)

    rank = tl.cumsum(visible.to(tl.int32), 0)
    footprint = prints + (tl.atomic_add(placed, tl.max(rank), sem="relaxed") + rank - 1) * PRINT_WORDS
    inverse = 1 / (area * zoom * SUPPORT)
    store_pair(footprint, x, y, visible)
    store_pair(footprint + TO_U, by * inverse, -bx * inverse, visible)
    store_pair(footprint + TO_V, -ay * inverse, ax * inverse, visible)
    store_pair(footprint + PRINT_COLOUR, first, second, visible)
    store_pair(footprint + SCALE, scale_x * zoom, scale_y * zoom, visible)
    store_pair(footprint + SLOPE, (ax * ay + bx * by) / yy, half_width, visible)
    _store_whole(footprint + TOP, top, visible)
    _store_whole(footprint + COLUMNS, columns, visible)
    _store_whole(footprint + SAMPLES, columns * (bottom - top), visible)
    _store_whole(footprint + PLANE, plane, visible)
    _store_whole(footprint + WIDTH, width, visible)
    _store_whole(footprint + TO_SECOND, channel * width * height, visible)
    _store_whole(footprint + KIND, kind, visible)
    _store_whole(footprint + ROW, row, visible)


@triton.jit
def _outline_of(footprint, profiles):
    """All that the walk over a footprint needs, loaded once."""
    coefficients = profiles + 3 * load_whole(footprint + KIND)
    return (
        (tl.load(footprint), tl.load(footprint + 1), tl.load(footprint + SLOPE), tl.load(footprint + HALF_WIDTH)),
        (
            load_whole(footprint + TOP),
            load_whole(footprint + COLUMNS),
            load_whole(footprint + PLANE),
            load_whole(footprint + WIDTH),
        ),
        (
            tl.load(footprint + TO_U),
            tl.load(footprint + TO_U + 1),
            tl.load(footprint + TO_V),
            tl.load(footprint + TO_V + 1),
        ),
        (tl.load(coefficients), tl.load(coefficients + 1), tl.load(coefficients + 2)),
    )


@triton.jit
def _locate(middle, box, axes, sample, samples):
    """Where the box's samples lie on the canvas and in the footprint, and how deep inside it: zero outside."""
    centre_x, centre_y, slope, half_width = middle
    top, columns, plane, width = box
    y = top + sample // columns
    dy = y - centre_y
    left = tl.minimum(tl.maximum(tl.ceil(centre_x + slope * dy - half_width), 0.0), width.to(tl.float32))
    x = left.to(tl.int32) + sample % columns
    dx, inside = x - centre_x, (sample < samples) & (x < width)
    u, v = tl.where(inside, dx * axes[0] + dy * axes[1], 1.0), tl.where(inside, dx * axes[2] + dy * axes[3], 1.0)
    return plane + y * width + x, u, v, tl.maximum(1 - u * u - v * v, 0.0)


@triton.jit
def draw(prints, placed, profiles, canvas, PRINTS: tl.constexpr, BLOCK: tl.constexpr):
    start, count = tl.program_id(0) * PRINTS, tl.load(placed)
    while start < count:
        entry = start + tl.arange(0, PRINTS)[:, None]
        footprint = prints + tl.minimum(entry, count - 1) * PRINT_WORDS
        middle, box, axes, profile = _outline_of(footprint, profiles)
        first, second = load_pair(footprint + PRINT_COLOUR)
        samples = tl.where((entry < count) & ((first != 0) | (second != 0)), load_whole(footprint + SAMPLES), 0)
        done, most, to_second = 0, tl.max(samples), load_whole(footprint + TO_SECOND)
        while done < most:
            at, u, _v, depth = _locate(middle, box, axes, done + tl.arange(0, BLOCK)[None, :], samples)
            square = depth * depth
            value = square * (0.35 + 0.65 * square * square) * (profile[0] + u * (profile[1] + u * profile[2]))
            tl.atomic_add(canvas + at, first * value, (depth > 0) & (first != 0), sem="relaxed")
            tl.atomic_add(canvas + at + to_second, second * value, (depth > 0) & (second != 0), sem="relaxed")
            done += BLOCK
        start += tl.num_programs(0) * PRINTS


@triton.jit
def _add_to_outline(pointer, by_u, by_v, axes, factor_x, factor_y, mask):
    by_u, by_v = tl.sum(by_u, 1, keep_dims=True), tl.sum(by_v, 1, keep_dims=True)
    tl.atomic_add(pointer, (by_u * axes[0] + by_v * axes[2]) * factor_x, mask, sem="relaxed")
    tl.atomic_add(pointer + 1, (by_u * axes[1] + by_v * axes[3]) * factor_y, mask, sem="relaxed")


@triton.jit
def gather(
    prints, placed, profiles, canvas, gradients, luma_weight, chroma_weight, PRINTS: tl.constexpr, BLOCK: tl.constexpr
):
    """Adds to each shape's SHAPE_GRADIENT that of the weighted dot product of the picture and the canvas's errors."""
    start, count = tl.program_id(0) * PRINTS, tl.load(placed)
    while start < count:
        entry = start + tl.arange(0, PRINTS)[:, None]
        footprint, exists = prints + tl.minimum(entry, count - 1) * PRINT_WORDS, entry < count
        middle, box, axes, profile = _outline_of(footprint, profiles)
        first, second = load_pair(footprint + PRINT_COLOUR)
        samples, to_second = tl.where(exists, load_whole(footprint + SAMPLES), 0), load_whole(footprint + TO_SECOND)
        zero = tl.zeros((PRINTS, BLOCK), tl.float32)
        by_first, by_second, by_u, by_v, by_uu, by_vu, by_uv, by_vv = zero, zero, zero, zero, zero, zero, zero, zero
        done, most = 0, tl.max(samples)
        while done < most:
            at, u, v, depth = _locate(middle, box, axes, done + tl.arange(0, BLOCK)[None, :], samples)
            error = tl.load(canvas + at, depth > 0, 0.0)
            other = tl.load(canvas + at + to_second, (depth > 0) & (to_second > 0), 0.0)
            square, shaped = depth * depth, profile[0] + u * (profile[1] + u * profile[2])
            bell = square * (0.35 + 0.65 * square * square)
            by_first, by_second = by_first + bell * shaped * error, by_second + bell * shaped * other
            error = first * error + second * other
            outward = -2 * depth * (0.7 + 3.9 * square * square) * shaped * error
            pull_u, pull_v = outward * u + bell * error * (profile[1] + 2 * u * profile[2]), outward * v
            by_u, by_uu, by_uv = by_u + pull_u, by_uu + pull_u * u, by_uv + pull_u * v
            by_v, by_vu, by_vv = by_v + pull_v, by_vu + pull_v * u, by_vv + pull_v * v
            done += BLOCK

        out, chroma = gradients + load_whole(footprint + ROW) * GRADIENT_WORDS, to_second > 0
        weight = tl.where(chroma, chroma_weight, luma_weight)
        x, y = -weight * tl.load(footprint + SCALE), -weight * tl.load(footprint + SCALE + 1)
        _add_to_outline(out, by_u, by_v, axes, x, y, exists)
        _add_to_outline(out + ACROSS, by_uu, by_vu, axes, x * SUPPORT, y * SUPPORT, exists)
        _add_to_outline(out + ALONG, by_uv, by_vv, axes, x * SUPPORT, y * SUPPORT, exists)
        tl.store(out + COLOUR + chroma.to(tl.int32), weight * tl.sum(by_first, 1, keep_dims=True), exists)
        tl.store(out + COLOUR + 2, weight * tl.sum(by_second, 1, keep_dims=True), exists & chroma)
        start += tl.num_programs(0) * PRINTS
