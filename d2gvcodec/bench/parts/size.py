"""Our dedicated encodes against each rival's curve."""

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import Curve, bd_ratio, geometric_mean, largest_step
from d2gvcodec.bench.metrics import PEAK, psnr
from d2gvcodec.bench.plan import Bench
from d2gvcodec.bench.rivals import X265
from d2gvcodec.bench.streams import point
from d2gvcodec.bench.tables import cell, kilobytes, table

TITLE = "Size"
METRICS = {"psnr": "6:1:1 PSNR", "psnr_y": "Y-PSNR", "ms_ssim": "MS-SSIM"}


def measure(bench: Bench, clip: Clip) -> Record:
    ours = [point(stream, bench.ours.measure(stream, with_ms_ssim=True)) for stream in bench.streams(clip)]
    rivals = {}
    for rival in bench.rivals:
        curve = rival.curve(
            bench.cache, clip, bench.plan.keyint, [encode["psnr"] for encode in ours], with_ms_ssim=True
        )
        theirs = [point(stream, quality) for stream, quality in curve]
        rivals[rival.name] = {"points": theirs} | against(ours, theirs)
    return {"points": ours, "rivals": rivals}


def against(ours: list[Record], theirs: list[Record]) -> Record:
    bd = {}
    for metric in METRICS:
        known = all(encode[metric] is not None for encode in ours + theirs)
        bd[metric] = bd_ratio(_curve(ours, metric), _curve(theirs, metric)) if known else None
    curve = _curve(theirs, "psnr")
    return {"bd_ratio": bd, "size_ratios": [curve.size_ratio(encode["bytes"], encode["psnr"]) for encode in ours]}


def _curve(points: list[Record], metric: str) -> Curve:
    in_decibels = (lambda value: psnr((1 - value) * PEAK**2)) if metric == "ms_ssim" else float
    return Curve((encode["bytes"], in_decibels(encode[metric])) for encode in points)


def tables(results: dict[str, Record]) -> list[str]:
    first = next(iter(results.values()))
    rivals = list(first["rivals"])
    summary = [_bd_table(results, rivals)] if rivals and len(first["points"]) > 1 else []
    return [*summary, _encode_table(results, rivals), _step_table(results)]


def _bd_table(results: dict[str, Record], rivals: list[str]) -> str:
    columns = [(rival, "psnr") for rival in rivals]
    columns += [(X265.name, metric) for metric in ("psnr_y", "ms_ssim") if X265.name in rivals]
    ratios = [[clip["rivals"][rival]["bd_ratio"][metric] for rival, metric in columns] for clip in results.values()]
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
    return table(
        "Our size over the rival's at equal quality (BD-rate plus one), by 6:1:1 PSNR unless named. Lower is better.",
        ["Clip", *(rival if metric == "psnr" else f"{rival}, {METRICS[metric]}" for rival, metric in columns)],
        ([name, *map(cell, row)] for name, row in zip([*results, "Geometric mean"], [*ratios, means], strict=True)),
    )


def _encode_table(results: dict[str, Record], rivals: list[str]) -> str:
    rows = [
        [
            name,
            f"{encode['crf']:g}",
            kilobytes(encode["bytes"]),
            cell(encode["psnr"]),
            cell(encode["psnr_y"]),
            cell(encode["ms_ssim"], ".4f"),
            *(cell(clip["rivals"][rival]["size_ratios"][index]) for rival in rivals),
        ]
        for name, clip in results.items()
        for index, encode in enumerate(clip["points"])
    ]
    means = [geometric_mean(r for clip in results.values() for r in clip["rivals"][n]["size_ratios"]) for n in rivals]
    return table(
        "Each encode, and its size over each rival's at equal 6:1:1 PSNR.",
        ["Clip", "CRF", "kB", *METRICS.values(), *rivals],
        [*rows, ["Geometric mean", *[""] * 5, *map(cell, means)]] if rivals else rows,
    )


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
