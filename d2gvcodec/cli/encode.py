"""d2gv-encode: a video in, a stream out."""

import dataclasses
import json
import os
import time
from typing import Any

import click

from d2gvcodec.cli.common import BITRATE, RATE, Progress, command, run, say
from d2gvcodec.cli.progress import clock
from d2gvcodec.encoder.result import EncodeResult
from d2gvcodec.encoder.settings import (
    DEFAULT_CRF,
    DEFAULT_CUT_RANGE,
    DEFAULT_KEYINT_SECONDS,
    DEVICE_NAMES,
    MAX_CRF,
    PAPER_KEYINT,
    PRESET_NAMES,
)
from d2gvcodec.files.atomic import is_standard_output

NAME = "d2gv-encode"
EXTENSION = ".d2gv"
EXAMPLES = [
    ("d2gv-encode in.mp4", "Writes in.d2gv at the default quality."),
    ("d2gv-encode in.y4m -o out.d2gv --bitrate 1.2M --preset slow", "Takes longer, and lands on 1.2 Mbit/s."),
    ("d2gv-encode in.mp4 -o try.d2gv --skip 500 --frames 25 --crf 22", "Tries a quality on a short piece."),
    ("d2gv-encode frames/%05d.png --fps 30", "Gives numbered pictures their rate."),
    ("ffmpeg -i in.mov -f yuv4mpegpipe - | d2gv-encode - -o out.d2gv", "Encodes from a pipe."),
]


@command(NAME, examples=EXAMPLES)
@click.argument("source", metavar="INPUT")
@click.option("-o", "--output", metavar="OUT", help="The stream, or - for a pipe. Default: INPUT's name with .d2gv.")
@click.option("-y", "--overwrite", is_flag=True, help="Overwrite outputs that exist.")
@click.option(
    "--crf",
    type=float,
    metavar="N",
    help=f"Quality, from 0 (best) to {MAX_CRF:g}; six more about halves the size. Default: {DEFAULT_CRF:g}.",
)
@click.option("--bitrate", type=BITRATE, help="Bits a second for the whole file, such as 500k or 1.2M.")
@click.option("--primitives", type=int, metavar="N", help="A fixed number of Gaussians for each GoP.")
@click.option("--preset", type=click.Choice(PRESET_NAMES), default="medium", help="Slower is smaller. Default: medium.")
@click.option(
    "--cut-range",
    type=float,
    default=DEFAULT_CUT_RANGE,
    metavar="N",
    help=f"Make cuts good down to 1/N of the bytes; 1 makes the whole file smallest. Default: {DEFAULT_CUT_RANGE:g}.",
)
@click.option(
    "--keyint",
    type=int,
    metavar="N",
    help=f"Frames in the longest GoP. Default: {DEFAULT_KEYINT_SECONDS} seconds, or {PAPER_KEYINT} frames for paper.",
)
@click.option("--audio-bitrate", type=BITRATE, help="Bits a second for the sound, as Opus. Default: 64k for stereo.")
@click.option("--no-audio", is_flag=True, help="Leave out the sound.")
@click.option("--fps", type=RATE, help="The source's frame rate, such as 30 or 30000/1001; each picture is one frame.")
@click.option("--skip", type=int, default=0, metavar="N", help="Leave out the first N frames.")
@click.option("--frames", type=int, metavar="N", help="Encode at most N frames.")
@click.option("--threads", type=int, metavar="N", help="Cores to use; the bytes are the same. Default: all.")
@click.option("--device", type=click.Choice(DEVICE_NAMES), default="auto", help="Where to train. Default: auto.")
@click.option("--cluster", metavar="ADDRESS", help="Train on the Dask cluster whose scheduler is at ADDRESS.")
@click.option("--recon", metavar="FILE", help="Also write the encoder's own picture of the stream, as Y4M.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON on standard output.")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def encode_command(source: str, output: str | None, as_json: bool, quiet: bool, **options: Any) -> None:
    """Encodes INPUT into one stream that decodes at any bitrate and any size.

    INPUT is a video file, numbered pictures such as frames/%05d.png, or - for a pipe. If an encode is stopped, the
    same command goes on from the GoPs that were finished.
    """
    output = _default_output(source) if output is None else output
    if as_json and any(name and is_standard_output(name) for name in (output, options["recon"])):
        raise click.UsageError("--json and an output of - both need standard output")
    from d2gvcodec.encoder.pipeline import encode  # loads OpenCV, which --help should not wait for

    started = time.monotonic()
    with Progress(NAME, quiet=quiet) as progress:
        result = encode(source, output, progress=progress, **options)
    if as_json:
        print(json.dumps(dataclasses.asdict(result)))
    if not quiet:
        say(NAME, _last_line("standard output" if output == "-" else output, result, time.monotonic() - started))


def _default_output(source: str) -> str:
    if source == "-" or (os.path.exists(source) and not (os.path.isfile(source) or os.path.isdir(source))):
        raise click.UsageError("a pipe has no name to give the output; name it with -o")
    if "%" in source and not os.path.exists(source):  # frames/%05d.png makes frames.d2gv
        return os.path.basename(os.path.dirname(os.path.abspath(source))) + EXTENSION
    return os.path.splitext(source.rstrip(os.sep))[0] + EXTENSION


def _last_line(name: str, result: EncodeResult, seconds: float) -> str:
    return (
        f"{name}: {result.frames} frame{'s' * (result.frames != 1)} of {result.width}x{result.height}, "
        f"{result.size} bytes, {result.bitrate / 1000:.1f} kbit/s, PSNR {result.psnr:.2f} dB, "
        f"in {clock(seconds)}{' (resumed)' * result.resumed}"
    )


def main() -> None:
    run(encode_command)
