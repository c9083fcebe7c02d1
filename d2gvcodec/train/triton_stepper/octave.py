"""Whole planes: cubic interpolation between octaves, its transpose, and the error. The twin of c/octave.h.

The second axis of each launch runs over the planes. Coarse sample c lies on fine sample 2c - 2.
"""

# mypy: allow-untyped-defs, allow-incomplete-defs

import triton
import triton.language as tl

PLANES = tl.constexpr(3)
OUTER, INNER = tl.constexpr(-0.0625), tl.constexpr(0.5625)  # the weights halfway between two samples


@triton.jit
def plane_at(planes, octave, channel):
    """From `planes`, (octaves, PLANES, 3): the first sample's place on the canvas, the width and the height."""
    plane = planes + 3 * (octave * PLANES + channel)
    return tl.load(plane), tl.load(plane + 1), tl.load(plane + 2)


@triton.jit(do_not_specialize=["octave"])
def merge_octave(planes, canvas, octave, BLOCK: tl.constexpr):
    """Adds the next coarser octave to `octave`."""
    fine, width, height = plane_at(planes, octave, tl.program_id(1))
    coarse, columns, _rows = plane_at(planes, octave + 1, tl.program_id(1))
    if (columns > 0) & (tl.program_id(0) * BLOCK < width * height):
        sample = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
        inside, x, y = sample < width * height, sample % width, sample // width
        corner, total = canvas + coarse + y // 2 * columns + x // 2, tl.load(canvas + fine + sample, inside)
        for down in tl.static_range(4):
            at = corner + down * columns
            on = tl.load(at + 1, inside, 0.0)
            outer = tl.load(at, inside, 0.0) + tl.load(at + 3, inside, 0.0)
            value = tl.where(x % 2 == 0, on, (on + tl.load(at + 2, inside, 0.0)) * INNER + outer * OUTER)
            total += value * tl.where(y % 2 == 0, 1.0 if down == 1 else 0.0, INNER if down % 3 else OUTER)
        tl.store(canvas + fine + sample, total, inside)


@triton.jit(do_not_specialize=["octave"])
def spread_errors(planes, canvas, octave, BLOCK: tl.constexpr):
    """Sets the next coarser octave from `octave`."""
    fine, width, height = plane_at(planes, octave, tl.program_id(1))
    coarse, columns, rows = plane_at(planes, octave + 1, tl.program_id(1))
    if tl.program_id(0) * BLOCK < columns * rows:
        sample = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
        x, y = 2 * (sample % columns) - 2, 2 * (sample // columns) - 2
        total = tl.zeros((BLOCK,), tl.float32)
        for down in tl.static_range(-3, 4):
            if down * down != 4:  # those samples lie on the neighbours
                at, on_plane = canvas + fine + (y + down) * width + x, (y + down >= 0) & (y + down < height)
                row = tl.zeros((BLOCK,), tl.float32)
                for right in tl.static_range(-3, 4):
                    if right * right != 4:
                        error = tl.load(at + right, on_plane & (x + right >= 0) & (x + right < width), 0.0)
                        row += error * (1.0 if right == 0 else INNER if right * right == 1 else OUTER)
                total += row * (1.0 if down == 0 else INNER if down * down == 1 else OUTER)
        tl.store(canvas + coarse + sample, total, sample < columns * rows)


@triton.jit(do_not_specialize=["frame"])
def subtract_source(planes, canvas, source, seen, lighting, totals, frame, unit, BLOCK: tl.constexpr):
    """Leaves the picture minus `source` in the finest octave where `seen`, and adds each channel's sum to `totals`."""
    channel = tl.program_id(1)
    first, width, height = plane_at(planes, 0, channel)
    sample = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    inside = sample < width * height
    wanted = (tl.load(source + first + sample, inside, 0).to(tl.int32) & 0xFFFF).to(tl.float32) * unit
    error = tl.load(canvas + first + sample, inside, 0.0) + (tl.load(lighting + 4 * frame + channel) - wanted)
    error = tl.where(tl.load(seen + first + sample, inside, 0) != 0, error, 0.0)
    tl.store(canvas + first + sample, error, inside)
    tl.atomic_add(totals + channel, tl.sum(tl.where(inside, error, 0.0)), sem="relaxed")
