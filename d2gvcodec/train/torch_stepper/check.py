"""The quick check that a device must pass before it trains."""

import numpy as np
import torch

from d2gvcodec.errors import D2gvError
from d2gvcodec.picture import VideoFormat
from d2gvcodec.render import reference
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.torch_stepper.drawing import Shapes, draw
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model
from d2gvcodec.train.torch_stepper.splat import Splatter
from d2gvcodec.train.torch_stepper.stepper import TorchStepper

FORMAT = VideoFormat(53, 38, depth=10)
FRAMES, PRIMITIVES, FRAME = 4, 40, 3
MOST_DIFFERENCE = 1e-3  # of the largest value; rounding makes a hundredth of this


def check_device(device: str, splatter: Splatter | None = None) -> dict[str, float]:
    """How far the device is from the reference in each respect. Raises D2gvError where that is too far."""
    found, wanted = _outcome(device, splatter), _outcome("cpu", None)
    found["picture"], wanted["picture"] = _pictures(device, splatter)
    differences = {name: float(np.abs(found[name] - wanted[name]).max() / np.abs(wanted[name]).max()) for name in found}
    for name, difference in differences.items():
        if not difference <= MOST_DIFFERENCE:
            raise D2gvError(f"its {name} differs from the reference's by {difference:.2%}")
    return differences


def _pictures(device: str, splatter: Splatter | None) -> tuple[np.ndarray, np.ndarray]:
    """The same shapes as the device draws them, and as the decoder's reference does."""
    records = sample_model(FORMAT, FRAMES, PRIMITIVES).parameters
    axes = np.random.default_rng(0).normal(3 * np.eye(2), 1, (PRIMITIVES, 2, 2)).astype(np.float32)
    kind, centre, colour = records["kind"].astype(np.int64), records["centre"].copy(), records["amplitude"].copy()
    shapes = Shapes(*(torch.tensor(column, device=device) for column in (kind, centre, axes, colour)))
    planes = grids(FORMAT.width, FORMAT.height, FORMAT)
    found = [draw(shapes, grid, splatter=splatter).numpy(force=True) for grid in planes]
    wanted = [reference.draw(reference.Shapes(kind, centre, axes.swapaxes(1, 2), colour), grid) for grid in planes]
    return np.concatenate(found, None), np.concatenate(wanted, None)


def _outcome(device: str, splatter: Splatter | None) -> dict[str, np.ndarray]:
    """Of every operation that training asks of a device. After one step, the first moments are the gradient."""
    model = sample_model(FORMAT, FRAMES, PRIMITIVES)
    stepper = TorchStepper(device, sample_frames(FORMAT, FRAMES), model, Recipe(), splatter)
    correlation = stepper.correlate(stepper.pose(model.parameters, model.sheet, FRAME), FRAME)
    stepper.run([Step(FRAME, 0.05, lighting_rate=0.1)])
    return {
        "correlation": correlation,
        "gradient": model.moments["first"],
        "mesh gradient": model.meshes[0].first_moments,
        "residual after a step": np.concatenate(stepper.residual(FRAME), None),
    }
