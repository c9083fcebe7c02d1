"""How time and memory grow with a clip's length."""

from collections.abc import Collection
from dataclasses import asdict

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip, derive_clip
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.process import timed
from d2gvcodec.bench.tables import cell, table

TITLE = "Length"
SMALL_WIDTH = 320  # quick to encode, yet a leak of every frame would show
SHORT_GOP = 10
LONGER = 10


def encodes(plan: Plan) -> list[Encode]:
    return []


def measure(bench: Bench, clip: Clip) -> Record:
    plan = bench.plan
    small = clip.size_at(max(1, clip.format.width / SMALL_WIDTH))
    keyint = min(SHORT_GOP, plan.keyint, clip.frames)
    # The short clip has a GoP for each thread, so that it keeps as many workers busy as the long one.
    gops = {"short": plan.threads, "long": plan.threads * LONGER}
    return {name: usage(bench, derive_clip(clip, bench.cache, small, keyint, gops[name]), keyint) for name in gops}


def usage(bench: Bench, clip: Clip, keyint: int) -> Record:
    bench.say(f"{clip.name}: {clip.frames} frames of {clip.format.width}x{clip.format.height}")
    stream = bench.timed_stream(clip, keyint=keyint)
    decode = timed(bench.ours.decode_command(stream, "-", threads=bench.plan.threads))
    return {"size": clip.size, "frames": clip.frames, "encode": asdict(stream.usage), "decode": asdict(decode)}


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    def figures(case: Record) -> list[float]:
        usages = case["encode"], case["decode"]
        return [value for usage in usages for value in (usage["wall_seconds"], usage["peak_bytes"] / 1e6)]

    def row(name: str, case: Record) -> list[str]:
        label = "{}, {} frames of {}x{}".format(name, case["frames"], *case["size"])
        return [label, *map(cell, figures(case), (".1f", ".0f", ".2f", ".0f"))]

    rows = []
    for name, clip in results.items():
        growth = (cell(long / short) for long, short in zip(figures(clip["long"]), figures(clip["short"]), strict=True))
        rows += [row(name, clip["short"]), row(name, clip["long"]), ["Long over short", *growth]]
        rows += [row(name, clip["large"])] if "large" in clip else []
    return [
        table(
            "Seconds, start-up included, and the peak memory of the largest process.",
            ["Clip", "Encode, s", "Encode, MB", "Decode, s", "Decode, MB"],
            rows,
        )
    ]
