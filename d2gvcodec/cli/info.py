"""d2gv-info: what a stream holds, and where it can be cut."""

import json
from contextlib import closing
from typing import Any

import click

from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.cli.common import DAMAGED, DONE, command, run
from d2gvcodec.decoder.damage import DamageLog
from d2gvcodec.decoder.timeline import Timeline
from d2gvcodec.files import is_address, open_bytes

NAME = "d2gv-info"
EXAMPLES = [
    (f"{NAME} out.d2gv", "The format, and the size and quality at each layer's end."),
    (f"head -c $({NAME} out.d2gv --json | jq '.layers[9].end') out.d2gv > small.d2gv", "Keep ten layers."),
]
_RANGES = {None: "range unknown", False: "limited range", True: "full range"}


@command(NAME, examples=EXAMPLES)
@click.argument("source", metavar="INPUT")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def info(source: str, as_json: bool) -> int:
    """Describe INPUT: a .d2gv file or any prefix of one, an http(s) address, or - for standard input.

    A file's or a pipe's checksums are verified. Of an address, only the header is fetched.

    Exit status: 0 done, 1 failed, 2 wrong usage, 3 damaged.
    """
    with closing(open_bytes(source)) as data:
        stream = StreamReader(data)
        stream.take_prefix()
        timeline = Timeline(stream.header.gop_frames)
        damage = DamageLog(stream, timeline)
        damage.note_trailing_bytes()
        verified = not is_address(source)
        if verified:
            for gop in stream.read(range(timeline.gops)):
                damage.note(gop)
            damage.flush()
    facts = describe(stream) | {"verified": verified, "damaged": damage.found}
    print(json.dumps(facts) if as_json else as_text(facts))
    return DAMAGED if damage.found else DONE


def describe(stream: StreamReader) -> dict[str, Any]:
    header, format = stream.header, stream.header.format
    frames = sum(header.gop_frames)
    seconds = float(frames / format.rate)
    layers = [
        {
            "start": layer.start,
            "end": layer.end,
            "bitrate": round(8 * layer.end / seconds),
            "psnr": entry.psnr,
            "complete": layer.end <= stream.held_bytes,
        }
        for layer, entry in zip(stream.layers, header.layers, strict=True)
    ]
    return {
        "version": header.version,
        "width": format.width,
        "height": format.height,
        "frames": frames,
        "rate": f"{format.rate.numerator}/{format.rate.denominator}",
        "seconds": seconds,
        "aspect": format.aspect and f"{format.aspect.numerator}:{format.aspect.denominator}",
        **{tag: getattr(format, tag) for tag in ("chroma", "siting", "depth", "full_range")},
        **{tag: getattr(format, tag) for tag in ("matrix", "primaries", "transfer")},
        "beta": header.beta,
        "gop_frames": header.gop_frames,
        "header_bytes": stream.header_bytes,
        "bytes": stream.held_bytes,
        "whole_bytes": stream.whole_bytes,
        "bitrate": round(8 * stream.held_bytes / seconds),
        "layers": layers,
    }


def as_text(facts: dict[str, Any]) -> str:
    shortest, longest = min(facts["gop_frames"]), max(facts["gop_frames"])
    lengths = str(longest) if shortest == longest else f"{shortest} to {longest}"
    sampling = "grey" if facts["chroma"] == "mono" else f"{':'.join(facts['chroma'])} ({facts['siting']} siting)"
    cut = f" of {facts['whole_bytes']}" if facts["bytes"] < facts["whole_bytes"] else ""
    state = "damaged" if facts["damaged"] else "right" if facts["verified"] else "not verified"
    rows = {
        "Picture": f"{facts['width']}x{facts['height']}, pixel aspect {facts['aspect'] or 'unknown'}",
        "Samples": f"{sampling}, {facts['depth']} bits, {_RANGES[facts['full_range']]}",
        "Colour": "matrix {matrix}, primaries {primaries}, transfer {transfer} (H.273 codes)".format_map(facts),
        "Frames": f"{facts['frames']} at {facts['rate'].removesuffix('/1')} a second, {facts['seconds']:.2f} s",
        "GoPs": f"{len(facts['gop_frames'])}, of {lengths} frames",
        "Grouping": f"beta {facts['beta']:g}" if facts["beta"] else "off",
        "Bytes": f"{facts['bytes']}{cut}, {facts['bitrate'] / 1000:.1f} kbit/s; header {facts['header_bytes']}",
        "Checksums": state,
    }
    lines = [f"{label:<11}{text}" for label, text in rows.items()]
    lines += ["", f"{'Layer':>5}{'End':>13}{'Share':>8}{'kbit/s':>11}{'PSNR':>8}"]
    for number, layer in enumerate(facts["layers"]):
        note = "" if layer["complete"] else "  cut short" if layer["start"] < facts["bytes"] else "  absent"
        share, kilobits = layer["end"] / facts["whole_bytes"], layer["bitrate"] / 1000
        lines.append(f"{number:>5}{layer['end']:>13}{share:>8.1%}{kilobits:>11.1f}{layer['psnr']:>8.2f}{note}")
    return "\n".join(lines)


def main() -> None:
    run(info)


if __name__ == "__main__":
    main()
