"""d2gv-bench: measures the codec against its rivals."""

from pathlib import Path
from typing import Any

import click

from d2gvcodec.cli.common import Number, command, run, say
from d2gvcodec.encoder.settings import DEFAULT_CRF, MAX_CRF, PRESET_NAMES
from d2gvcodec.errors import D2gvError, OptionError
from d2gvcodec.machine import usable_cores

NAME = "d2gv-bench"
PART_NAMES = (
    *("rivals", "cost", "size", "cuts", "default", "crops", "svc", "ladder", "small"),
    *("speed", "decoding", "1080p", "seek", "length", "scaling"),
)
REPEATING_PARTS = ("rivals", "decoding", "length")  # all that they measure is in other parts
RIVAL_NAMES = ("svt-av1", "x265", "x264", "vvenc")
CRF = Number(0, MAX_CRF)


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
        ("d2gv-bench in.y4m --parts cost,crops --rivals svt-av1", "One file and its cuts, against SVT-AV1's ladder."),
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
    help="The folder for the results.",
)
@click.option(
    "--parts",
    type=_List(click.Choice((*PART_NAMES, "all"))),
    default="size,cuts,svc,ladder",
    show_default=True,
    help=f"What to measure: any of {', '.join(PART_NAMES)}, or all.",
)
@click.option(
    "--rivals",
    type=_List(click.Choice((*RIVAL_NAMES, "none"), case_sensitive=False)),
    default=",".join(RIVAL_NAMES),
    show_default=True,
    help="Any of those, or none.",
)
@click.option("--ffmpeg", metavar="PROGRAM", help="Use it for every library that it has.  [default: the newest found]")
@click.option("--crf", "crfs", type=_List(CRF), default="18,24,30,36", show_default=True, help="Our qualities.")
@click.option("--cut-crf", type=CRF, help="Of the one file that is cut.  [default: 16, or each of --crf, by part]")
@click.option("--timed-crf", type=CRF, help="Of the file that is timed.  [default: of --crf, the nearest the default]")
@click.option("--preset", type=click.Choice(PRESET_NAMES), default="medium", show_default=True, help="Our preset.")
@click.option(
    "--compare-presets",
    type=_List(click.Choice(PRESET_NAMES)),
    default=(),
    help="Other presets for the speed part to time.",
)
@click.option("--keyint", metavar="N", type=click.IntRange(1), default=50, show_default=True, help="For every codec.")
@click.option("--threads", metavar="N", type=click.IntRange(1), help="For each timed codec.  [default: all cores]")
@click.option("--jobs", metavar="N", type=click.IntRange(1), default=1, help="Untimed jobs that share the threads.")
@click.option(
    "--apart", type=_List(click.STRING), default="screen", show_default=True, help="Clips left out of the means."
)
@click.option(
    "--cache", metavar="DIR", type=click.Path(file_okay=False, path_type=Path), help="[default: cache, in the output]"
)
@click.option("--code-name", metavar="TEXT", help="Cache our encodes under this name, whatever the source code is.")
def bench(
    clips: tuple[Path, ...],
    output: Path,
    parts: tuple[str, ...],
    rivals: tuple[str, ...],
    ffmpeg: str | None,
    crfs: tuple[float, ...],
    cut_crf: float | None,
    timed_crf: float | None,
    preset: str,
    compare_presets: tuple[str, ...],
    keyint: int,
    threads: int | None,
    jobs: int,
    apart: tuple[str, ...],
    cache: Path | None,
    code_name: str | None,
) -> None:
    """Measures d2gv against SVT-AV1, x265, x264, VVenC and VP9-SVC, and writes JSON, Markdown tables and plots.

    Every encode is cached, so a stopped run goes on where it was.
    """
    threads = threads or usable_cores()
    if "all" in parts:
        parts = tuple(name for name in PART_NAMES if name in parts or name not in REPEATING_PARTS)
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

    plan = Plan(
        parts=parts,
        crfs=crfs,
        cut_crf=cut_crf,
        timed_crf=min(crfs, key=lambda crf: abs(crf - DEFAULT_CRF)) if timed_crf is None else timed_crf,
        preset=preset,
        other_presets=tuple(other for other in compare_presets if other != preset),
        keyint=keyint,
        threads=threads,
        jobs=jobs,
        rivals=rivals,
        apart=apart,
        ffmpeg=ffmpeg,
        code_name=code_name,
    )
    report = run_benchmark(list(clips), output, cache or output / "cache", plan, lambda message: say(NAME, message))
    click.echo(report, nl=False)


def main() -> None:
    run(bench)


if __name__ == "__main__":
    main()
