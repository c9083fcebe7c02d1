"""Our encodes with `--cut-range 1`, against each rival's curve."""

from collections.abc import Collection

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import BESIDE, CLAIMED, Curve, bd_ratio, largest_step, ratio, straightened
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.streams import point
from d2gvcodec.bench.tables import METRIC_NAMES, cell, kilobytes, rows_with_mean, table

TITLE = "Size"
GOOD_PSNR = 40.0  # where clips whose CRFs give very different qualities can be compared


def encodes(plan: Plan) -> list[Encode]:
    return plan.dedicated


def measure(bench: Bench, clip: Clip) -> Record:
    streams = bench.streams(clip, bench.plan.dedicated)
    ours = [point(stream, bench.ours.measure(stream, with_ms_ssim=True, with_vmaf=True)) for stream in streams]
    curves = {name: codec.curve(clip, ours, in_full=True) for name, codec in bench.rivals.items()}
    return {"points": ours, "rivals": {name: {"points": c} | against(ours, c) for name, c in curves.items()}}


def against(ours: list[Record], theirs: list[Record]) -> Record:
    curves = {metric: Curve.of(theirs, metric) for metric in METRIC_NAMES}
    ratios = {
        metric: [curve.size_ratio(encode["bytes"], straightened(encode, metric)) for encode in ours]
        for metric, curve in curves.items()
    }
    return {
        "bd_ratio": {metric: bd_ratio(Curve.of(ours, metric), curve) for metric, curve in curves.items()},
        "size_ratios": ratios["psnr"],
        "size_ratios_by": ratios,
        "ratio_at_40_db": ratio(Curve.of(ours).bytes_at(GOOD_PSNR), curves["psnr"].bytes_at(GOOD_PSNR)),
    }


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    first = next(iter(results.values()))
    rivals, crfs = list(first["rivals"]), sorted(encode["crf"] for encode in first["points"])
    ratios = [_ratio_table(results, apart, rival, crfs) for rival in rivals]
    over_curves = _curve_tables(results, apart, rivals) if rivals and len(crfs) > 1 else []
    return [*over_curves, *ratios, _encode_table(results), _step_table(results)]


def _curve_tables(results: dict[str, Record], apart: Collection[str], rivals: list[str]) -> list[str]:
    def bd_table(caption: str, metrics: tuple[str, ...]) -> str:
        figures = {
            name: [[clip["rivals"][rival]["bd_ratio"][metric] for metric in metrics] for rival in rivals]
            for name, clip in results.items()
        }
        return table(caption, ["Clip", *rivals], rows_with_mean(figures, apart))

    at_40_db = [
        [name, *(cell(clip["rivals"][rival]["ratio_at_40_db"]) for rival in rivals)]
        for name, clip in results.items()
        if name in apart
    ]
    return [
        bd_table("Our size over the rival's (BD-rate plus one), by PSNR / VMAF-NEG. Below 1 we are smaller.", CLAIMED),
        bd_table("The same by Y-PSNR / VMAF / MS-SSIM.", (*BESIDE, "ms_ssim")),
        *([table(f"Our size over the rival's at {GOOD_PSNR:g} dB.", ["Clip", *rivals], at_40_db)] if at_40_db else []),
    ]


def _ratio_table(results: dict[str, Record], apart: Collection[str], rival: str, crfs: list[float]) -> str:
    def at(clip: Record, crf: float) -> list[float | None]:
        index = [encode["crf"] for encode in clip["points"]].index(crf)
        return [clip["rivals"][rival]["size_ratios_by"][metric][index] for metric in CLAIMED]

    return table(
        f"Each encode with `--cut-range 1`, over {rival}'s bytes at equal PSNR / VMAF-NEG.",
        ["Clip", *(f"CRF {crf:g}" for crf in crfs)],
        rows_with_mean({name: [at(clip, crf) for crf in crfs] for name, clip in results.items()}, apart),
    )


def _encode_table(results: dict[str, Record]) -> str:
    rows = (
        [
            name,
            f"{encode['crf']:g}",
            kilobytes(encode["bytes"]),
            *(cell(encode[metric], ".4f" if metric == "ms_ssim" else ".2f") for metric in METRIC_NAMES),
        ]
        for name, clip in results.items()
        for encode in clip["points"]
    )
    return table("Each encode with `--cut-range 1`.", ["Clip", "CRF", "kB", *METRIC_NAMES.values()], rows)


def _step_table(results: dict[str, Record]) -> str:
    rows = []
    for name, clip in results.items():
        worst = max(clip["points"], key=lambda encode: largest_step(encode["frame_psnr_y"]))
        step, frame = largest_step(worst["frame_psnr_y"])
        theirs = [
            min(rival["points"], key=lambda encode: abs(encode["psnr"] - worst["psnr"]))["frame_psnr_y"]
            for rival in clip["rivals"].values()
        ]
        rows.append([name, cell(step), f"{worst['crf']:g}", str(frame), *(cell(largest_step(t)[0]) for t in theirs)])
    return table(
        "The largest step in luma PSNR from one frame to the next, in dB, in any of our encodes, and in each rival's "
        "encode of the nearest quality.",
        ["Clip", "Ours", "At CRF", "Into frame", *next(iter(results.values()))["rivals"]],
        rows,
    )
