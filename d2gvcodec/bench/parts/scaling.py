"""How time and memory grow with a clip's length, and what they are at 1080p."""

from dataclasses import asdict

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip, derive_clip
from d2gvcodec.bench.plan import Bench
from d2gvcodec.bench.process import timed
from d2gvcodec.bench.tables import cell, table

TITLE = "Length and picture size"
SMALL_WIDTH = 320  # quick to encode, yet a leak of every frame would show
SHORT_GOP = 10
LONGER = 10
LARGE_SIZE = (1920, 1080)


def measure(bench: Bench, clip: Clip) -> Record:
    plan = bench.plan
    small = clip.size_at(max(1, clip.format.width / SMALL_WIDTH))
    keyint = min(SHORT_GOP, plan.keyint, clip.frames)
    # The short clip has a GoP for each thread, so that it keeps as many workers busy as the long one.
    cases = {
        "short": (derive_clip(clip, bench.cache, small, keyint, plan.threads), keyint),
        "long": (derive_clip(clip, bench.cache, small, keyint, plan.threads * LONGER), keyint),
        "large": (derive_clip(clip, bench.cache, LARGE_SIZE, plan.keyint), plan.keyint),
    }
    results = {}
    for name, (copy, gop) in cases.items():
        bench.say(f"{clip.name}: {copy.frames} frames of {copy.format.width}x{copy.format.height}")
        stream = bench.ours.encode(copy, plan.timed_crf, plan.preset, gop, plan.threads, for_timing=True)
        decode = timed(bench.ours.decode_command(stream, "-", "--threads", plan.threads))
        results[name] = {
            "size": copy.size,
            "frames": copy.frames,
            "encode": asdict(stream.usage),
            "decode": asdict(decode),
        }
    return results


def tables(results: dict[str, Record]) -> list[str]:
    def figures(case: Record) -> list[float]:
        usages = case["encode"], case["decode"]
        return [value for usage in usages for value in (usage["wall_seconds"], usage["peak_bytes"] / 1e6)]

    def row(name: str, case: Record) -> list[str]:
        label = "{}, {} frames of {}x{}".format(name, case["frames"], *case["size"])
        return [label, *map(cell, figures(case), (".1f", ".0f", ".2f", ".0f"))]

    rows = []
    for name, clip in results.items():
        growth = (cell(long / short) for long, short in zip(figures(clip["long"]), figures(clip["short"]), strict=True))
        rows += [
            row(name, clip["short"]),
            row(name, clip["long"]),
            ["Long over short", *growth],
            row(name, clip["large"]),
        ]
    return [
        table(
            "Seconds, start-up included, and the peak memory of the largest process.",
            ["Clip", "Encode, s", "Encode, MB", "Decode, s", "Decode, MB"],
            rows,
        )
    ]
