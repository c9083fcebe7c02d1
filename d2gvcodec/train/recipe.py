"""The presets, and every tuned constant of training. Norms and rates are in quantiser steps."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    # Effort.
    epochs: float = 70  # passes over the frames
    extra_steps: int = 900  # so that short GoPs converge too
    steps_per_round: int = 22
    sowing_effort: int = 21  # the most that a round spends on seeding, in steps
    tolerance: float = 0.02  # of a frame's step, for each shape drawn on a coarser octave
    rough_gradients: bool = True  # gathers them on the coarsest octave that holds a shape, however bright

    # Schedule, in shares of all rounds.
    coarse_until: float = 0.08
    thrift_span: tuple[float, float] = (0.2, 0.5)  # over which the meshes' penalty rises to its full size
    settling_span: tuple[float, float] = (0.3, 0.7)  # over which ever weaker primitives' lives become final
    cooling_from: float = 0.55
    seeding_until: float = 0.7
    rounding_from: float = 0.85

    # Optimiser. A pace is a factor on the rate.
    rate: float = 0.18
    final_rate: float = 0.033
    norm_power: float = 0.5  # strong primitives have further to go
    life_power: float = 0.26  # long lives see noisier gradients and more of them, so they move more slowly
    first_decay: float = 0.76  # of the primitives' momentum; a short life has few steps in which to turn
    path_pace: float = 0.85
    life_pace: float = 1.4
    colour_pace: float = 1.6
    fade_pace: float = 0.6
    mesh_pace: float = 1.3
    softest_mesh: float = 0.04  # the least curvature that a mesh value's pace is sized for
    lighting_pace: float = 0.1  # of a Newton step

    # The error.
    chroma_weight: float = 2.3  # of a 4:2:0 chroma sample's squared error, against a luma sample's
    end_weight: float = 1.2  # added to the weight of a GoP's first and last frame

    # The rate penalty. Bits are for each doubling of a value.
    bit_cost: float = 0.15  # squared steps; a plain uniform quantiser would trade at 0.116
    presence_bits: float = 7  # to exist at all
    octave_bits: float = 6  # of the norm
    chroma_bits: float = 1.5
    path_bits: float = 3.2
    life_bits: float = 0.7
    mesh_bits: float = 5
    early_thrift: float = 0.07  # the share of the meshes' penalty that applies at first
    area_bits: float = 0.0004  # for each square pixel of a primitive's scales in each frame; keeps drawing quick

    # Seeding.
    kinds: int = 3  # 1 seeds only blobs, and 2 no ridges
    finest_sigma: float = 0.75  # pixels
    reaches: tuple[int, ...] = (0, 1, 4, 9, 1024)  # frames to either side in which a sowing may try its candidates
    pixels_per_candidate: float = 80
    candidate_norm: float = 1.0
    wider_bias: float = 1.0  # a candidate is dropped where a wider shape's norm is this many times its own
    sheet_bias: float = 0.95  # on the score of every sheet but the first
    seed_norm: float = 1.2
    seed_gain: float = 0.9  # of the amplitude that would fit
    worthwhile_yield: float = 0.007  # squared steps for each primitive, from a step's worth of seeding

    # Pruning and rounding.
    early_prune_norm: float = 0.8
    late_prune_norm: float = 1.3
    final_prune_norm: float = 1.85
    colour_lift: float = 0.2  # added to a norm as it is rounded, for the contrast that the penalty has taken
    end_margin: float = 0.1  # of a life's length
    settling_norms: tuple[float, float] = (100, 8)

    # Stages. Those after the first correct the earlier primitives, and refine the meshes.
    stage_gap: float = 5.3  # crf steps, which about halve the bytes
    staged_effort: float = 1.85  # of all stages together at a range of 8, against a single one
    first_effort: float = 1.4  # the first stage's part of that, against a middle one's
    last_effort: float = 1.2  # and the last one's
    polish_gap: float = 2.0  # crf steps to the short second stage at a range of 1, which VMAF-NEG gains by
    polish_efforts: tuple[float, float] = (0.95, 0.2)
    correction_pace: float = 1.05
    correction_power: float = 0.2  # in place of norm_power
    correction_bits: float = 1.6
    path_correction_bits: float = 2.8  # and the fade's
    correction_threshold: float = 0.65  # that a correction must pass to round to one

    # Sheets.
    mesh_spacing: int = 16  # pixels
    short_sheet_frames: int = 12
    motion_step: float = 0.5  # pixels, at crf 28, until curvature tells better
    flow_threshold: float = 28.0  # the squared motion steps that a value must explain to start from flow
    mesh_step: float = 0.75  # the norm of one level of a typical value
    mesh_value_bits: float = 5  # what a value must be worth to be kept
    mesh_priority: float = 1.5  # a value arrives with primitives this many times its norm


PRESETS = {
    "fast": Recipe(
        epochs=18,
        extra_steps=240,
        steps_per_round=14,
        sowing_effort=10,
        coarse_until=0.12,
        seeding_until=0.74,
        rate=0.2,
        pixels_per_candidate=60,
    ),
    "medium": Recipe(),
    "slow": Recipe(epochs=220, extra_steps=3000, rate=0.16, final_rate=0.026),
}
SKETCH = Recipe(epochs=6, extra_steps=200, steps_per_round=6)


def base_step(crf: float) -> float:
    """The quantiser's step, as a norm over all of a GoP's pixels. It is the same at every GoP length."""
    return 2 ** (crf / 6) * math.sqrt(10)
