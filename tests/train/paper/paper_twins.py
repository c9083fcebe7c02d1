"""The paper's kernels in plain torch."""

import torch
from torch.nn.functional import avg_pool2d
from torchdiffeq import odeint


def encoding(values, bands):
    angles = (values[..., None] * (torch.pi / 2 * 2.0 ** torch.arange(bands))).flatten(-2)
    return torch.cat([values, angles.sin(), angles.cos()], -1)


def offsets(weights, shape, centres, size, phase):
    """(N, 6): the shift, the tint and the gate, with the ODE solved for every primitive by torchdiffeq."""
    place = encoding(centres / torch.tensor(size) * 2 - 1, shape.space_bands)
    place = torch.cat([place, torch.ones(len(centres), 1)], 1)

    def derivative(time, state):
        return torch.relu(place @ weights["space"] + encoding(time[None], shape.time_bands) @ weights["time"])

    time, state = torch.tensor(phase, dtype=torch.float64), torch.zeros(len(centres), shape.width).double()
    if not shape.integrated:
        knots = torch.linspace(-1, 1, 2 * shape.steps + 1).double()
        state = sum(torch.relu(1 - (knot - time).abs() * shape.steps) * derivative(knot, None) for knot in knots)
    elif phase:
        knots = torch.arange(int(abs(phase) * shape.steps - 1e-9) + 2) * time.sign() / shape.steps
        states = odeint(derivative, state, knots, method="rk4")
        state = torch.lerp(states[-2], states[-1], (time - knots[-2]) / (knots[-1] - knots[-2]))
    logit = place @ weights["gate_space"] + encoding(time[None], shape.time_bands) @ weights["gate_time"]
    return torch.cat([state @ weights["shift"], state @ weights["tint"], 2 * logit.sigmoid()], 1)


def ssim_map(picture, source):
    """Of two planes on the 8-bit scale, for each window of 8 by 8 at every fourth sample."""

    def mean(plane):
        return avg_pool2d(plane[None], 8, 4)[0]

    x, y, c1, c2 = mean(picture), mean(source), (0.01 * 255) ** 2, (0.03 * 255) ** 2
    variances, covariance = mean(picture**2 + source**2) - x * x - y * y, mean(picture * source) - x * y
    return (2 * x * y + c1) / (x * x + y * y + c1) * (2 * covariance + c2) / (variances + c2)
