"""python -m d2gvcodec.train.torch_stepper: checks a GPU against the reference, and times it beside the CPU."""

from collections.abc import Callable

import click
import torch

from d2gvcodec.cli.common import SIZE, command, run
from d2gvcodec.machine import usable_cores
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.devices import choose_device, opener
from d2gvcodec.train.goal import MAX_PRIMITIVES
from d2gvcodec.train.team import Team
from d2gvcodec.train.torch_stepper.check import MOST_DIFFERENCE, check_stepper
from d2gvcodec.train.torch_stepper.timing import seconds_for_a_step

NAME = "python -m d2gvcodec.train.torch_stepper"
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
    with Team(usable_cores()) as team:
        for name, difference in check_stepper(opener(device, team)).items():
            show(f"{name}: {difference:.1e} from the reference (limit {MOST_DIFFERENCE:.0e})")
        for each in dict.fromkeys([device, "cpu"]):
            seconds = seconds_for_a_step(opener(each, team), VideoFormat(*size), primitives)
            show(f"{each}: {1000 * seconds:.2f} ms for a step")


def main() -> None:
    run(check_and_time)
