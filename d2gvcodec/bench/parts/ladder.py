"""The bytes that a ladder of separate encodes stores and sends, against one file of ours."""

from bisect import bisect_left
from collections.abc import Callable, Collection

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import LEAST_SIDE, Clip, derive_clip
from d2gvcodec.bench.curves import Curve, geometric_mean, ratio
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.rivals import X264, X265
from d2gvcodec.bench.streams import Stream
from d2gvcodec.bench.tables import kilobytes, rows_with_mean, table

TITLE = "A ladder against one file"
SCALES = (1, 1.5, 2)  # 720p, 480p and 360p from a 720p source
X264_CRFS = (32, 37)  # set the rungs' qualities
RIVAL_NAMES = (X264.name, X265.name)


def encodes(plan: Plan) -> list[Encode]:
    return plan.to_cut


def rival_rungs(bench: Bench, clip: Clip) -> list[tuple[Clip, Record]]:
    """Each rung's shrunk source, its quality and the rivals' bytes, largest and best first."""
    x264, x265, rungs = bench.rivals[X264.name], bench.rivals.get(X265.name), []
    for scale in SCALES:
        # x265 3.5 writes past its buffers on a narrower picture.
        reference = derive_clip(clip, bench.cache, clip.size_at(min(scale, clip.format.width / LEAST_SIDE)))
        for crf in X264_CRFS:
            stream = x264.encode(reference, crf)
            rung: Record = {"size": reference.size, "psnr": x264.measure(stream).psnr}
            needed = Curve.of(x265.curve(reference, [rung], (crf,))).bytes_at(rung["psnr"]) if x265 else None
            rungs.append((reference, rung | {X264.name: stream.bytes, X265.name: needed}))
    return rungs


def measure(bench: Bench, clip: Clip) -> Record | None:
    if X264.name not in bench.rivals:
        return None
    rungs, streams = rival_rungs(bench, clip), bench.streams(clip, bench.plan.to_cut)

    def reaches_all(stream: Stream) -> bool:
        return all(bench.ours.measure(stream, reference).psnr >= rung["psnr"] for reference, rung in rungs)

    stream = next(filter(reaches_all, streams), streams[-1])

    def sent(reference: Clip, psnr: float) -> int | None:
        ends = bench.ours.layer_ends(stream)
        return shortest_prefix(ends, lambda end: bench.ours.measure(stream, reference, end).psnr, psnr)

    priced = [rung | {"ours": sent(reference, rung["psnr"])} for reference, rung in rungs]
    return {"crf": stream.crf, "rungs": priced} | price(priced)


def shortest_prefix(ends: list[int], psnr_of: Callable[[int], float], wanted: float) -> int | None:
    """The first layer's end that reaches a quality. A search by halves keeps the decodes few."""
    index = bisect_left(ends, wanted, key=psnr_of)
    return ends[index] if index < len(ends) else None


def price(rungs: list[Record]) -> Record:
    """A rival stores every rung. We store the longest prefix that any rung needs."""
    stored = {}
    for codec in ("ours", *RIVAL_NAMES):
        sizes = [rung[codec] for rung in rungs]
        stored[codec] = None if None in sizes else max(sizes) if codec == "ours" else sum(sizes)
    return {
        "stored": stored,
        "stored_ratio": {name: ratio(stored["ours"], stored[name]) for name in RIVAL_NAMES},
        "sent_ratio": {name: geometric_mean(ratio(rung["ours"], rung[name]) for rung in rungs) for name in RIVAL_NAMES},
    }


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    codecs = (*RIVAL_NAMES, "ours")
    ratios = [(kind, name) for kind in ("stored", "sent") for name in RIVAL_NAMES]
    figures = {name: [[clip[f"{k}_ratio"][n]] for k, n in ratios] for name, clip in results.items()}
    sizes = {name: [kilobytes(clip["stored"][codec]) for codec in codecs] for name, clip in results.items()}
    rows = ([name, *sizes.get(name, [""] * len(codecs)), *rest] for name, *rest in rows_with_mean(figures, apart))
    stored = table(
        "The kB stored for three sizes at two qualities each, and our bytes over the rival's: stored, and sent for a "
        "rung (geometric mean).",
        ["Clip", *RIVAL_NAMES, "Ours", *(f"{kind.capitalize()}, of {name}" for kind, name in ratios)],
        rows,
    )
    sent = table(
        "The kB sent for each rung, as x264 / x265 / ours.",
        ["Clip", *(f"Scale {scale:g}, {quality}" for scale in SCALES for quality in ("high", "low"))],
        (
            [name, *(" / ".join(kilobytes(rung[codec], ".0f") for codec in codecs) for rung in clip["rungs"])]
            for name, clip in results.items()
        ),
    )
    return [stored, sent]
