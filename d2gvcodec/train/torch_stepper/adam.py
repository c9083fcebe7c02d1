"""The step that primitives and meshes share: Adam's, then a proximal step on a penalty for being away from zero."""

from torch import Tensor

FIRST_DECAY, SECOND_DECAY = 0.9, 0.99


def proximal_step(
    level: Tensor, first: Tensor, second: Tensor, penalty: Tensor, pace: Tensor, stiffness: Tensor | float = 1.0
) -> Tensor:
    """The new level, from Adam's corrected moments. The penalty's slope is `penalty / (|level| + 1/2)`."""
    slope = penalty / (level.abs() + 0.5)
    reach = pace / ((second + slope**2 + 1e-12) * stiffness).sqrt()
    moved = level - reach * first
    return moved - moved.clamp(-reach * slope, reach * slope)
