"""What a file loses by being cut, against our own encodes with `--cut-range 1`."""

from collections.abc import Collection

import numpy as np

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import Curve, geometric_mean, ratio
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.streams import Stream
from d2gvcodec.bench.tables import cell, rows_with_mean, share_name, table

TITLE = "Cuts"
DIVISORS = (1, 2, 4, 8)
REACH_DB = 1.0  # past the ends of our curve: the whole file may be a little better than the encode of its CRF
PLOTTED_LAYERS = 8  # of up to 64, each of which costs a decode
LEAST_PLOTTED_SHARE = 1 / 16


def encodes(plan: Plan) -> list[Encode]:
    return [*plan.to_cut, *plan.dedicated]


def measure(bench: Bench, clip: Clip) -> Record:
    singles, files = bench.streams(clip, bench.plan.dedicated), bench.streams(clip, bench.plan.to_cut)
    dedicated = [{"crf": one.crf, "bytes": one.bytes, "psnr": bench.ours.measure(one).psnr} for one in singles]
    curve = Curve.of(dedicated)

    def cut(stream: Stream, size: int) -> Record:
        return {"bytes": size, "psnr": bench.ours.measure(stream, prefix=size).psnr}

    rungs = [
        {"crf": stream.crf, "divisor": divisor} | against(curve, cut(stream, bench.ours.cut_bytes(stream, divisor)))
        for stream in files
        for divisor in DIVISORS
    ]
    largest = files[-1]
    return {
        "dedicated": dedicated,
        "rungs": rungs,
        "cuts": [rung for rung in rungs if rung["divisor"] > 1 and rung["loss"] is not None],
        "layers": [cut(largest, end) for end in spread(bench.ours.layer_ends(largest))],
        "layers_crf": largest.crf,
        "cpu_seconds": [
            {"crf": staged.crf, "staged": staged.usage.cpu_seconds, "dedicated": single.usage.cpu_seconds}
            for staged in files
            for single in singles
            if (single.crf, single.threads, single.maker) == (staged.crf, staged.threads, staged.maker)
        ],
    }


def against(curve: Curve, cut: Record) -> Record:
    """Adds the cut's bytes over the curve's at equal PSNR, and the dB that it is below the curve at equal bytes."""
    psnr, wanted = cut["psnr"], curve.quality_at(cut["bytes"])
    continued = not curve.reaches(psnr) and curve.quality[0] - REACH_DB <= psnr <= curve.quality[-1] + REACH_DB
    needed = curve.bytes_continued(psnr) if continued else curve.bytes_smoothly_at(psnr)
    return cut | {
        "size_ratio": ratio(cut["bytes"], needed),
        "continued": continued and needed is not None,
        "loss": None if wanted is None else wanted - psnr,
    }


def spread(ends: list[int]) -> list[int]:
    """The layers' ends nearest to even steps in log bytes, up to the last."""
    steps = np.geomspace(ends[-1] * LEAST_PLOTTED_SHARE, ends[-1], PLOTTED_LAYERS)
    return sorted({min(ends, key=lambda end: abs(end - step)) for step in steps})


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    crfs = sorted({rung["crf"] for clip in results.values() for rung in clip["rungs"]})
    return [block for crf in crfs for block in _tables_at(results, apart, crf)]


def _tables_at(results: dict[str, Record], apart: Collection[str], crf: float) -> list[str]:
    rungs = {name: [rung for rung in clip["rungs"] if rung["crf"] == crf] for name, clip in results.items()}

    def figures(name: str) -> list[list[float | None]]:
        ratios = [rung["size_ratio"] for rung in rungs[name]]
        times = (ratio(t["staged"], t["dedicated"]) for t in results[name]["cpu_seconds"] if t["crf"] == crf)
        return [[value] for value in (*ratios, geometric_mean(ratios), next(times, None))]

    rows = rows_with_mean({name: figures(name) for name in results}, apart)
    for row in rows:
        for column, rung in enumerate(rungs.get(row[0], ()), 1):
            row[column] += "\\*" * rung["continued"]
    starred = any(rung["continued"] for clip in rungs.values() for rung in clip)
    return [
        table(
            f"One file at CRF {crf:g}, over the bytes of our own `--cut-range 1` encode of equal PSNR, and its "
            "processor time over that of `--cut-range 1` at the same CRF."
            + f" A star marks a figure read up to {REACH_DB:g} dB past the end of that curve."
            * starred,
            ["Clip", *map(share_name, DIVISORS), "All four", "Time"],
            rows,
        ),
        table(
            "The dB that it is below those encodes at equal bytes.",
            ["Clip", *map(share_name, DIVISORS)],
            ([name, *(cell(rung["loss"]) for rung in clip)] for name, clip in rungs.items()),
        ),
    ]
