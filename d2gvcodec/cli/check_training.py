"""python -m d2gvcodec.train.torch_stepper: checks a GPU against the reference, and times it beside the CPU."""

import time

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


@command(NAME, examples=[(f"{NAME} --size 1920x1080 --primitives 100000", "Time a detailed 1080p picture.")])
@click.option("--size", type=SIZE, default="1280x720", help="Of the made-up clip. Default: 1280x720.")
@click.option("--primitives", type=click.IntRange(1, MAX_PRIMITIVES), default=20000, help="Default: 20000.")
@click.option("--device", type=click.Choice(["cuda", "cpu"]), default="cuda", help="cpu leaves the GPU out.")
def check_and_time(size: tuple[int, int], primitives: int, device: str) -> None:
    """Checks the GPU against the reference, then times a training step on it and on the CPU."""
    choose_device(device)
    click.echo(f"{torch.cuda.get_device_name() if device == 'cuda' else 'CPU'}, torch {torch.__version__}")
    for name, difference in check_device(device).items():
        click.echo(f"{name}: {difference:.1e} from the reference (limit {MOST_DIFFERENCE:.0e})")
    for each in dict.fromkeys([device, "cpu"]):
        click.echo(f"{each}: {1000 * _seconds_for_a_step(each, VideoFormat(*size), primitives):.2f} ms for a step")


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
