"""d2gv-decode: a stream, or any prefix of it, to frames of any size."""

import os
from contextlib import closing
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote, urlsplit

import click

# Before NumPy loads: its idle BLAS threads would spin on the cores that draw the first frames.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from d2gvcodec.cli.common import BITRATE, CROP, DAMAGED, DONE, RATE, SIZE, Progress, command, run, say
from d2gvcodec.decoder.budget import AUTO, Budget
from d2gvcodec.decoder.output import Output, plan_output
from d2gvcodec.decoder.pipeline import DEVICES, Decoder
from d2gvcodec.decoder.sound import StreamSound
from d2gvcodec.errors import D2gvError
from d2gvcodec.files import is_address
from d2gvcodec.media import is_sound_file, open_sink, takes_sound, write_sound
from d2gvcodec.picture import VideoFormat
from d2gvcodec.sound import SAMPLE_RATE

NAME = "d2gv-decode"
EXAMPLES = [
    (f"{NAME} out.d2gv --scale 2.5 --keep 0.6", "1280x720 to out.512x288.y4m, from the first 60% of the bytes."),
    (f"{NAME} out.d2gv --skip 17 --frames 1 -o still.png", "One frame as a picture."),
    (f"{NAME} out.d2gv --crop 320x180+480+270 --scale 0.25", "The middle, four times as large."),
    (f"{NAME} out.d2gv --fps 50 -o smooth.mp4", "Frames between the coded ones."),
    (f"{NAME} https://example.com/out.d2gv --bitrate 300k -o - | ffplay -", "Fetch 300 kbit/s of it, and play that."),
]


def _share_or_auto(text: str) -> float | str:
    try:
        return text if text == AUTO else float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a share from 0 to 1, such as 0.5, or {AUTO}") from None


@command(NAME, examples=EXAMPLES)
@click.argument("source", metavar="INPUT")
@click.option(
    "-o",
    "--output",
    "path",
    metavar="OUT",
    help="By extension: .y4m, .png, %05d.png, .mp4, .mkv, .wav, .opus and others; - is Y4M on standard output. "
    "Default: NAME.WxH.y4m.",
)
@click.option("-y", "--overwrite", is_flag=True, help="Overwrite the output if it exists.")
@click.option("--scale", type=float, metavar="R", help="Divide each side by R: 2 halves it and 0.5 doubles it.")
@click.option("--size", type=SIZE, metavar="WxH", help="Draw at this size.")
@click.option("--crop", type=CROP, metavar="WxH+X+Y", help="Draw only this region, given in source pixels.")
@click.option(
    "--keep",
    type=_share_or_auto,
    metavar="F",
    help="Use the first share F of the bytes, from 0 to 1; auto uses what the size needs.",
)
@click.option("--bytes", "max_bytes", type=int, metavar="N", help="Use the first N bytes.")
@click.option("--bitrate", type=BITRATE, help="Use the bytes that this rate allows, such as 500k or 1.2M.")
@click.option("--keep-primitives", type=float, metavar="F", help="Draw the first share F of each GoP's primitives.")
@click.option("--fps", type=RATE, help="Draw at this frame rate, such as 50 or 60000/1001.")
@click.option("--skip", type=int, default=0, metavar="N", help="Leave out the first N output frames.")
@click.option("--frames", type=int, metavar="N", help="Write at most N frames.")
@click.option("--no-audio", is_flag=True, help="Leave out the sound.")
@click.option("--threads", type=int, metavar="N", help="Frames drawn at once. Default: one for each core.")
@click.option("--device", type=click.Choice(DEVICES), default="auto", help="auto: the faster of the CPU and a GPU.")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def decode(
    source: str,
    path: str | None,
    overwrite: bool,
    keep: float | str | None,
    max_bytes: int | None,
    bitrate: float | None,
    keep_primitives: float | None,
    no_audio: bool,
    threads: int | None,
    device: str,
    quiet: bool,
    **selection: Any,
) -> int:
    """Decode INPUT: a .d2gv file or any prefix of one, an http(s) address, or - for standard input.

    Exit status: 0 done, 1 failed, 2 wrong usage, 3 decoded in spite of damage.
    """
    if no_audio and path and is_sound_file(path):
        raise click.UsageError(f"--no-audio leaves nothing for {path}")
    budget = Budget(keep, max_bytes, bitrate, keep_primitives)
    with closing(Decoder(source, budget, threads=threads, device=device)) as decoder:
        output = plan_output(decoder.format, decoder.timeline.frames, **selection)
        path = default_path(source, output.format) if path is None else path
        sound = _sound_for(path, decoder, output) if takes_sound(path) and not no_audio else None
        if sound and is_sound_file(path):
            write_sound(path, sound, overwrite=overwrite, inputs=[source])
            summary = f"{path}: {sound.length / SAMPLE_RATE:.2f} s of audio"
        else:
            with (
                open_sink(path, output.format, overwrite=overwrite, inputs=[source], sound=sound) as sink,
                Progress(NAME, quiet=quiet) as progress,
                closing(decoder.frames(output)) as frames,
            ):
                for done, frame in enumerate(frames, 1):
                    sink.write(frame)
                    progress(done / len(output.numbers))
            summary = f"{sink.name}: {_summary(decoder, output)}"
    if not quiet:
        say(NAME, summary)
    return DAMAGED if decoder.damage.found else DONE


def _sound_for(path: str, decoder: Decoder, output: Output) -> StreamSound | None:
    stream, layer = decoder.stream, decoder.stream.sound_layer
    if layer is None or stream.held_bytes <= layer.packets_start:
        lack = f"its first {stream.held_bytes} bytes hold none of the audio" if layer else "has no audio"
        if is_sound_file(path):
            raise D2gvError(f"{stream.source.name}: {lack} for {path}")
        if layer:
            say(NAME, f"warning: {stream.source.name}: {lack}, which needs {layer.end}")
        return None
    if stream.held_bytes < layer.end:
        lack = f"its first {stream.held_bytes} bytes hold only part of the audio"
        say(NAME, f"warning: {stream.source.name}: {lack}, which needs {layer.end}; the rest is silent")
    return StreamSound(stream, decoder.damage, output)


def default_path(source: str, format: VideoFormat) -> str:
    """Beside a file, or else in the current folder. The size in the name keeps the encoder's source safe."""
    if is_address(source):
        stem = PurePath(unquote(urlsplit(source).path)).stem
    else:
        stem = os.path.splitext(source)[0] if os.path.isfile(source) and not source.startswith("/dev/") else ""
    return f"{stem or 'out'}.{format.width}x{format.height}.y4m"


def _summary(decoder: Decoder, output: Output) -> str:
    count, stream = len(output.numbers), decoder.stream
    unused = stream.layers[decoder.layers_for(output.view) :]
    used = min(stream.held_bytes, stream.layers[-len(unused) - 1].end) if unused else stream.held_bytes
    cut = f", from {used} of {stream.whole_bytes} bytes" if used < stream.whole_bytes else ""
    return f"{count} frame{'s' * (count > 1)} of {output.format.width}x{output.format.height}{cut}"


def main() -> None:
    run(decode)


if __name__ == "__main__":
    main()
