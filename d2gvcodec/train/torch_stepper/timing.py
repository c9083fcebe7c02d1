"""How long a training step takes on a device, from a moment's work on a made-up clip."""

from collections.abc import Callable
from time import perf_counter

from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.model import Model
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step, Stepper
from d2gvcodec.train.torch_stepper.check import Opener
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model

FRAMES = 8
MOMENT = 0.3  # seconds


def seconds_for_a_step(
    open_stepper: Opener, format: VideoFormat, primitives: int, clock: Callable[[], float] = perf_counter
) -> float:
    """In rounds that end as training's do, with the host's pruning, which also waits for the device."""
    recipe, model = Recipe(), sample_model(format, FRAMES, primitives)
    stepper = open_stepper(sample_frames(format, FRAMES), model, recipe)
    steps = [Step(frame, recipe.final_rate) for frame in range(FRAMES)]
    _take_round(stepper, model, steps[:1])  # compiles and allocates
    start, taken = clock(), 0
    while not taken or clock() - start < MOMENT:
        _take_round(stepper, model, steps)
        taken += len(steps)
    return (clock() - start) / taken


def _take_round(stepper: Stepper, model: Model, steps: list[Step]) -> None:
    stepper.run(steps)
    model.prune(0.0, len(model))
