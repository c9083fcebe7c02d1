"""Prints the paper's tables, with our figures beside the published ones."""

from collections.abc import Callable
from pathlib import Path

import click

from d2gvcodec.bench.paper.published import BUNNY_PARAMETERS
from d2gvcodec.cli.common import command, run, say
from d2gvcodec.encoder.jobs.fingerprint import build_version
from d2gvcodec.encoder.settings import PAPER_KEYINT
from d2gvcodec.errors import D2gvError, InputError, OptionError
from d2gvcodec.machine import usable_cores
from d2gvcodec.media import open_source
from d2gvcodec.picture import Frame

NAME = "python -m d2gvcodec.bench.paper"
LEAST_FRAMES = 3  # one to draw, between two


@command(
    NAME,
    examples=[
        (f"{NAME} 1 bunny.y4m", "Quality at four sizes of model, trained at one scale."),
        (f"{NAME} 2 bunny.y4m", "One model at ten scales."),
        (f"{NAME} 3 bunny.y4m", "The orders and the ablations, on two GoPs."),
        (f"{NAME} 4 camel.y4m blackswan.y4m bmx-trees.y4m", "Frames between the coded ones."),
    ],
)
@click.argument("number", metavar="TABLE", type=click.IntRange(1, 4))
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    default="paper-results",
    show_default=True,
    help="The folder for streams, tables and the cache.",
)
@click.option(
    "--parameters",
    "budgets",
    metavar="N",
    type=click.IntRange(10_000, 4_000_000),
    multiple=True,
    help="The model's size, for tables 1 to 3. Table 1 takes several.  [default: the paper's]",
)
@click.option("--keyint", metavar="N", type=click.IntRange(1, 1024), help=f"For table 1.  [default: {PAPER_KEYINT}]")
@click.option("--threads", metavar="N", type=click.IntRange(1), help="[default: all cores]")
@click.option("--code-name", metavar="TEXT", help="Cache the work under this name, whatever the source code is.")
def paper(
    number: int,
    clips: tuple[Path, ...],
    output: Path,
    budgets: tuple[int, ...],
    keyint: int | None,
    threads: int | None,
    code_name: str | None,
) -> None:
    """Makes one of the four tables of docs/paper.md from real streams, and prints it as Markdown.

    Every GoP is cached in the output folder, so the tables share their fits and a stopped run goes on.
    """
    if number < 4 and len(clips) > 1:
        raise OptionError(f"table {number} takes one clip, not {len(clips)}")
    if (keyint and number != 1) or len(budgets) > (len(budgets), 1, 1, 0)[number - 1]:
        raise OptionError("table 1 takes --keyint and any --parameters, tables 2 and 3 one --parameters, and 4 neither")
    if len({clip.stem for clip in clips}) < len(clips):
        raise OptionError("two clips have one name; the results go by name, so rename one")
    try:
        from d2gvcodec.bench.paper import ablation, interpolation, lab, regression
    except ModuleNotFoundError as error:
        raise D2gvError(f"needs {error.name}; install it with: pip install 'd2gvcodec[bench]'") from error

    footage, budgets = {clip.stem: lab.Footage(_read(clip)) for clip in clips}, budgets or BUNNY_PARAMETERS
    bench = lab.Lab(output, code_name or build_version(), threads or usable_cores(), lambda line: say(NAME, line))
    first = footage[clips[0].stem]
    makers: dict[int, Callable[[], str]] = {
        1: lambda: regression.one_scale(bench, first, budgets, keyint or PAPER_KEYINT),
        2: lambda: regression.many_scales(bench, first, budgets[-1]),
        3: lambda: ablation.Ablation(bench, first, budgets[-1]).tables(),
        4: lambda: interpolation.interpolate(bench, footage),
    }
    text = makers[number]()
    (output / f"table{number}.md").write_text(text + "\n")
    click.echo(text)


def _read(path: Path) -> list[Frame]:
    with open_source(path) as source:
        frames = list(source)
    if len(frames) < LEAST_FRAMES:
        raise InputError(f"{path}: has {len(frames)} frames; the tables need {LEAST_FRAMES}")
    return frames


def main() -> None:
    run(paper)
