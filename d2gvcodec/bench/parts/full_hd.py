"""Frames a second of a stream that was encoded at 1080p."""

from collections.abc import Collection

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip, derive_clip
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.parts import decoding
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.tables import cell, kilobytes, table

TITLE = "Decoding 1080p"


def encodes(plan: Plan) -> list[Encode]:
    return []


def enlarged(bench: Bench, clip: Clip) -> Clip:
    """One whole GoP."""
    return derive_clip(clip, bench.cache, decoding.FULL_HD, bench.plan.keyint)


def measure(bench: Bench, clip: Clip) -> Record:
    large = enlarged(bench, clip)
    stream = bench.timed_stream(large)
    seconds = decoding.fastest(
        {"start": decoding.start_command(bench, clip), "full": decoding.our_command(bench, stream)}
    )
    return {
        "crf": stream.crf,
        "bytes": stream.bytes,
        "frames": large.frames,
        "fps": decoding.frames_a_second(large.frames, seconds["full"], seconds["start"]),
    }


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    return [
        table(
            f"Each clip enlarged to 1080p, encoded at CRF {next(iter(results.values()))['crf']:g} and decoded to Y4M, "
            "without start-up.",
            ["Clip", "kB", "Frames a second"],
            ([name, kilobytes(clip["bytes"]), cell(clip["fps"], ".0f")] for name, clip in results.items()),
        )
    ]
