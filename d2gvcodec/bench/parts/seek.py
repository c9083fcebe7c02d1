"""Opening a file and taking one small frame from anywhere in it, as a training loader does."""

import json
import random
from collections.abc import Collection

from d2gvcodec.bench import loaders
from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import ratio
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.process import ToolError, own_program, run
from d2gvcodec.bench.rivals import X264
from d2gvcodec.bench.streams import Stream
from d2gvcodec.bench.tables import cell, table

TITLE = "One random frame"
ROWS = 224
PICKS = 10
RIVAL_LOADERS = ("PyAV", "torchcodec")


def encodes(plan: Plan) -> list[Encode]:
    return [plan.timed]


def measure(bench: Bench, clip: Clip) -> Record | None:
    if (x264 := bench.rivals.get(X264.name)) is None:
        return None
    stream = bench.stream(clip, bench.plan.timed)
    psnr = bench.ours.measure(stream).psnr
    in_mp4 = x264.variant(stream_format="mp4")  # a bare stream has no index to seek by
    h264 = in_mp4.encode(clip, x264.crf_for(clip, psnr))
    size, indices = clip.size_at(max(1, clip.format.height / ROWS)), picks(clip.frames)

    def time(loader: str, stream: Stream) -> Record:
        return json.loads(run([*own_program(loaders.__name__), loader, stream.path, *size, *indices]))

    timings = {"ours": time("ours", stream)}
    for loader in RIVAL_LOADERS:
        try:
            timings[loader] = time(loader, h264)
        except ToolError as error:
            bench.leave_out(loader, str(error))
    return {
        "crf": stream.crf,
        "size": size,
        "indices": indices,
        "psnr": psnr,
        "h264_psnr": in_mp4.measure(h264).psnr,
        "loaders": timings,
    }


def picks(frames: int) -> list[int]:
    """One from each equal stretch of the clip: a rival's time depends on how far a frame is from its key frame."""
    choose, count = random.Random(0), min(PICKS, frames)
    return [choose.randrange(frames * part // count, frames * (part + 1) // count) for part in range(count)]


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    def row(name: str, clip: Record) -> list[str]:
        ours, *theirs = (
            1000 * clip["loaders"][loader]["seconds"] if loader in clip["loaders"] else None
            for loader in ("ours", *RIVAL_LOADERS)
        )
        return [name, *(cell(time, ".1f") for time in (ours, *theirs)), *(cell(ratio(time, ours)) for time in theirs)]

    first = next(iter(results.values()))
    versions = " and ".join(f"{name} {first['loaders'][name]['version']}" for name in list(first["loaders"])[1:])
    return [
        table(
            f"Milliseconds to open a file and take one RGB frame of {ROWS} rows on one thread: CRF {first['crf']:g} "
            f'with `keep="auto"`, against {versions or "no loader"} on H.264 of equal PSNR. Above 1 we are faster.',
            ["Clip", "Ours", *RIVAL_LOADERS, *(f"{loader} over ours" for loader in RIVAL_LOADERS)],
            (row(name, clip) for name, clip in results.items()),
        )
    ]
