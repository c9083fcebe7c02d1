"""The field while it is being fitted: real-valued weights, their gradient, and their rounding."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from d2gvcodec.native.library import Library
from d2gvcodec.native.records import FIELD_PASS, OFFSET
from d2gvcodec.scene.field import OUTPUTS, Field, FieldShape, encoding, knot_before, knot_weights, phase_of
from d2gvcodec.train.parts import parts_of
from d2gvcodec.train.soap import Soap
from d2gvcodec.train.team import Team

BLOCK = 32  # the kernels work on whole blocks of primitives and of units
MOST_LEVEL, MOST_EXPONENT = 32767, 23


@dataclass(frozen=True)
class FieldPaces:
    """How far each tensor moves in a step, at a rate of one. Zero holds it where it starts."""

    hidden: float = 0.25
    shift: float = 1.0
    tint: float = 0.03
    gate: float = 0.01
    steady_band: float = 9.0  # higher bands move ever more slowly: they change whenever a centre moves


@cache
def quadrature(shape: FieldShape) -> np.ndarray:
    """(knots, nodes): the state at each knot, as weights of the derivative at the solver's time nodes.

    The derivative has no state input, so the solve is linear in it, and one solve for each node's unit vector
    serves every primitive at every step.
    """
    if not shape.integrated:
        return knot_weights(shape)
    import torch
    from torchdiffeq import odeint

    units, knots = torch.eye(6 * shape.steps + 1, dtype=torch.float64), torch.arange(shape.steps + 1).double()

    def derivative(phase: torch.Tensor, state: torch.Tensor) -> torch.Tensor:
        return units[round(3 * shape.steps * (float(phase) + 1))]

    back, on = (odeint(derivative, 0 * units[0], side * knots / shape.steps, method="rk4") for side in (-1, 1))
    return torch.cat([back.flip(0), on[1:]]).float().numpy()


@dataclass(frozen=True, eq=False)
class _Moment:
    """What the network needs of one frame's time."""

    weights: np.ndarray  # (nodes,) only those that are not zero
    node_inputs: np.ndarray  # (nodes, time inputs)
    gate_inputs: np.ndarray  # (time inputs,)

    @classmethod
    def at(cls, phase: float, shape: FieldShape) -> "_Moment":
        knot, share = knot_before(phase, shape.steps)
        weights = (1 - share) * quadrature(shape)[knot] + share * quadrature(shape)[knot + 1]
        used = np.abs(weights) > 1e-7
        inputs = encoding(np.append(np.linspace(-1, 1, len(weights))[used], phase)[:, None], shape.time_bands)
        return cls(weights[used], inputs[:-1], inputs[-1])


class FieldModel:
    def __init__(
        self, library: Library, team: Team, shape: FieldShape, paces: FieldPaces, size: tuple[int, int], frames: int
    ) -> None:
        self._call, self._team, self.shape = library.call, team, shape
        self._moments = [_Moment.at(phase_of(frame, frames), shape) for frame in range(frames)]
        self._inputs, self._units = shape.tensor_shapes["space"][0], (shape.width // BLOCK + 1) * BLOCK
        self._pass = np.array([(shape.space_bands, self._inputs + 1, self._units, shape.width, 0, 0, size)], FIELD_PASS)
        self._hidden = np.empty(0, np.float32)
        self.exponents: dict[str, int] = {}

        space_bands = np.concatenate([[0, 0], *[np.arange(shape.space_bands)] * 4, [0]])
        time_bands = np.concatenate([[0], *[np.arange(shape.time_bands)] * 2])
        steadiness = np.append(1 / (1 + 2.0 ** (space_bands - paces.steady_band)), np.ones(len(time_bands)))[:, None]
        # A wave that the frames sample too thinly would make the gate flicker between them.
        sampled = np.append(np.ones(self._inputs), 2.0**time_bands <= (frames - 1) / 2)[:, None]
        spread = 0.4 / (1 + 4 ** (np.append(space_bands, time_bands + 2) - 3.0))[:, None]
        hidden = np.random.default_rng(0).normal(size=(len(spread), shape.width)) * spread
        self._optimisers = (
            Soap(hidden, paces.hidden * steadiness),
            Soap(np.zeros((shape.width, OUTPUTS)), np.repeat([paces.shift, paces.tint], [2, 3])),
            Soap(np.zeros((len(spread), 1)), paces.gate * steadiness * sampled),
        )
        self.tensors = self.named(*(optimiser.weights for optimiser in self._optimisers))
        self._paces = self.named(*(optimiser.paces for optimiser in self._optimisers))

    def named(self, hidden: np.ndarray, head: np.ndarray, gate: np.ndarray) -> dict[str, np.ndarray]:
        """Views of the optimiser's three matrices, under the format's names."""
        views = (*np.split(hidden, [self._inputs]), head[:, :2], head[:, 2:], *np.split(gate, [self._inputs]))
        return dict(zip(self.shape.tensor_shapes, views, strict=True))

    def solve(self, centres: np.ndarray, frame: int) -> np.ndarray:
        """The OFFSET of each of the (N, 2) centres."""
        moment, tensors, width = self._moments[frame], self.tensors, self.shape.width
        sizes = (self._inputs + 1, len(moment.weights), OUTPUTS)
        space, nodes, head = (_aligned_zeros(rows * self._units).reshape(rows, self._units) for rows in sizes)
        space[:-1, :width], space[:-1, width : width + 1] = tensors["space"], tensors["gate_space"]
        nodes[:, :width], head[:, :width] = moment.node_inputs @ tensors["time"], self._optimisers[1].weights.T
        self._pass["nodes"], self._pass["gate_logit"] = len(nodes), moment.gate_inputs @ tensors["gate_time"]
        centres, offsets = np.ascontiguousarray(centres, np.float32), np.empty(len(centres), OFFSET)
        parts = parts_of(len(centres))
        if len(self._hidden) < (len(centres) + BLOCK * len(parts)) * self._units:
            self._hidden = _aligned_zeros(2 * (len(centres) + BLOCK * len(parts)) * self._units)
        hiddens = [self._hidden[(part.start + BLOCK * at) * self._units :] for at, part in enumerate(parts)]

        def solve_part(index: int) -> None:
            part, weights = parts[index], (space, nodes, moment.weights, head)
            own = centres[part]
            self._call("solve_field", own, len(own), self._pass, *weights, hiddens[index], offsets[part])

        self._team.run(solve_part, range(len(parts)))
        self._solved = moment, centres, (nodes, moment.weights, head), hiddens, offsets
        return offsets

    def gradients(self, by_offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the hidden layer, the head and the gate, from that of the offsets that were solved last."""
        moment, centres, weights, hiddens, offsets = self._solved
        parts, width, edges = parts_of(len(centres)), self.shape.width, [self._inputs + 1, -OUTPUTS]
        rows = self._inputs + 1 + len(moment.weights) + OUTPUTS
        sums = _aligned_zeros(len(parts) * rows * self._units).reshape(len(parts), rows, self._units)

        def add_part(index: int) -> None:
            part, own = parts[index], centres[parts[index]]
            solved = (hiddens[index], offsets[part], by_offsets[part])
            self._call("field_gradient", own, len(own), self._pass, *weights, *solved, *np.split(sums[index], edges))

        self._team.run(add_part, range(len(parts)))
        by_space, by_nodes, by_head = np.split(sums.sum(0), edges)
        by_logit = by_space[-2, width]  # the row of the constant input
        return (
            np.concatenate([by_space[:-1, :width], moment.node_inputs.T @ by_nodes[:, :width]]),
            by_head[:, :width].T,
            np.append(by_space[:-1, width], by_logit * moment.gate_inputs)[:, None],
        )

    def learn(self, by_offsets: np.ndarray, rate: float) -> None:
        if rate and len(self.exponents) < len(self.tensors):
            for optimiser, gradient in zip(self._optimisers, self.gradients(by_offsets), strict=True):
                optimiser.step(gradient, rate)

    def forget(self) -> None:
        """For a change of loss, after which the old gradients say nothing."""
        for optimiser in self._optimisers:
            optimiser.forget()

    def freeze(self, name: str, picture: Callable[[], np.ndarray]) -> None:
        """Rounds a tensor, with the step at which one level changes `picture` by a norm of about one."""
        tensor, before = self.tensors[name], picture()
        kept, nudge = tensor.copy(), 0.01 * float(np.sqrt(np.square(tensor).mean())) + 1e-6
        tensor += nudge * np.random.default_rng(0).choice([-1, 1], tensor.shape)
        effect = float(np.square(picture() - before).sum()) / tensor.size / nudge**2
        finest = math.floor(math.log2(MOST_LEVEL / np.abs(kept).max(initial=1e-6)))
        exponent = min(max(min(round(math.log2(effect + 1e-9) / 2), finest), 0), MOST_EXPONENT)
        tensor[...] = np.clip(np.rint(kept * 2.0**exponent), -MOST_LEVEL, MOST_LEVEL) / 2.0**exponent
        self.exponents[name], self._paces[name][...] = exponent, 0

    def finished(self) -> Field:
        """Once every tensor is frozen."""
        exponents = self.exponents
        levels = {name: np.rint(self.tensors[name] * 2.0**at).astype(np.int64) for name, at in exponents.items()}
        return Field(self.shape, levels, exponents)


def _aligned_zeros(count: int) -> np.ndarray:
    """Floats that start on a cache line, since a vector that straddles two is slow."""
    room = np.zeros(count + 16, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][:count]
