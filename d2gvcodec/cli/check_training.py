"""python -m d2gvcodec.train.torch_stepper: checks a GPU against the reference, and times it beside the CPU."""

import time
from collections.abc import Callable

import click
import torch

from d2gvcodec.cli.common import SIZE, command, run
from d2gvcodec.machine import usable_cores
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.devices import choose_device, open_stepper
from d2gvcodec.train.goal import MAX_PRIMITIVES
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.team import Team
from d2gvcodec.train.torch_stepper.check import MOST_DIFFERENCE, check_device
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model

NAME = "python -m d2gvcodec.train.torch_stepper"
FRAMES, ROUNDS = 8, 3
SIZE_TIMED, PRIMITIVES_TIMED = (1280, 720), 20000


@command(NAME, examples=[(f"{NAME} --size 1920x1080 --primitives 100000", "Time a detailed 1080p picture.")])
@click.option("--size", type=SIZE, default="1280x720", help="Of the made-up clip. Default: 1280x720.")
@click.option("--primitives", type=click.IntRange(1, MAX_PRIMITIVES), default=PRIMITIVES_TIMED, help="Default: 20000.")
@click.option("--device", type=click.Choice(["cuda", "cpu"]), default="cuda", help="cpu leaves the GPU out.")
def check_and_time(size: tuple[int, int], primitives: int, device: str) -> None:
    """Checks the GPU against the reference, then times a training step on it and on the CPU."""
    check_and_time_device(device, click.echo, size, primitives)


def check_and_time_device(
    device: str, show: Callable[[str], None], size: tuple[int, int] = SIZE_TIMED, primitives: int = PRIMITIVES_TIMED
) -> None:
    choose_device(device)
    show(f"{torch.cuda.get_device_name() if device == 'cuda' else 'CPU'}, torch {torch.__version__}")
    for name, difference in check_device(device).items():
        show(f"{name}: {difference:.1e} from the reference (limit {MOST_DIFFERENCE:.0e})")
    for each in dict.fromkeys([device, "cpu"]):
        show(f"{each}: {1000 * _seconds_for_a_step(each, VideoFormat(*size), primitives):.2f} ms for a step")


def _seconds_for_a_step(device: str, format: VideoFormat, primitives: int) -> float:
    """In the fastest of a few rounds, with the model's way to the device and back."""
    recipe, seconds = Recipe(), []
    steps = [Step(index % FRAMES, recipe.final_rate) for index in range(recipe.steps_per_round)]
    with Team(usable_cores()) as team:
        frames, model = sample_frames(format, FRAMES), sample_model(format, FRAMES, primitives)
        stepper = open_stepper(device, frames, model, recipe, team)
        for _ in range(ROUNDS):
            start = time.perf_counter()
            stepper.run(steps)
            seconds.append(time.perf_counter() - start)
    return min(seconds) / len(steps)


def main() -> None:
    run(check_and_time)
