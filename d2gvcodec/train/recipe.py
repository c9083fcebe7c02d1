"""The presets, and every tuned constant of training. Norms and rates are in quantiser steps."""

import math
from dataclasses import dataclass

BIT_COST = math.log(2) / 6  # the squared error that a bit buys from a uniform quantiser


@dataclass(frozen=True)
class Recipe:
    # Effort.
    epochs: float = 42  # passes over the frames
    extra_steps: int = 600  # so that short GoPs converge too
    steps_per_round: int = 16

    tolerance: float = 0.01  # of a frame's step, for each shape drawn on a coarser octave

    # Schedule, in shares of all steps.
    coarse_until: float = 0.08
    seeding_until: float = 0.7
    cooling_from: float = 0.35
    rounding_from: float = 0.85
    settling_span: tuple[float, float] = (0.3, 0.7)
    settling_norms: tuple[float, float] = (100, 8)
    end_weight: float = 1.0
    early_thrift: float = 0.1
    thrift_span: tuple[float, float] = (0.2, 0.5)
    nested_from: float = 0.08

    # Optimiser.
    rate: float = 0.1
    final_rate: float = 0.016
    life_power: float = 0.1  # long lives see noisier gradients and more of them, so they move more slowly
    norm_power: float = 0.3
    softest_mesh: float = 0.02
    path_pace: float = 1.0
    life_pace: float = 1.0
    colour_pace: float = 1.0
    fade_pace: float = 0.6
    mesh_pace: float = 1.0
    lighting_pace: float = 0.1

    # The rate penalty, in bits.
    bit_cost: float = 0.15
    presence_bits: float = 8
    octave_bits: float = 6
    chroma_bits: float = 1.5
    path_bits: float = 2
    life_bits: float = 0.7
    mesh_bits: float = 6
    area_bits: float = 0.0005

    # Training for cuts: the share of steps that train a prefix of the order, and their weight.
    nested_share: float = 0.4
    nested_weight: float = 1.0
    longest_prefix: float = 0.7
    prefix_octaves: float = 3

    # Seeding and pruning, by norm.
    seed_norm: float = 1.2
    candidate_norm: float = 1.0
    seed_gain: float = 0.9
    early_prune_norm: float = 0.8
    late_prune_norm: float = 1.3
    final_prune_norm: float = 1.7
    wider_bias: float = 1.0
    kinds: int = 3
    reaches: tuple[int, ...] = (0, 1, 4, 9, 1024)
    sowing_effort: int = 18
    worthwhile_yield: float = 0.005
    finest_sigma: float = 0.7
    sheet_bias: float = 0.85  # on the score of each later sheet
    pixels_per_candidate: float = 80

    # Sheets.
    mesh_spacing: int = 16
    short_sheet_frames: int = 12
    motion_step: float = 0.5  # pixels, at the default quality
    mesh_step: float = 0.9
    mesh_priority: float = 1.5
    mesh_value_bits: float = 5
    flow_threshold: float = 20.0

    step_scale: float = 1.0
    chroma_weight: float = 2.7  # of a chroma sample's squared error, against a luma sample's


PRESETS = {
    "fast": Recipe(epochs=12, extra_steps=200, steps_per_round=8, sowing_effort=6, pixels_per_candidate=120),
    "medium": Recipe(),
    "slow": Recipe(epochs=160, extra_steps=2400),
}
SKETCH = Recipe(epochs=6, extra_steps=200, steps_per_round=6)


def base_step(crf: float) -> float:
    """The quantiser's step, as a norm over all of a GoP's pixels. It is the same at every GoP length."""
    return 2 ** (crf / 6) * math.sqrt(10)
