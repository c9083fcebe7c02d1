"""d2gv-check: what a bug report needs to know of an install, and whether its devices give the right results."""

import math
import platform
import re
from collections.abc import Callable
from contextlib import closing
from functools import partial
from importlib import metadata

import click

from d2gvcodec.bitstream.header import VERSION
from d2gvcodec.cli.check_drawing import DEFAULT_FRAMES, compare_devices, frames_a_second
from d2gvcodec.cli.common import DAMAGED, DONE, FAILED, command, run, say
from d2gvcodec.decoder.budget import Budget
from d2gvcodec.decoder.output import plan_output
from d2gvcodec.decoder.pipeline import Decoder
from d2gvcodec.errors import D2gvError
from d2gvcodec.machine import usable_cores, usable_memory
from d2gvcodec.native import library
from d2gvcodec.render import gpu
from d2gvcodec.render.cpu import CpuRenderer
from d2gvcodec.render.gpu.self_check import distance_from_reference
from d2gvcodec.train.devices import cuda_absence
from d2gvcodec.version import __version__

NAME = "d2gv-check"
EXAMPLES = [
    (NAME, "Versions, kernels and devices, to paste into a bug report."),
    (f"{NAME} out.d2gv", "Also compare and time the GPU and the CPU on this stream."),
]


@command(NAME, examples=EXAMPLES)
@click.argument("stream", metavar="[STREAM]", required=False, type=click.Path(exists=True, dir_okay=False))
def check(stream: str | None) -> int:
    """Print the versions, kernels and devices in use, and check each device against the reference.

    With STREAM, also decode its first 100 frames on the CPU and on the GPU, compare them and time both. A device that
    is absent is no failure.

    Exit status: 0 all passed, 1 a check failed, 2 wrong usage, 3 STREAM is damaged.
    """
    _show("d2gvcodec", f"{__version__}, format version {VERSION}")
    _show("Python", f"{platform.python_implementation()} {platform.python_version()} on {platform.platform()}")
    _show("Libraries", ", ".join(_libraries()) or "unknown, since this copy is not installed")
    _show("Limits", _limits())
    statuses = [_attempt("Kernels", _check_kernels)]
    if stream:
        statuses.append(_attempt("Stream", partial(_check_stream, stream)))
    statuses.append(_attempt("Drawing", partial(_check_drawing, None if any(statuses) else stream)))
    statuses.append(_attempt("Training", _check_training))
    return FAILED if FAILED in statuses else max(statuses)


def _show(label: str, text: str) -> None:
    click.echo(f"{label:<11}{text}")


def _attempt(label: str, part: Callable[[Callable[[str], None]], int | None]) -> int:
    """One part's failure does not keep the others out of the report."""
    try:
        return part(partial(_show, label)) or DONE
    except D2gvError as error:
        _show(label, "failed")
        say(NAME, error)
        return FAILED


def _libraries() -> list[str]:
    """Those that the package or its extras ask for, as far as they are installed. None is imported."""
    found: dict[str, str] = {}
    for requirement in _requirements():
        name = re.split(r"[^\w.-]", requirement)[0]
        for installed in metadata.distributions(name=name):
            found.setdefault(name, f"{name} {installed.version}")
    return list(found.values())


def _requirements() -> list[str]:
    package = next(iter(metadata.distributions(name="d2gvcodec")), None)
    return [line for line in (package and package.requires) or [] if not re.search("extra == .test.", line)]


def _limits() -> str:
    cores, memory = usable_cores(), usable_memory()
    return f"{cores} core{'s' * (cores != 1)}" + (f", {memory / 2**30:.1f} GiB of memory" * math.isfinite(memory))


def _check_kernels(show: Callable[[str], None]) -> None:
    usable, kernels = library.available(), library.best()
    in_use = next((name for name, each in usable.items() if each is kernels), "reference")
    show(f"{in_use}, of {', '.join([*usable, 'reference'])}")
    if kernels and (levels := distance_from_reference(CpuRenderer(kernels))) > 1:
        advice = f"choose others with {library.CHOICE_VARIABLE}, and report this"
        raise D2gvError(f"the {in_use} kernels draw a test picture wrong by {levels} levels; {advice}")


def _check_stream(stream: str, show: Callable[[str], None]) -> int:
    with closing(Decoder(stream, Budget(), device="cpu")) as decoder:
        output = plan_output(decoder.format, decoder.timeline.frames, frames=DEFAULT_FRAMES)
        rate = frames_a_second(decoder, output)
        show(f"{output.format.width}x{output.format.height}, {rate:.0f} frames a second on the CPU")
        return DAMAGED if decoder.damage.found else DONE


def _check_drawing(stream: str | None, show: Callable[[str], None]) -> None:
    renderer = gpu.find_any()
    show(f"{renderer.device.name} passes the self-check" if renderer else "on the CPU: no GPU was found")
    if renderer and stream:
        compare_devices(stream, DEFAULT_FRAMES, show)


def _check_training(show: Callable[[str], None]) -> None:
    if reason := cuda_absence():
        show(f"on the CPU: {reason}")
        return
    from d2gvcodec.cli.check_training import check_and_time_device  # loads torch

    check_and_time_device("cuda", show)


def main() -> None:
    run(check)


if __name__ == "__main__":
    main()
