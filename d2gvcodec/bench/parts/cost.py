"""The ladder cost: one file, whole and cut, against SVT-AV1's best encode for each quality."""

from collections.abc import Collection

from d2gvcodec.bench import av1_ladder
from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import BESIDE, CLAIMED, geometric_mean
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.parts.cuts import DIVISORS
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.rivals import SVT_AV1
from d2gvcodec.bench.tables import METRIC_NAMES, cell, kilobytes, rows_with_mean, share_name, table

TITLE = "The ladder cost"
METRICS = CLAIMED + BESIDE


def encodes(plan: Plan) -> list[Encode]:
    return [plan.one_file]


def measure(bench: Bench, clip: Clip) -> Record | None:
    if SVT_AV1.name not in bench.rivals:
        return None
    stream, rungs = bench.stream(clip, bench.plan.one_file), []
    for divisor in DIVISORS:
        size = bench.ours.cut_bytes(stream, divisor)
        quality = bench.ours.measure(stream, prefix=size, with_vmaf=True)
        rungs.append({"divisor": divisor, "bytes": size} | {metric: getattr(quality, metric) for metric in METRICS})
    return {"crf": stream.crf} | price(rungs, av1_ladder.measure(bench.rivals[SVT_AV1.name], clip))


def price(rungs: list[Record], ladder: list[Record]) -> Record:
    priced = [
        rung | {"size_ratio": {metric: av1_ladder.size_ratio(ladder, rung, metric) for metric in METRICS}}
        for rung in rungs
    ]
    cost = {metric: geometric_mean(rung["size_ratio"][metric] for rung in priced) for metric in METRICS}
    return {"ladder": ladder, "rungs": priced, "cost": cost}


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    def ratios(caption: str, metrics: tuple[str, ...]) -> str:
        figures = {
            name: [[by[m] for m in metrics] for by in (*(rung["size_ratio"] for rung in clip["rungs"]), clip["cost"])]
            for name, clip in results.items()
        }
        return table(caption, ["Clip", *map(share_name, DIVISORS), "Ladder cost"], rows_with_mean(figures, apart))

    crf = next(iter(results.values()))["crf"]
    qualities = (
        [name, share_name(rung["divisor"]), kilobytes(rung["bytes"]), *(cell(rung[metric]) for metric in METRICS)]
        for name, clip in results.items()
        for rung in clip["rungs"]
    )
    return [
        ratios(f"One file at CRF {crf:g}, over the bytes of SVT-AV1's ladder at equal PSNR / VMAF-NEG.", CLAIMED),
        ratios("The same by Y-PSNR / VMAF.", BESIDE),
        table("That file and its cuts.", ["Clip", "Cut", "kB", *map(METRIC_NAMES.__getitem__, METRICS)], qualities),
    ]
