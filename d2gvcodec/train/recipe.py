"""The presets, and every tuned constant of training. Norms and rates are in quantiser steps."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    # Effort.
    epochs: float = 46  # passes over the frames
    extra_steps: int = 600  # so that short GoPs converge too
    steps_per_round: int = 22
    sowing_effort: int = 18  # the most that a round spends on seeding, in steps
    tolerance: float = 0.01  # of a frame's step, for each shape drawn on a coarser octave

    # Schedule, in shares of all rounds.
    coarse_until: float = 0.08
    thrift_span: tuple[float, float] = (0.2, 0.5)  # over which the meshes' penalty rises to its full size
    settling_span: tuple[float, float] = (0.3, 0.7)  # over which ever weaker primitives' lives become final
    cooling_from: float = 0.45
    seeding_until: float = 0.7
    rounding_from: float = 0.85

    # Optimiser. A pace is a factor on the rate.
    rate: float = 0.12
    final_rate: float = 0.02
    norm_power: float = 0.4  # strong primitives have further to go
    life_power: float = 0.2  # long lives see noisier gradients and more of them, so they move more slowly
    path_pace: float = 0.6
    life_pace: float = 1.0
    colour_pace: float = 1.5
    fade_pace: float = 0.6
    mesh_pace: float = 1.0
    softest_mesh: float = 0.02  # the least curvature that a mesh value's pace is sized for
    lighting_pace: float = 0.1  # of a Newton step

    # The error.
    chroma_weight: float = 2.7  # of a 4:2:0 chroma sample's squared error, against a luma sample's
    end_weight: float = 2.0  # added to the weight of a GoP's first and last frame

    # The rate penalty. Bits are for each doubling of a value.
    bit_cost: float = 0.15  # squared steps; a plain uniform quantiser would trade at 0.116
    presence_bits: float = 8  # to exist at all
    octave_bits: float = 6  # of the norm
    chroma_bits: float = 1.5
    path_bits: float = 2.8
    life_bits: float = 0.7
    mesh_bits: float = 6
    early_thrift: float = 0.1  # the share of the meshes' penalty that applies at first
    area_bits: float = 0.0005  # for each square pixel of a primitive's scales in each frame; keeps drawing quick

    # Seeding.
    kinds: int = 3  # 1 seeds only blobs, and 2 no ridges
    finest_sigma: float = 0.7  # pixels
    reaches: tuple[int, ...] = (0, 1, 4, 9, 1024)  # frames to either side in which a sowing may try its candidates
    pixels_per_candidate: float = 60
    candidate_norm: float = 1.0
    wider_bias: float = 1.0  # a candidate is dropped where a wider shape's norm is this many times its own
    sheet_bias: float = 0.85  # on the score of every sheet but the first
    seed_norm: float = 1.2
    seed_gain: float = 0.9  # of the amplitude that would fit
    worthwhile_yield: float = 0.005  # squared steps for each primitive, from a step's worth of seeding

    # Pruning and rounding.
    early_prune_norm: float = 0.8
    late_prune_norm: float = 1.3
    final_prune_norm: float = 1.7
    end_margin: float = 0.1  # of a life's length
    settling_norms: tuple[float, float] = (100, 8)

    # Stages. Those after the first correct the earlier primitives, and refine the meshes.
    stage_gap: float = 5.4  # crf steps, which about halve the bytes
    stage_octaves: float = 1.0  # of the cut range, for each stage after the first
    staged_effort: float = 1.6  # of all stages together, against a single one
    first_effort: float = 1.0  # the first stage's part of that, against a middle one's
    last_effort: float = 1.0
    correction_pace: float = 1.0
    correction_power: float = 0.2
    correction_bits: float = 1.8
    path_correction_bits: float = 2.6
    correction_threshold: float = 0.65

    # Sheets.
    mesh_spacing: int = 16  # pixels
    short_sheet_frames: int = 12
    motion_step: float = 0.5  # pixels, at crf 28, until curvature tells better
    flow_threshold: float = 20.0  # the squared motion steps that a value must explain to start from flow
    mesh_step: float = 0.9  # the norm of one level of a typical value
    mesh_value_bits: float = 5  # what a value must be worth to be kept
    mesh_priority: float = 1.5  # a value arrives with primitives this many times its norm


PRESETS = {
    "fast": Recipe(
        epochs=12,
        extra_steps=200,
        steps_per_round=12,
        sowing_effort=6,
        coarse_until=0.12,
        cooling_from=0.5,
        seeding_until=0.76,
        rounding_from=0.87,
        rate=0.15,
        final_rate=0.024,
        norm_power=0.45,
        life_power=0.25,
        pixels_per_candidate=50,
    ),
    "medium": Recipe(),
    "slow": Recipe(epochs=160, extra_steps=2400),
}
SKETCH = Recipe(epochs=6, extra_steps=200, steps_per_round=6)


def base_step(crf: float) -> float:
    """The quantiser's step, as a norm over all of a GoP's pixels. It is the same at every GoP length."""
    return 2 ** (crf / 6) * math.sqrt(10)
