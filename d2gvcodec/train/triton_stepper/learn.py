"""The gradient of posing, the rate penalty and one Adam step. The twin of c/learn.h.

`differentiate` fills a PLAN for each primitive, `adam` turns its gradients into moves, and `move` makes them.
"""

# mypy: allow-untyped-defs, allow-incomplete-defs

import math

import numpy as np
import triton
import triton.language as tl

from d2gvcodec.native import records
from d2gvcodec.native.records import ANCHOR, FLOAT, LESSON, MOMENTS
from d2gvcodec.scene import primitives
from d2gvcodec.train.model import Direction
from d2gvcodec.train.triton_stepper.mesh import SECOND_SHARE, proximal_step
from d2gvcodec.train.triton_stepper.pose import (
    ACROSS,
    ALONG,
    AMPLITUDE,
    ANGLE,
    CENTRE,
    COLOUR,
    COLOUR_STEP,
    FADE,
    KIND,
    LATTICE_WORDS,
    LIFE,
    LOG_SCALES,
    PARAMETER_WORDS,
    PATH,
    PI,
    RAMP_SHARE,
    SHAPE_WORDS,
    SPAN,
    SQRT_3,
    SQRT_5,
    UNFOLDED,
    axes_of,
    cell_at,
    own_rows,
    timing_of,
)
from d2gvcodec.train.triton_stepper.records import clamp, load_pair, offsets, store_pair, words
from d2gvcodec.train.triton_stepper.splat import GRADIENT_WORDS

PLAN = np.dtype(
    ANCHOR.descr  # the units, and each direction's distance from zero
    + [("gradient", FLOAT, records.DIRECTIONS)]  # and then the move
    + [(name, FLOAT) for name in ("life_unit", "rate", "bit_cost", "first_bias", "second_bias")]
)
PLAN_WORDS, ANCHOR_WORDS, MOMENT_WORDS = words(PLAN), words(ANCHOR), words(MOMENTS)
UNIT_AXES, AXIS_UNITS, ANGLE_UNIT, FADE_UNIT, LEVEL = offsets(ANCHOR, "across across_unit angle_unit fade_unit level")
GRADIENT, LIFE_UNIT, RATE, OWN_BIT_COST, BIASES = offsets(PLAN, "gradient life_unit rate bit_cost first_bias")
FIRST_DECAY, LIFE_POWER, NORM_POWER, PACE, BIT_COST = offsets(LESSON, "first_decay life_power norm_power pace bit_cost")
PRESENCE_BITS, OCTAVE_BITS, AREA_BITS = offsets(LESSON, "presence_bits octave_bits area_bits")
SPARSE_BITS, CORRECTION_BITS = offsets(LESSON, "sparse_bits correction_bits")
CORRECTION_PACE, CORRECTION_POWER = offsets(LESSON, "correction_pace correction_power")
LEAST_SCALE, MOST_SCALE, ASPECTS = offsets(LESSON, "least_log_scale most_log_scale least_log_aspect")

# The first direction of each group.
SHIFTS, SCALES, TURN = (tl.constexpr(int(Direction[name])) for name in ("SHIFT_ACROSS", "LOG_ACROSS", "ANGLE"))
COLOURS, FADING, PATHS, ENDS = (tl.constexpr(int(Direction[name])) for name in ("LUMA", "FADE", "LINE_ACROSS", "BIRTH"))
DIRECTIONS, AGE = tl.constexpr(records.DIRECTIONS), tl.constexpr(records.DIRECTIONS - 1)
ALL_FROZEN, BLOB = tl.constexpr((1 << len(Direction)) - 1), tl.constexpr(primitives.BLOB)
SQRT_2, LOG2_E = tl.constexpr(math.sqrt(2)), tl.constexpr(math.log2(math.e))


@triton.jit
def _learns(taking_part, frozen, row, inside):
    return inside & (tl.load(taking_part + row) != 0) & (tl.load(frozen + row) != ALL_FROZEN)


@triton.jit
def _spread_to_nodes(by_nodes, lattice, x, y, by_x, by_y, curvature_x, curvature_y, wanted):
    node, columns, right, down = cell_at(lattice, x, y)
    for corner in tl.static_range(4):
        share = (right if corner % 2 else 1 - right) * (down if corner // 2 else 1 - down)
        at = by_nodes + 4 * (node + corner // 2 * columns + corner % 2)
        tl.atomic_add(at, share * by_x, wanted, sem="relaxed")
        tl.atomic_add(at + 1, share * by_y, wanted, sem="relaxed")
        tl.atomic_add(at + 2, share * curvature_x, wanted, sem="relaxed")
        tl.atomic_add(at + 3, share * curvature_y, wanted, sem="relaxed")


@triton.jit
def _ramp_slopes(value, length, room):
    """The derivatives of one ramp's value as its own end, and as the other end, moves outward."""
    by_room, ramp = 2 * room < length * RAMP_SHARE, tl.maximum(tl.minimum(length * RAMP_SHARE, 2 * room), 1.0)
    own = tl.where(ramp > 1, tl.where(by_room, -2.0, RAMP_SHARE), 0.0)
    other, sloping = tl.maximum(own, 0.0), (value > 0) & (value <= 1)
    return tl.where(sloping, (1 - (value - 0.5) * own) / ramp, 0.0), tl.where(
        sloping, (0.5 - value) * other / ramp, 0.0
    )


@triton.jit
def _planned(plan, anchor, field, own, anchored, learns):
    """Writes one of the plan's units or levels: the anchor's, where the primitive has one."""
    value = tl.where(anchored, tl.load(anchor + field, anchored, 0.0), own)
    tl.store(plan + field, value, learns)
    return value


@triton.jit(do_not_specialize=["count", "frame"])
def differentiate(
    parameters, sheets, frozen, origins, anchors, moments, taking_part, shapes, gradients, lattices, lighting, lesson,
    plans, by_nodes, totals, count, frame, rate, BLOCK: tl.constexpr,
):  # fmt: skip
    """Also adds to the gradient of the finest nodes, and to that of the gain, which is the last of `totals`."""
    row, inside = own_rows(count, BLOCK)
    primitive, lattice = parameters + row * PARAMETER_WORDS, lattices + tl.load(sheets + row) * LATTICE_WORDS
    shape, by_shape = shapes + row * SHAPE_WORDS, gradients + row * GRADIENT_WORDS
    length, line, curve, risen, unfallen = timing_of(primitive, lattice, frame)
    ax, ay, bx, by = axes_of(primitive)
    kind, fade, gain = tl.load(primitive + KIND), tl.load(primitive + FADE), tl.load(lighting + 4 * frame + 3)
    by_x, by_y = load_pair(by_shape)
    by_ax, by_ay = load_pair(by_shape + ACROSS)
    by_bx, by_by = load_pair(by_shape + ALONG)
    aa, bb, area = ax * ax + ay * ay, bx * bx + by * by, ax * by - ay * bx
    rise, fall, unfolded = clamp(risen, 0.0, 1.0), clamp(unfallen, 0.0, 1.0), tl.load(shape + UNFOLDED)
    weight, swell, colour_unit = rise * fall * gain * unfolded, 1 + fade * line, 1 / tl.sqrt(area * length * PI)
    squared, by_rest = tl.zeros((BLOCK,), tl.float32), tl.zeros((BLOCK,), tl.float32)
    for channel in tl.static_range(3):
        amplitude = tl.load(primitive + AMPLITUDE + channel)
        squared += amplitude * amplitude
        by_rest += tl.load(by_shape + COLOUR + channel) * amplitude * tl.load(lesson + COLOUR_STEP + channel)
    by_rest *= colour_unit
    by_weight, drawn = by_rest * swell * unfolded, inside & (unfolded > 0)
    tl.atomic_add(totals + 3, tl.sum(tl.where(drawn, by_weight * rise * fall, 0.0)), sem="relaxed")

    # The mesh is sampled at the four ends of the axes, and each end has a quarter of the centre's gradient.
    seen = tl.where(tl.load(by_shape + COLOUR) != 0, 0.125 * weight * weight * squared / length, 0.0)
    stiff_a, stiff_b = seen * (2 * kind + 1) / (aa * aa), seen / (bb * bb)
    stiff_x, stiff_y = stiff_a * ax * ax + stiff_b * bx * bx, stiff_a * ay * ay + stiff_b * by * by
    x, y = load_pair(primitive + CENTRE)
    for end in range(4):
        side, across = 1 - 2 * (end % 2), end < 2
        _spread_to_nodes(
            by_nodes, lattice, x + side * tl.where(across, ax, bx), y + side * tl.where(across, ay, by),
            0.25 * by_x + 0.5 * side * tl.where(across, by_ax, by_bx),
            0.25 * by_y + 0.5 * side * tl.where(across, by_ay, by_by),
            stiff_x, stiff_y, drawn,
        )  # fmt: skip

    learns, origin = _learns(taking_part, frozen, row, inside), tl.load(origins + row)
    plan, anchor, anchored = plans + row * PLAN_WORDS, anchors + origin * ANCHOR_WORDS, learns & (origin >= 0)
    norm, aspect = tl.sqrt(squared + 1e-12), area / aa
    strength = tl.maximum(norm, 1.0)
    turning = tl.where(kind == BLOB, 0.5 * tl.abs(aspect - 1 / aspect), tl.maximum(aspect, 1 / aspect))
    unit_ax = _planned(plan, anchor, UNIT_AXES, ax, anchored, learns)
    unit_ay = _planned(plan, anchor, UNIT_AXES + 1, ay, anchored, learns)
    unit_bx = _planned(plan, anchor, UNIT_AXES + 2, bx, anchored, learns)
    unit_by = _planned(plan, anchor, UNIT_AXES + 3, by, anchored, learns)
    a_unit = _planned(plan, anchor, AXIS_UNITS, 1 / strength * SQRT_2 / tl.sqrt(2 * kind + 1), anchored, learns)
    b_unit = _planned(plan, anchor, AXIS_UNITS + 1, 1 / strength * SQRT_2, anchored, learns)
    angle_unit = _planned(plan, anchor, ANGLE_UNIT, 1 / tl.maximum(strength * turning, 1.0), anchored, learns)
    fade_unit = _planned(plan, anchor, FADE_UNIT, 1 / strength, anchored, learns)
    life_unit, bit_cost = 0.6 * length / strength, tl.load(lesson + BIT_COST) / length  # each visit pays its share
    power = tl.where(anchored, tl.load(lesson + CORRECTION_POWER), tl.load(lesson + NORM_POWER))
    own_rate = rate * tl.exp(power * tl.log(strength) - tl.load(lesson + LIFE_POWER) * tl.log(length))
    tl.store(plan + LIFE_UNIT, life_unit, learns)
    tl.store(plan + RATE, own_rate * tl.where(anchored, tl.load(lesson + CORRECTION_PACE), 1.0), learns)
    tl.store(plan + OWN_BIT_COST, bit_cost, learns)
    ages = moments + row * MOMENT_WORDS + AGE
    first_age, second_age = tl.load(ages), tl.load(ages + DIRECTIONS)
    first_age += (1 - first_age) * (1 - tl.load(lesson + FIRST_DECAY))
    second_age += (1 - second_age) * SECOND_SHARE
    store_pair(plan + BIASES, 1 / first_age, 1 / second_age, learns)

    # A wider or longer life has a fainter colour for the same norm.
    by_size = -0.5 * by_rest * swell * weight
    by_scale = by_size + bit_cost * tl.load(lesson + AREA_BITS) * area * length
    posed_ax, posed_ay = load_pair(shape + ACROSS)
    posed_bx, posed_by = load_pair(shape + ALONG)
    path_a, path_b = (unit_ax * by_x + unit_ay * by_y) * a_unit, (unit_bx * by_x + unit_by * by_y) * b_unit
    shift_a, shift_b = (posed_ax * by_x + posed_ay * by_y) * a_unit, (posed_bx * by_x + posed_by * by_y) * b_unit
    scale_a, scale_b = posed_ax * by_ax + posed_ay * by_ay, posed_bx * by_bx + posed_by * by_by
    turn = (posed_bx * by_ax + posed_by * by_ay) / aspect - (posed_ax * by_bx + posed_ay * by_by) * aspect
    before = tl.load(primitive + LIFE) - tl.load(lattice + SPAN)
    after = tl.load(lattice + SPAN + 1) - tl.load(primitive + LIFE + 1)
    rise_by_birth, rise_by_death = _ramp_slopes(risen, length, before)
    fall_by_death, fall_by_birth = _ramp_slopes(unfallen, length, after)
    by_birth = by_weight * gain * (rise_by_birth * fall + fall_by_birth * rise) + by_size / length
    by_death = by_weight * gain * (fall_by_death * rise + rise_by_death * fall) + by_size / length
    out = plan + GRADIENT
    store_pair(out + SHIFTS, tl.where(anchored, path_a, shift_a), tl.where(anchored, path_b, shift_b), learns)
    store_pair(out + SCALES, (scale_a + by_scale) * a_unit, (scale_b + by_scale) * b_unit, learns)
    tl.store(out + TURN, turn * angle_unit, learns)
    tl.store(out + FADING, by_rest * weight * line * fade_unit, learns)
    store_pair(out + PATHS, path_a * line, path_b * line, learns)
    store_pair(out + PATHS + 2, path_a * curve, path_b * curve, learns)
    store_pair(out + ENDS, -by_birth * life_unit, by_death * life_unit, learns)
    tl.store(out + AGE, 1.0, learns)
    bits_by_norm = tl.load(lesson + PRESENCE_BITS) * 4 * norm / ((squared + 2) * (squared + 2))
    bits_by_norm = tl.where(anchored, 0.0, bits_by_norm + tl.load(lesson + OCTAVE_BITS) * LOG2_E / (1 + norm))
    for channel in tl.static_range(3):
        amplitude, step = tl.load(primitive + AMPLITUDE + channel), tl.load(lesson + COLOUR_STEP + channel)
        by_colour = tl.load(by_shape + COLOUR + channel) * weight * swell * step * colour_unit
        tl.store(out + COLOURS + channel, by_colour + bit_cost * bits_by_norm * amplitude / norm, learns)
        if channel > 0:
            tl.store(plan + LEVEL + COLOURS + channel, amplitude, learns)

    # The distances from zero of a new primitive's sparse values. The others' stay zero.
    tl.store(plan + LEVEL + FADING, fade * strength, learns)
    for term in tl.static_range(0, 4, 2):
        path_x, path_y = load_pair(primitive + PATH + term)
        level_a, level_b = (ax * path_x + ay * path_y) / (aa * a_unit), (bx * path_x + by * path_y) / (bb * b_unit)
        store_pair(plan + LEVEL + PATHS + term, level_a, level_b, learns)
    store_pair(plan + LEVEL + ENDS, before / life_unit, -after / life_unit, learns)


@triton.jit(do_not_specialize=["count"])
def adam(plans, frozen, origins, anchors, moments, taking_part, lesson, count, BLOCK: tl.constexpr):
    """Each element is one direction of one primitive."""
    element, inside = own_rows(count * DIRECTIONS, BLOCK)
    row, direction = element // DIRECTIONS, element % DIRECTIONS
    learns, origin = _learns(taking_part, frozen, row, inside), tl.load(origins + row)
    plan, own = plans + row * PLAN_WORDS, moments + row * MOMENT_WORDS + direction
    gradient = tl.load(plan + GRADIENT + direction, learns, 0.0)
    first, second = tl.load(own, learns, 0.0), tl.load(own + DIRECTIONS, learns, 0.0)
    first += (gradient - first) * (1 - tl.load(lesson + FIRST_DECAY))
    second += (gradient * gradient - second) * SECOND_SHARE
    corrected = tl.load(anchors + origin * ANCHOR_WORDS + LEVEL + direction, learns & (origin >= 0), 0.0)
    level = corrected + tl.load(plan + LEVEL + direction, learns & (origin < 0), 0.0)
    bits = tl.load(lesson + tl.where(origin < 0, SPARSE_BITS, CORRECTION_BITS) + direction)
    free = (tl.load(frozen + row) >> direction) & 1 == 0
    pace = tl.where(free, tl.load(plan + RATE) * tl.load(lesson + PACE + direction), 0.0)
    first_bias, second_bias = load_pair(plan + BIASES)
    penalty = tl.load(plan + OWN_BIT_COST) * bits * LOG2_E
    moved = proximal_step(level, first * first_bias, second * second_bias, penalty, pace, 1.0)
    tl.store(plan + GRADIENT + direction, moved - level, learns)
    tl.store(own, first, learns)
    tl.store(own + DIRECTIONS, second, learns)


@triton.jit
def _shifted(point, moves, plan):
    """`point` after the two `moves`, across and along."""
    across, along = tl.load(moves) * tl.load(plan + AXIS_UNITS), tl.load(moves + 1) * tl.load(plan + AXIS_UNITS + 1)
    x = tl.load(point) + (tl.load(plan + UNIT_AXES) * across + tl.load(plan + UNIT_AXES + 2) * along)
    return x, tl.load(point + 1) + (tl.load(plan + UNIT_AXES + 1) * across + tl.load(plan + UNIT_AXES + 3) * along)


@triton.jit(do_not_specialize=["count"])
def move(
    parameters, sheets, frozen, origins, anchors, taking_part, plans, lattices, lesson, count, BLOCK: tl.constexpr
):
    row, inside = own_rows(count, BLOCK)
    learns, origin = _learns(taking_part, frozen, row, inside), tl.load(origins + row)
    primitive, lattice = parameters + row * PARAMETER_WORDS, lattices + tl.load(sheets + row) * LATTICE_WORDS
    plan = plans + row * PLAN_WORDS
    moves = plan + GRADIENT

    a_unit, b_unit = load_pair(plan + AXIS_UNITS)
    old_across, old_along = load_pair(primitive + LOG_SCALES)
    kind, most_scale = tl.load(primitive + KIND).to(tl.int32), tl.load(lesson + MOST_SCALE)
    least_aspect, most_aspect = load_pair(lesson + ASPECTS)
    across = clamp(old_across + tl.load(moves + SCALES) * a_unit, tl.load(lesson + LEAST_SCALE + kind), most_scale)
    least = tl.maximum(
        across + tl.where(kind == BLOB, -most_aspect, least_aspect), tl.load(lesson + LEAST_SCALE + BLOB)
    )
    along = clamp(old_along + tl.load(moves + SCALES + 1) * b_unit, least, tl.minimum(across + most_aspect, most_scale))
    scalable = (tl.load(frozen + row) >> SCALES) & 1 == 0  # they freeze as a pair
    store_pair(primitive + LOG_SCALES, across, along, learns & scalable)
    anchored, levels = learns & (origin >= 0), anchors + origin * ANCHOR_WORDS + LEVEL
    for direction in tl.static_range(DIRECTIONS):
        made = tl.load(moves + direction)
        if direction == SCALES:
            made = tl.where(scalable, (across - old_across) / a_unit, made)
        if direction == SCALES + 1:
            made = tl.where(scalable, (along - old_along) / b_unit, made)
        tl.store(levels + direction, tl.load(levels + direction, anchored) + made, anchored)

    tl.store(primitive + ANGLE, tl.load(primitive + ANGLE) + tl.load(moves + TURN) * tl.load(plan + ANGLE_UNIT), learns)
    tl.store(primitive + FADE, tl.load(primitive + FADE) + tl.load(moves + FADING) * tl.load(plan + FADE_UNIT), learns)
    for channel in tl.static_range(3):
        amplitude = primitive + AMPLITUDE + channel
        tl.store(amplitude, tl.load(amplitude) + tl.load(moves + COLOURS + channel), learns)

    # A new life is at least one frame within the sheet, and keeps the trajectory.
    old_birth, old_death = load_pair(primitive + LIFE)
    birth_move, death_move = load_pair(moves + ENDS)
    life_unit, first, end = tl.load(plan + LIFE_UNIT), tl.load(lattice + SPAN), tl.load(lattice + SPAN + 1)
    birth, death = old_birth + birth_move * life_unit, old_death + death_move * life_unit
    missing, changes = 0.5 * tl.maximum(1 - (death - birth), 0.0), (birth_move != 0) | (death_move != 0)
    birth = tl.where(changes, clamp(birth - missing, first, end - 1), old_birth)
    death = tl.where(changes, clamp(death + missing, birth + 1, end), old_death)
    scale = tl.where(changes, (death - birth) / (old_death - old_birth), 1.0)
    shift = ((birth - old_birth) + (death - old_death)) / (old_death - old_birth)
    slide, lean = shift * SQRT_3, shift * SQRT_3 * SQRT_5
    bend = (0.5 * scale * scale + 1.5 * shift * shift - 0.5) * SQRT_5
    x, y = _shifted(primitive + CENTRE, moves + SHIFTS, plan)
    line_x, line_y = _shifted(primitive + PATH, moves + PATHS, plan)
    curve_x, curve_y = _shifted(primitive + PATH + 2, moves + PATHS + 2, plan)
    x, y = x + (slide * line_x + bend * curve_x), y + (slide * line_y + bend * curve_y)
    store_pair(primitive + CENTRE, x, y, learns)
    store_pair(primitive + PATH, scale * (line_x + lean * curve_x), scale * (line_y + lean * curve_y), learns)
    store_pair(primitive + PATH + 2, scale * scale * curve_x, scale * scale * curve_y, learns)
    store_pair(primitive + LIFE, birth, death, learns)
