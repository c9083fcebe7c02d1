"""d2gv-info: what a stream holds, and where it can be cut."""

import json
from collections import deque
from contextlib import closing
from typing import Any

import click

from d2gvcodec.bitstream.layer_table import ENOUGH_SCALES
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.bitstream.sound_reader import read_chunks
from d2gvcodec.bitstream.sound_syntax import MAX_SAMPLES
from d2gvcodec.cli.common import DAMAGED, DONE, command, run
from d2gvcodec.decoder.damage import DamageLog
from d2gvcodec.decoder.timeline import Timeline
from d2gvcodec.files import is_address, open_bytes
from d2gvcodec.picture.hdr import LUMINANCE_STEPS
from d2gvcodec.sound import SAMPLE_RATE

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
            deque(damage.watch_sound(read_chunks(stream, range(MAX_SAMPLES))), maxlen=0)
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
        "mastering": format.mastering and format.mastering._asdict(),
        "light_level": format.light_level and format.light_level._asdict(),
        "beta": header.beta,
        "gop_frames": header.gop_frames,
        "hidden_frames": sum(coding.hidden_before + coding.hidden_after for coding in header.codings),
        "header_bytes": stream.header_bytes,
        "bytes": stream.held_bytes,
        "whole_bytes": stream.whole_bytes,
        "bitrate": round(8 * stream.held_bytes / seconds),
        "layers": layers,
        "enough": [{"scale": scale, "layers": n} for scale, n in zip(ENOUGH_SCALES, header.enough, strict=False)],
        "estimated": header.estimated,
        "audio": _describe_sound(stream),
    }


def _describe_sound(stream: StreamReader) -> dict[str, Any] | None:
    sound, layer = stream.header.sound, stream.sound_layer
    if sound is None or layer is None:
        return None
    seconds = sum(piece.length for piece in sound.pieces) / SAMPLE_RATE
    return {
        "codec": "opus",
        "channels": sound.channels.count,
        "sample_rate": SAMPLE_RATE,
        "seconds": seconds,
        "bitrate": round(8 * (layer.end - layer.start) / seconds),
        "after_layers": sound.after_layers,
        "start": layer.start,
        "end": layer.end,
        "complete": layer.end <= stream.held_bytes,
    }


def as_text(facts: dict[str, Any]) -> str:
    shortest, longest = min(facts["gop_frames"]), max(facts["gop_frames"])
    lengths = str(longest) if shortest == longest else f"{shortest} to {longest}"
    sampling = "grey" if facts["chroma"] == "mono" else f"{':'.join(facts['chroma'])} ({facts['siting']} siting)"
    cut = f" of {facts['whole_bytes']}" if facts["bytes"] < facts["whole_bytes"] else ""
    state = "damaged" if facts["damaged"] else "right" if facts["verified"] else "not verified"
    hidden = f"; {facts['hidden_frames']} more are hidden by trims" if facts["hidden_frames"] else ""
    rows = {
        "Version": facts["version"],
        "Picture": f"{facts['width']}x{facts['height']}, pixel aspect {facts['aspect'] or 'unknown'}",
        "Samples": f"{sampling}, {facts['depth']} bits, {_RANGES[facts['full_range']]}",
        "Colour": "matrix {matrix}, primaries {primaries}, transfer {transfer} (H.273 codes)".format_map(facts),
        "HDR": _hdr_as_text(facts["mastering"], facts["light_level"]),
        "Frames": f"{facts['frames']} at {facts['rate'].removesuffix('/1')} a second, {facts['seconds']:.2f} s{hidden}",
        "Audio": _sound_as_text(facts["audio"]),
        "GoPs": f"{len(facts['gop_frames'])}, of {lengths} frames",
        "Grouping": f"beta {facts['beta']:g}" if facts["beta"] else "off",
        "Bytes": f"{facts['bytes']}{cut}, {facts['bitrate'] / 1000:.1f} kbit/s; header {facts['header_bytes']}",
        "Enough": ", ".join("{layers} layers at scale {scale:g}".format_map(each) for each in facts["enough"][1::2]),
        "PSNR": "estimated, since the stream was edited" if facts["estimated"] else "",
        "Checksums": state,
    }
    lines = [f"{label:<11}{text}" for label, text in rows.items() if text]
    lines += ["", f"{'Layer':>5}{'End':>13}{'Share':>8}{'kbit/s':>11}{'PSNR':>8}"]
    table = [
        f"{_row(str(number), layer, facts)}{layer['psnr']:>8.2f}{_note(layer, facts)}"
        for number, layer in enumerate(facts["layers"])
    ]
    if audio := facts["audio"]:
        table.insert(audio["after_layers"], (_row("audio", audio, facts) + " " * 8 + _note(audio, facts)).rstrip())
    return "\n".join(lines + table)


def _row(label: str, part: dict[str, Any], facts: dict[str, Any]) -> str:
    share, kilobits = part["end"] / facts["whole_bytes"], round(8 * part["end"] / facts["seconds"]) / 1000
    return f"{label:>5}{part['end']:>13}{share:>8.1%}{kilobits:>11.1f}"


def _note(part: dict[str, Any], facts: dict[str, Any]) -> str:
    return "" if part["complete"] else "  cut short" if part["start"] < facts["bytes"] else "  absent"


def _sound_as_text(audio: dict[str, Any] | None) -> str:
    if audio is None:
        return "none"
    channels = {1: "mono", 2: "stereo"}.get(audio["channels"], f"{audio['channels']} channels")
    return f"Opus, {channels}, {audio['seconds']:.2f} s, {audio['bitrate'] / 1000:.1f} kbit/s"


def _hdr_as_text(mastering: dict[str, int] | None, level: dict[str, int] | None) -> str:
    parts = []
    if mastering:
        least, most = (mastering[name] / LUMINANCE_STEPS for name in ("min_luminance", "max_luminance"))
        parts.append(f"mastered from {least:g} to {most:g} nits")
    if level:
        parts.append("MaxCLL {max_content}, MaxFALL {max_frame_average}".format_map(level))
    return ", ".join(parts)


def main() -> None:
    run(info)


if __name__ == "__main__":
    main()
