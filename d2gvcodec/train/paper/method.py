"""The paper's settings, the switches of its ablations, and our schedule for it."""

import math
from dataclasses import dataclass, field, replace

from d2gvcodec.scene.field import FieldShape
from d2gvcodec.train.field import FieldPaces
from d2gvcodec.train.recipe import Recipe

VALUES_IN_A_PRIMITIVE = 8  # centre 2, covariance 3, colour 3
BETA = 1.125  # exact in the header's steps
COHERENCE = 3.0
TUNED_PIXELS, LEAST_ZOOM = 1280 * 720, 0.2

PLAIN_GAUSSIANS = Recipe(
    kinds=1,
    path_pace=0.0,
    life_pace=0.0,
    fade_pace=0.0,
    chroma_weight=4.0,  # every pixel's three values count alike, as they about do in RGB
    chroma_bits=0.0,
    bit_cost=0.1,
    norm_power=0.5,
    life_power=0.1,
    colour_pace=1.0,
    seed_norm=1.0,
    pixels_per_candidate=150,
    tolerance=0.01,
    rough_gradients=False,
    first_decay=0.9,
    presence_bits=8,
    area_bits=0.0005,
    final_prune_norm=1.7,
)


@dataclass(frozen=True)
class Method:
    # As published.
    shape: FieldShape = field(default=FieldShape(width=156, space_bands=10, time_bands=6, steps=3))
    scale_weights: tuple[tuple[int, float], ...] = ((1, 8.0), (2, 1.0), (4, 1.0), (8, 1.0))
    ssim_weight: float = 0.3
    beta: float = BETA

    # Ours. The stages are shares of all steps.
    paces: FieldPaces = field(default=FieldPaces())
    recipe: Recipe = PLAIN_GAUSSIANS
    steps: int = 1000
    steps_per_round: int = 30
    flow_steps: int = 1200
    flow_rate: float = 0.3
    coarse_until: float = 0.15
    seeding_until: float = 0.55
    thinning_until: float = 0.7
    rounding_from: float = 0.9
    rates: tuple[float, float, float] = (0.08, 0.03, 0.004)  # until seeding ends, when thinning does, and at last
    # For each spacing between a fixed number of primitives, in pixels, the share of steps taken at half the size.
    drafting_spacings: tuple[float, ...] = (7, 13, 22)
    drafting_shares: tuple[float, ...] = (0, 0.65, 0.8)
    surplus: float = 1.15  # over a fixed number of primitives, until seeding ends
    turnover: float = 0.05  # the share of them that each round of seeding may replace
    margin: float = 0.2  # with a fixed number, the step over the norm of each primitive's share of the error
    refinement: int = 2  # octaves by which the quantiser is then finer than that

    def for_size(self, width: int, height: int) -> "Method":
        """A smaller picture has less motion to learn, and the field's high bands are finer than its pixels."""
        zoom, paces = min(max(math.sqrt(width * height / TUNED_PIXELS), LEAST_ZOOM), 1), self.paces
        paces = replace(paces, shift=paces.shift * zoom, steady_band=paces.steady_band + 2 * math.log2(zoom))
        return replace(self, paces=paces, flow_steps=round(self.flow_steps * zoom))

    @property
    def field_parameters(self) -> int:
        return sum(rows * columns for rows, columns in self.shape.tensor_shapes.values())
