"""Decodes a stream on the GPU and on the CPU, compares the pictures and times both."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from functools import partial

import click

from d2gvcodec.cli.common import DONE, command, run
from d2gvcodec.decoder.budget import Budget
from d2gvcodec.decoder.output import Output, plan_output
from d2gvcodec.decoder.pipeline import Decoder
from d2gvcodec.errors import D2gvError
from d2gvcodec.render import gpu
from d2gvcodec.render.gpu.self_check import largest_difference

NAME = "python -m d2gvcodec.decoder.check_gpu"
DEFAULT_FRAMES = 100
CASES = ((1, 1), (0.5, 1), (1, 2.5), (0.25, 4))  # the share of the primitives, and the scale


@command(NAME, examples=[(f"{NAME} out.d2gv", "Check and time the GPU on this stream.")])
@click.argument("source", metavar="INPUT", type=click.Path(dir_okay=False))
@click.option("--frames", type=int, default=DEFAULT_FRAMES, metavar="N", help="Use the first N frames. Default: 100.")
def check_gpu(source: str, frames: int) -> int:
    """Check that the GPU draws INPUT within one level of the CPU, and time both.

    Exit status: 0 if it does, 1 if it does not or there is no GPU.
    """
    click.echo(f"{gpu.open_any().device.name} passes the self-check.")
    compare_devices(source, frames, click.echo)
    return DONE


def compare_devices(source: str, frames: int, show: Callable[[str], None]) -> None:
    worst = 0
    for share, scale in CASES:
        opened = partial(Decoder, source, Budget(keep_primitives=share))
        with closing(opened(device="gpu")) as on_gpu, closing(opened(device="cpu")) as on_cpu:
            output = plan_output(on_cpu.format, on_cpu.timeline.frames, scale=scale, frames=frames)
            levels = max(map(largest_difference, on_gpu.frames(output), on_cpu.frames(output)))
            rates = [frames_a_second(decoder, output) for decoder in (on_gpu, on_cpu)]
        show(
            f"{output.format.width}x{output.format.height}, {share:.0%} of the primitives: "
            f"largest difference {levels}; frames a second: GPU {rates[0]:.0f}, CPU {rates[1]:.0f}"
        )
        worst = max(worst, levels)
    if worst > 1:
        raise D2gvError(f"the GPU's pictures differ from the CPU's by {worst} levels; decode with --device cpu")


def frames_a_second(decoder: Decoder, output: Output) -> float:
    start = time.perf_counter()
    deque(decoder.frames(output), 0)
    return len(output.numbers) / (time.perf_counter() - start)


def main() -> None:
    run(check_gpu)
