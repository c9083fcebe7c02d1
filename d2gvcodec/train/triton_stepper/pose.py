"""Primitives to shapes at one frame. The twin of c/pose.h. The axes across and along are (ax, ay) and (bx, by)."""

# mypy: allow-untyped-defs, allow-incomplete-defs

import math

import triton
import triton.language as tl

from d2gvcodec.native.records import LATTICE, LESSON, PARAMETERS, SHAPE
from d2gvcodec.render import reference
from d2gvcodec.train.triton_stepper.records import clamp, load_pair, load_whole, offsets, store_pair, words

PARAMETER_WORDS, LATTICE_WORDS, SHAPE_WORDS = words(PARAMETERS), words(LATTICE), words(SHAPE)
CENTRE, LOG_SCALES, ANGLE, AMPLITUDE = offsets(PARAMETERS, "centre log_across angle amplitude")
FADE, PATH, LIFE, KIND = offsets(PARAMETERS, "fade path life kind")
FIRST_NODE, COLUMNS, ROWS, CORNER, DENSITY, SPAN = offsets(LATTICE, "offset columns rows left density first")
ACROSS, ALONG, COLOUR, SHAPE_KIND, UNFOLDED = offsets(SHAPE, "across along colour kind unfolded")
(COLOUR_STEP,) = offsets(LESSON, "colour_step")
RAMP_SHARE = tl.constexpr(reference.RAMP_SHARE)
PI, SQRT_3, SQRT_5 = tl.constexpr(math.pi), tl.constexpr(math.sqrt(3)), tl.constexpr(math.sqrt(5))


@triton.jit
def own_rows(count, BLOCK: tl.constexpr):
    """This program's rows, and a mask of those that exist. The others repeat the last, so any can be loaded."""
    row = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    return tl.minimum(row, count - 1), row < count


@triton.jit
def axes_of(primitive):
    across, along = tl.exp(tl.load(primitive + LOG_SCALES)), tl.exp(tl.load(primitive + LOG_SCALES + 1))
    cosine, sine = tl.cos(tl.load(primitive + ANGLE)), tl.sin(tl.load(primitive + ANGLE))
    return across * cosine, across * sine, -along * sine, along * cosine


@triton.jit
def timing_of(primitive, lattice, frame):
    """The life's length, the path's two basis values, and how far the life has risen and has yet to fall, unclamped."""
    birth, death = load_pair(primitive + LIFE)
    length, before, after = death - birth, birth - tl.load(lattice + SPAN), tl.load(lattice + SPAN + 1) - death
    phase = (2 * frame + 1 - birth - death) / length
    risen = (frame + 0.5 - birth) / tl.maximum(tl.minimum(RAMP_SHARE * length, 2 * before), 1.0) + 0.5
    unfallen = (death - frame - 0.5) / tl.maximum(tl.minimum(RAMP_SHARE * length, 2 * after), 1.0) + 0.5
    return length, phase * SQRT_3, (1.5 * phase * phase - 0.5) * SQRT_5, risen, unfallen


@triton.jit
def cell_at(lattice, x, y):
    """The node above and to the left of (x, y), the nodes in a row, and the shares of the way right and down."""
    columns, rows, density = load_whole(lattice + COLUMNS), load_whole(lattice + ROWS), tl.load(lattice + DENSITY)
    x, y = (x - tl.load(lattice + CORNER)) * density, (y - tl.load(lattice + CORNER + 1)) * density
    column = tl.minimum(tl.where(x > 0, x, 0.0), (columns - 2).to(tl.float32)).to(tl.int32)
    row = tl.minimum(tl.where(y > 0, y, 0.0), (rows - 2).to(tl.float32)).to(tl.int32)
    node = load_whole(lattice + FIRST_NODE) + row * columns + column
    return node, columns, clamp(x - column, 0.0, 1.0), clamp(y - row, 0.0, 1.0)


@triton.jit
def _sample_mesh(nodes, lattice, x, y, wanted):
    node, columns, right, down = cell_at(lattice, x, y)
    shift_x, shift_y = tl.zeros(x.shape, tl.float32), tl.zeros(x.shape, tl.float32)
    for corner in tl.static_range(4):
        share = (right if corner % 2 else 1 - right) * (down if corner // 2 else 1 - down)
        at = nodes + 2 * (node + corner // 2 * columns + corner % 2)
        shift_x += share * tl.load(at, wanted, 0.0)
        shift_y += share * tl.load(at + 1, wanted, 0.0)
    return shift_x, shift_y


@triton.jit(do_not_specialize=["count", "frame"])
def pose(
    parameters, sheets, lattices, nodes, lighting, lesson, shapes, taking_part,
    count, frame, least_ramp, BLOCK: tl.constexpr,
):  # fmt: skip
    """Poses those whose ramps pass `least_ramp`: at zero, the living. The others' shapes count as folded."""
    row, inside = own_rows(count, BLOCK)
    primitive, lattice = parameters + row * PARAMETER_WORDS, lattices + tl.load(sheets + row) * LATTICE_WORDS
    length, line, curve, risen, unfallen = timing_of(primitive, lattice, frame)
    wanted = inside & (risen > least_ramp) & (unfallen > least_ramp)
    x, y = load_pair(primitive + CENTRE)
    ax, ay, bx, by = axes_of(primitive)
    right_x, right_y = _sample_mesh(nodes, lattice, x + ax, y + ay, wanted)
    left_x, left_y = _sample_mesh(nodes, lattice, x - ax, y - ay, wanted)
    front_x, front_y = _sample_mesh(nodes, lattice, x + bx, y + by, wanted)
    back_x, back_y = _sample_mesh(nodes, lattice, x - bx, y - by, wanted)
    x += 0.25 * (right_x + left_x + front_x + back_x)
    y += 0.25 * (right_y + left_y + front_y + back_y)
    x += line * tl.load(primitive + PATH) + curve * tl.load(primitive + PATH + 2)
    y += line * tl.load(primitive + PATH + 1) + curve * tl.load(primitive + PATH + 3)

    area = ax * by - ay * bx
    ax, ay = ax + 0.5 * (right_x - left_x), ay + 0.5 * (right_y - left_y)
    bx, by = bx + 0.5 * (front_x - back_x), by + 0.5 * (front_y - back_y)
    unfolded = tl.where(wanted, clamp(8 * (ax * by - ay * bx) / area - 1, 0.0, 1.0), 0.0)
    weight = clamp(risen, 0.0, 1.0) * clamp(unfallen, 0.0, 1.0) * tl.load(lighting + 4 * frame + 3) * unfolded
    weight *= (1 + tl.load(primitive + FADE) * line) / tl.sqrt(area * length * PI)

    shape = shapes + row * SHAPE_WORDS
    store_pair(shape, x, y, wanted)
    store_pair(shape + ACROSS, ax, ay, wanted)
    store_pair(shape + ALONG, bx, by, wanted)
    for channel in tl.static_range(3):
        colour = tl.load(primitive + AMPLITUDE + channel) * tl.load(lesson + COLOUR_STEP + channel)
        tl.store(shape + COLOUR + channel, weight * colour, wanted)
    tl.store(shape + SHAPE_KIND, tl.load(primitive + KIND), wanted)
    tl.store(shape + UNFOLDED, unfolded, inside)
    tl.store(taking_part + row, wanted.to(tl.int32), inside)
