"""Frames a second, beside ffmpeg's HEVC decoder on as many threads and a stream of equal quality."""

import math
import subprocess
import time
from collections.abc import Collection

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import LEAST_SIDE, Clip, derive_clip
from d2gvcodec.bench.curves import ratio
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.process import Command, ToolError, timed, words
from d2gvcodec.bench.rivals import X265
from d2gvcodec.bench.streams import Stream
from d2gvcodec.bench.tables import cell, cells, table

TITLE = "Decoding"
SMALL_SCALE = 4
FULL_HD = (1920, 1080)
REPEATS = 5  # of each decode; the fastest counts
SPECK = Encode(28, preset="fast")


def encodes(plan: Plan) -> list[Encode]:
    return [plan.timed]


def measure(bench: Bench, clip: Clip) -> Record | None:
    """Never cached: these times are short, so they are taken side by side in every run."""
    if (x265 := bench.rivals.get(X265.name)) is None:
        return None
    stream, threads, small = bench.stream(clip, bench.plan.timed), bench.plan.threads, clip.size_at(SMALL_SCALE)
    psnr = bench.ours.measure(stream).psnr
    hevc = x265.encode(clip, x265.crf_for(clip, psnr))
    commands = {
        "ours start": start_command(bench, clip),
        "ours full": our_command(bench, stream),
        "ours small": our_command(bench, stream, "--size", "{}x{}".format(*small)),
        "ours large": our_command(bench, stream, "--size", "{}x{}".format(*FULL_HD)),
        "hevc start": x265.decode_command(x265.encode(_speck(bench, clip), SPECK.crf), "-", threads),
        "hevc full": x265.decode_command(hevc, "-", threads),
        "hevc small": x265.decode_command(hevc, "-", threads, "scale={}:{}".format(*small)),
    }
    seconds = fastest(commands)

    def fps(codec: str, case: str) -> float | None:
        return frames_a_second(clip.frames, seconds[f"{codec} {case}"], seconds[f"{codec} start"])

    result: Record = {"crf": stream.crf, "psnr": psnr, "hevc_psnr": x265.measure(hevc).psnr}
    for codec in ("ours", "hevc"):
        result[codec] = {
            "start_seconds": seconds[f"{codec} start"],
            "fps": fps(codec, "full"),
            "small_fps": fps(codec, "small"),
            "first_frame_seconds": min(first_frame_seconds(commands[f"{codec} full"], clip) for _ in range(2)),
        }
    result["ours"]["drawn_at_1080p_fps"] = fps("ours", "large")
    return result | {"speed_ratio": ratio(fps("ours", "full"), fps("hevc", "full"))}


def our_command(bench: Bench, stream: Stream, *options: str) -> Command:
    return bench.ours.decode_command(stream, "-", *options, threads=bench.plan.threads)


def start_command(bench: Bench, clip: Clip) -> Command:
    """Decodes next to nothing, so its time is that of starting."""
    return our_command(bench, bench.stream(_speck(bench, clip), SPECK))


def fastest(commands: dict[str, Command]) -> dict[str, float]:
    """Wall seconds. The commands take turns, so that a slow spell of the machine falls on all."""
    rounds = [{name: timed(command).wall_seconds for name, command in commands.items()} for _ in range(REPEATS)]
    return {name: min(times[name] for times in rounds) for name in commands}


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


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    def both(clip: Record, key: str, spec: str) -> str:
        return cells((clip[codec][key] for codec in ("ours", "hevc")), spec)

    return [
        table(
            f"Decoding CRF {next(iter(results.values()))['crf']:g} to Y4M, as ours / ffmpeg's HEVC decoder at equal "
            "PSNR. Frames a second leave out start-up; the time to the first frame includes it.",
            ["Clip", "Frames a second", "Ratio", f"At scale {SMALL_SCALE}", "Drawn at 1080p", "First frame, s"],
            (
                [
                    name,
                    both(clip, "fps", ".0f"),
                    cell(clip["speed_ratio"]),
                    both(clip, "small_fps", ".0f"),
                    cell(clip["ours"]["drawn_at_1080p_fps"], ".0f"),
                    both(clip, "first_frame_seconds", ".2f"),
                ]
                for name, clip in results.items()
            ),
        )
    ]


def _speck(bench: Bench, clip: Clip) -> Clip:
    return derive_clip(clip, bench.cache, (LEAST_SIDE, LEAST_SIDE), frames=1)
