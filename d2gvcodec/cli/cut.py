"""d2gv-cut: streams trimmed, joined or made smaller, without encoding."""

from typing import Any

import click

from d2gvcodec.cli.common import BITRATE, DAMAGED, DONE, command, run, say
from d2gvcodec.editor.pipeline import cut

NAME = "d2gv-cut"
EXAMPLES = [
    (f"{NAME} talk.d2gv --skip 250 --frames 1500 -o part.d2gv", "A minute of it, from ten seconds in."),
    (f"{NAME} talk.d2gv --bitrate 300k -o small.d2gv", "A smaller file, which is whole by its own header."),
    (f"{NAME} intro.d2gv talk.d2gv -o both.d2gv", "One after the other."),
]


@command(NAME, examples=EXAMPLES)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUT", required=True, help="The new stream, or - for a pipe.")
@click.option("-y", "--overwrite", is_flag=True, help="Overwrite the output if it exists.")
@click.option("--skip", type=int, default=0, metavar="N", help="Leave out the first N frames.")
@click.option("--frames", type=int, metavar="N", help="Keep at most N frames.")
@click.option("--keep", type=float, metavar="F", help="Keep the share F of the bytes, from 0 to 1.")
@click.option("--bytes", "max_bytes", type=int, metavar="N", help="Write at most N bytes.")
@click.option("--bitrate", type=BITRATE, help="Write at most this many bits a second, such as 500k or 1.2M.")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def cut_command(inputs: tuple[str, ...], output: str, quiet: bool, **options: Any) -> int:
    """Join the INPUTs, then trim the result, then shrink it. Packets are copied, so nothing is encoded.

    An INPUT is a .d2gv file or any prefix of one, an http(s) address, or - for standard input.

    Exit status: 0 done, 1 failed, 2 wrong usage, 3 written in spite of damage.
    """
    result = cut(inputs, output, **options)
    if not quiet:
        name, frames = "standard output" if output == "-" else output, f"frame{'s' * (result.frames > 1)}"
        say(NAME, f"{name}: {result.frames} {frames}, {result.size} bytes, {result.bitrate / 1000:.1f} kbit/s")
    return DAMAGED if result.damaged else DONE


def main() -> None:
    run(cut_command)


if __name__ == "__main__":
    main()
