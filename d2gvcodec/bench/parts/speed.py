"""Time to encode and to decode, beside x265 and ffmpeg's HEVC decoder on as many threads."""

import math
import subprocess
import time
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import LEAST_SIDE, Clip, derive_clip
from d2gvcodec.bench.curves import geometric_mean, ratio
from d2gvcodec.bench.plan import Bench
from d2gvcodec.bench.process import Command, ToolError, timed, words
from d2gvcodec.bench.rivals import X265, X265_VERYSLOW
from d2gvcodec.bench.streams import Stream
from d2gvcodec.bench.tables import cell, table

TITLE = "Speed"
VERYSLOW_CRF = 28
SMALL_SCALE = 4
REPEATS = 5  # of each decode; the fastest counts


def measure(bench: Bench, clip: Clip) -> Record | None:
    if X265 not in bench.rivals:
        return None
    plan = bench.plan
    veryslow = X265_VERYSLOW.encode(bench.cache, clip, VERYSLOW_CRF, plan.keyint, plan.threads)
    presets: dict[str, Record] = {}
    for preset in (plan.preset, *plan.other_presets):
        stream = bench.timed_stream(clip, preset)
        psnr = bench.ours.measure(stream).psnr
        of_x265 = bench.rival_curve(X265, clip, [psnr]).size_ratio(stream.bytes, psnr)
        presets[preset] = {"bytes": stream.bytes, "psnr": psnr, "size_of_x265": of_x265} | asdict(stream.usage)
    return {
        "crf": plan.timed_crf,
        "presets": presets,
        "veryslow": asdict(veryslow.usage),
        "decode": _decoding(bench, clip, presets[plan.preset]["psnr"]),
    }


def _decoding(bench: Bench, clip: Clip, psnr: float) -> Record:
    """Never cached: these times are short, so they are taken side by side in every run."""
    plan, small = bench.plan, clip.size_at(SMALL_SCALE)
    stream, hevc = bench.timed_stream(clip), _hevc_of_quality(bench, clip, psnr)
    speck = derive_clip(clip, bench.cache, (LEAST_SIDE, LEAST_SIDE), frames=1)

    def ours(stream: Stream, *options: str) -> Command:
        return bench.ours.decode_command(stream, "-", "--threads", plan.threads, *options)

    commands = {
        ("ours", "start"): ours(bench.timed_stream(speck, "fast")),
        ("ours", "full"): ours(stream),
        ("ours", "small"): ours(stream, "--size", "{}x{}".format(*small)),
        ("hevc", "start"): X265.decode_command(X265.encode(bench.cache, speck, 28, plan.keyint), "-", plan.threads),
        ("hevc", "full"): X265.decode_command(hevc, "-", plan.threads),
        ("hevc", "small"): X265.decode_command(hevc, "-", plan.threads, "scale={}:{}".format(*small)),
    }
    rounds = [{key: timed(command).wall_seconds for key, command in commands.items()} for _ in range(REPEATS)]
    seconds = {key: min(times[key] for times in rounds) for key in commands}
    result: Record = {"hevc_psnr": X265.measure(bench.cache, hevc).psnr}
    for codec in ("ours", "hevc"):
        start = seconds[codec, "start"]
        result[codec] = {
            "start_seconds": start,
            "fps": frames_a_second(clip.frames, seconds[codec, "full"], start),
            "small_fps": frames_a_second(clip.frames, seconds[codec, "small"], start),
            "first_frame_seconds": min(first_frame_seconds(commands[codec, "full"], clip) for _ in range(2)),
        }
    return result


def frames_a_second(frames: int, seconds: float, start_seconds: float) -> float | None:
    return frames / (seconds - start_seconds) if seconds > start_seconds else None


def first_frame_seconds(command: Command, clip: Clip) -> float:
    """From the start of a decoder that writes Y4M on standard output, to the last byte of its first frame."""
    size = sum(map(math.prod, clip.format.plane_shapes))
    start = time.perf_counter()
    with subprocess.Popen(words(command), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        whole = process.stdout.readline() and process.stdout.readline() and len(process.stdout.read(size)) == size
        seconds = time.perf_counter() - start
        process.kill()
    if not whole:
        raise ToolError(f"{clip.name}: a decoder gave no whole frame")
    return seconds


def _hevc_of_quality(bench: Bench, clip: Clip, psnr: float) -> Stream:
    points = X265.curve(bench.cache, clip, bench.plan.keyint, [psnr])
    crf = np.interp(psnr, [quality.psnr for _, quality in points], [stream.crf for stream, _ in points])
    return X265.encode(bench.cache, clip, round(crf * 2) / 2, bench.plan.keyint)


def tables(results: dict[str, Record]) -> list[str]:
    presets = list(next(iter(results.values()))["presets"])
    comparison = [preset_table(results, presets)] if len(presets) > 1 else []
    return [_encode_table(results, presets[0]), *comparison, _decode_table(results)]


def _encode_table(results: dict[str, Record], preset: str) -> str:
    seconds = [
        [
            usage[kind]
            for kind in ("wall_seconds", "cpu_seconds")
            for usage in (clip["presets"][preset], clip["veryslow"])
        ]
        for clip in results.values()
    ]
    rows = zip([*results, "All"], [*seconds, np.sum(seconds, axis=0)], strict=True)
    return table(
        f"Seconds to encode: `{preset}` at CRF {next(iter(results.values()))['crf']:g}, and x265 `veryslow` at CRF "
        f"{VERYSLOW_CRF}.",
        ["Clip", "Ours", "x265", "Ratio", "Ours, CPU", "x265, CPU"],
        (
            [name, cell(ours, ".1f"), cell(x265, ".1f"), cell(ours / x265), *(cell(value, ".1f") for value in cpu)]
            for name, (ours, x265, *cpu) in rows
        ),
    )


def preset_table(results: dict[str, Record], presets: list[str]) -> str:
    def total(preset: str, key: str, combine: Callable[..., float | None]) -> float | None:
        return combine(clip["presets"][preset][key] for clip in results.values())

    measures = (("wall_seconds", sum), ("size_of_x265", geometric_mean))
    return table(
        f"Each preset over `{presets[0]}`: time for all clips, and size at equal quality.",
        ["Preset", "Time", "Size"],
        ([name, *(cell(ratio(total(name, *m), total(presets[0], *m))) for m in measures)] for name in presets[1:]),
    )


def _decode_table(results: dict[str, Record]) -> str:
    columns = {"fps": ".0f", "small_fps": ".0f", "first_frame_seconds": ".2f"}
    return table(
        "Decoding to Y4M, as ours / ffmpeg's HEVC decoder on a stream of equal quality. Frames a second leave out "
        "start-up; the time to the first frame includes it.",
        ["Clip", "Frames a second", f"At scale {SMALL_SCALE}", "Seconds to the first frame"],
        (
            [
                name,
                *(
                    " / ".join(cell(clip["decode"][c][key], spec) for c in ("ours", "hevc"))
                    for key, spec in columns.items()
                ),
            ]
            for name, clip in results.items()
        ),
    )
