"""d2gv-bench: measures the codec against its rivals."""

from pathlib import Path
from typing import Any

import click

from d2gvcodec.cli.common import Number, command, run, say
from d2gvcodec.encoder.settings import PRESET_NAMES
from d2gvcodec.errors import D2gvError, OptionError
from d2gvcodec.machine import usable_cores

NAME = "d2gv-bench"
PART_NAMES = ("size", "cuts", "svc", "ladder", "speed", "scaling")


class _List(click.ParamType):
    """Values of one type, between commas."""

    name = "list"

    def __init__(self, item: click.ParamType) -> None:
        self._item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[Any, ...]:
        words = value.split(",") if isinstance(value, str) else value
        return tuple(dict.fromkeys(self._item.convert(word, param, ctx) for word in words))


@command(
    NAME,
    examples=[
        ("d2gv-bench clips/*.y4m -o results --jobs 2", "Size, cuts, VP9-SVC and the ladder, two encodes at a time."),
        ("d2gv-bench in.y4m --parts size --crf 28", "One encode, and its size against each rival's."),
        ("d2gv-bench in.y4m --parts speed --compare-presets fast", "Encoding and decoding times."),
    ],
)
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    default="bench-results",
    show_default=True,
    help="The folder for results and the cache.",
)
@click.option(
    "--parts",
    type=_List(click.Choice((*PART_NAMES, "all"))),
    default="size,cuts,svc,ladder",
    show_default=True,
    help=f"What to measure: any of {', '.join(PART_NAMES)}, or all.",
)
@click.option("--crf", "crfs", type=_List(Number(0)), default="18,24,30,36", show_default=True, help="Our qualities.")
@click.option("--preset", type=click.Choice(PRESET_NAMES), default="medium", show_default=True, help="Our preset.")
@click.option(
    "--compare-presets",
    type=_List(click.Choice(PRESET_NAMES)),
    default=(),
    help="Other presets for the speed part to time.",
)
@click.option("--keyint", metavar="N", type=click.IntRange(1), default=50, show_default=True, help="For every codec.")
@click.option("--threads", metavar="N", type=click.IntRange(1), help="For each timed codec.  [default: all cores]")
@click.option("--jobs", metavar="N", type=click.IntRange(1), default=1, help="Encodes of ours that share the threads.")
@click.option("--code-name", metavar="TEXT", help="Cache our encodes under this name, whatever the source code is.")
def bench(
    clips: tuple[Path, ...],
    output: Path,
    parts: tuple[str, ...],
    crfs: tuple[float, ...],
    preset: str,
    compare_presets: tuple[str, ...],
    keyint: int,
    threads: int | None,
    jobs: int,
    code_name: str | None,
) -> None:
    """Measures d2gv against x264, x265, SVT-AV1 and VP9-SVC, and writes JSON, Markdown tables and plots.

    Every encode is cached in the output folder, so a stopped run goes on where it was.
    """
    threads, parts = threads or usable_cores(), PART_NAMES if "all" in parts else parts
    if jobs > threads:
        raise OptionError(f"--jobs {jobs} needs a thread for each job, and --threads is {threads}")
    if compare_presets and "speed" not in parts:
        raise OptionError("--compare-presets belongs to the speed part; add speed to --parts")
    names = [clip.stem for clip in clips]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise OptionError(f"two clips are named {repeated}; the results go by name, so rename one")
    try:
        from d2gvcodec.bench.plan import Plan
        from d2gvcodec.bench.run import run_benchmark
    except ModuleNotFoundError as error:
        raise D2gvError(f"needs {error.name}; install it with: pip install 'd2gvcodec[bench]'") from error

    others = tuple(other for other in compare_presets if other != preset)
    plan = Plan(parts, crfs, preset, others, keyint, threads, jobs, code_name)
    click.echo(run_benchmark(list(clips), output, plan, lambda message: say(NAME, message)), nl=False)


def main() -> None:
    run(bench)


if __name__ == "__main__":
    main()
