"""The field: a neural ODE that gives each primitive an offset of position and colour, and a gate."""

from dataclasses import dataclass

import numpy as np

OUTPUTS = 5  # x, y, Y, Cb, Cr
ROWS_AT_ONCE = 2048  # keeps the hidden layer in the cache


@dataclass(frozen=True)
class FieldShape:
    width: int  # hidden units
    space_bands: int
    time_bands: int
    steps: int  # of the solver, from the GoP's middle to either end
    integrated: bool = True  # False takes the hidden layer itself as the state, with no ODE

    @property
    def tensor_shapes(self) -> dict[str, tuple[int, int]]:
        """The last input of `space` and `gate_space` is the constant one."""
        space, time = 3 + 4 * self.space_bands, 1 + 2 * self.time_bands
        return {
            "space": (space, self.width),
            "time": (time, self.width),
            "shift": (self.width, 2),
            "tint": (self.width, 3),
            "gate_space": (space, 1),
            "gate_time": (time, 1),
        }


def encoding(values: np.ndarray, bands: int) -> np.ndarray:
    """(N, D) values in [-1, 1] as (N, D + 2 D bands): themselves, their sines, then their cosines."""
    angles = (values[:, :, None] * (np.pi / 2 * 2.0 ** np.arange(bands))).reshape(len(values), values.shape[1] * bands)
    return np.concatenate([values, np.sin(angles), np.cos(angles)], 1).astype(np.float32)


def space_inputs(centres: np.ndarray, width: int, height: int, bands: int) -> np.ndarray:
    features = encoding(centres.astype(np.float64) / (width, height) * 2 - 1, bands)
    return np.concatenate([features, np.ones((len(centres), 1), np.float32)], 1)


def phase_of(time: float, frames: int) -> float:
    """The field's time: -1 at the GoP's first frame and 1 at its last."""
    return 2 * time / (frames - 1) - 1 if frames > 1 else 0.0


def knot_weights(shape: FieldShape) -> np.ndarray:
    """(2 steps + 1, 6 steps + 1): the state at each knot as a sum over the time nodes.

    The derivative has no state input, so Runge-Kutta's 3/8 rule is a quadrature.
    """
    steps = shape.steps
    weights = np.zeros((2 * steps + 1, 6 * steps + 1), np.float32)
    if not shape.integrated:
        np.fill_diagonal(weights[:, ::3], 1)
        return weights
    for step in range(steps):
        weights[steps + step + 1 :, 3 * (steps + step) : 3 * (steps + step) + 4] += np.array([1, 3, 3, 1]) / (8 * steps)
    weights[:steps] = -weights[:steps:-1, ::-1]
    return weights


def knot_before(phase: float, steps: int) -> tuple[int, float]:
    """The knot from which the state at `phase` is interpolated, and the share of the next one."""
    place = (phase + 1) * steps
    knot = int(min(max(place, 0), 2 * steps - 1))
    return knot, place - knot


@dataclass(frozen=True, eq=False)
class Field:
    shape: FieldShape
    levels: dict[str, np.ndarray]  # integer weights, shaped as shape.tensor_shapes
    exponents: dict[str, int]  # each tensor's step is 2 ** -exponent

    def weights(self, name: str) -> np.ndarray:
        return (self.levels[name] * 2.0 ** -self.exponents[name]).astype(np.float32)

    def solve(self, centres: np.ndarray, width: int, height: int) -> "Solution":
        inputs = space_inputs(centres, width, height, self.shape.space_bands)
        quadrature = knot_weights(self.shape)
        nodes = encoding(np.linspace(-1, 1, quadrature.shape[1])[:, None], self.shape.time_bands) @ self.weights("time")
        space, head = self.weights("space"), np.concatenate([self.weights("shift"), self.weights("tint")], 1)
        knots = np.empty((len(quadrature), len(centres), OUTPUTS), np.float32)
        for start in range(0, len(centres), ROWS_AT_ONCE):
            hidden = inputs[start : start + ROWS_AT_ONCE] @ space
            slopes = np.stack([np.maximum(hidden + node, 0) @ head for node in nodes])
            knots[:, start : start + ROWS_AT_ONCE] = np.tensordot(quadrature, slopes, 1)
        return Solution(self, knots, (inputs @ self.weights("gate_space"))[:, 0])


@dataclass(frozen=True, eq=False)
class Solution:
    """A field solved once for a set of primitives."""

    field: Field
    knots: np.ndarray  # (2 steps + 1, N, OUTPUTS)
    gate_logits: np.ndarray  # (N,) the part that does not depend on time

    def gate_logit_at(self, phase: float) -> float:
        inputs = encoding(np.clip([[phase]], -1, 1), self.field.shape.time_bands)
        return float((inputs @ self.field.weights("gate_time"))[0, 0])

    def offsets_at(self, phase: float, rows: np.ndarray) -> np.ndarray:
        """(rows, 6): the shift, the tint, and the gate, which runs from 0 to 2."""
        knot, share = knot_before(phase, self.field.shape.steps)
        offsets = np.empty((len(rows), OUTPUTS + 1), np.float32)
        offsets[:, :OUTPUTS] = (1 - share) * self.knots[knot, rows] + share * self.knots[knot + 1, rows]
        offsets[:, OUTPUTS] = 1 + np.tanh((self.gate_logits[rows] + self.gate_logit_at(phase)) / 2)
        return offsets
