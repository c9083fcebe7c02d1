"""The quick check that a device must pass before it trains."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from d2gvcodec.errors import D2gvError
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render import reference
from d2gvcodec.scene.grid import grids
from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step, Stepper
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model
from d2gvcodec.train.torch_stepper.stepper import TorchStepper

FORMAT = VideoFormat(53, 38, depth=10)
FRAMES, PRIMITIVES, FRAME = 4, 40, 3
MOST_DIFFERENCE = 1e-3  # of the largest value; rounding makes a hundredth of this

Opener = Callable[[Sequence[Frame], Model, Recipe], Stepper]


def check_stepper(open_stepper: Opener) -> dict[str, float]:
    """How far the stepper is from the reference in each respect. Raises D2gvError where that is too far."""
    found, wanted = _outcome(open_stepper), _outcome(TorchStepper)
    found["picture"], wanted["picture"] = _pictures(open_stepper)
    differences = {name: float(np.abs(found[name] - wanted[name]).max() / np.abs(wanted[name]).max()) for name in found}
    for name, difference in differences.items():
        if not difference <= MOST_DIFFERENCE:
            raise D2gvError(f"its {name} differs from the reference's by {difference:.2%}")
    return differences


def _pictures(open_stepper: Opener) -> tuple[np.ndarray, np.ndarray]:
    """The same shapes as the stepper draws them, and as the decoder's reference does."""
    black = [Frame(tuple(np.zeros(shape, FORMAT.dtype) for shape in FORMAT.plane_shapes), FORMAT)] * FRAMES
    model = sample_model(FORMAT, FRAMES, PRIMITIVES)
    model.lighting[:, :3] = 0
    stepper = open_stepper(black, model, replace(Recipe(), tolerance=1e-9, rough_gradients=False))
    posed = stepper.pose(model.parameters, model.sheet, FRAME)
    axes = np.stack([posed["across"], posed["along"]], 2)
    shapes = reference.Shapes(posed["kind"].astype(np.int64), posed["centre"], axes, posed["colour"])
    wanted = [reference.draw(shapes, grid) for grid in grids(FORMAT.width, FORMAT.height, FORMAT)]
    return -np.concatenate(stepper.residual(FRAME), None), np.concatenate(wanted, None)


def _outcome(open_stepper: Opener) -> dict[str, np.ndarray]:
    """Of every operation that training asks of a device. After one step, the first moments are the gradient."""
    model = sample_model(FORMAT, FRAMES, PRIMITIVES)
    stepper = open_stepper(sample_frames(FORMAT, FRAMES), model, Recipe())
    correlation = stepper.correlate(stepper.pose(model.parameters, model.sheet, FRAME), FRAME)
    stepper.run([Step(FRAME, 0.05, lighting_rate=0.1)])
    return {
        "correlation": correlation,
        "gradient": model.moments["first"],
        "mesh gradient": model.meshes[0].first_moments,
        "correction": model.anchors["level"],
        "residual after a step": np.concatenate(stepper.residual(FRAME), None),
    }
