"""Plots of the results, one panel for each clip, and the sheet of crops."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.parts import crops
from d2gvcodec.bench.tables import kilobytes, share_name

COLOURS = {
    "ours": "#d55e00",
    "x264": "#999999",
    "x265": "#0072b2",
    "SVT-AV1": "#009e73",
    "VVenC": "#cc79a7",
    "VP9-SVC": "#7b4fa3",
}
COLUMNS = 3
AXIS_NAMES = {"psnr": "6:1:1 PSNR, dB", "vmaf_neg": "VMAF-NEG"}
MARGINS = {"psnr": 2.0, "vmaf_neg": 6.0}  # shown around our encodes; the rivals' curves run on past it
LABEL_ROWS, GAP = 22, 4  # pixels above and beside each crop
DPI = 100

Parts = dict[str, dict[str, Record]]  # by part, then by clip
Panel = Callable[[Axes, Parts, str, str], None]


def draw(parts: Parts, changed: str, cache_folder: Path) -> dict[str, bytes]:
    """The PNG files, by name, that the part `changed` appears in."""
    if changed not in parts:
        return {}
    if changed == "crops":
        return {"crops.png": _sheet(parts[changed], cache_folder)}
    drawn: dict[str, tuple[str, Panel, str | None]] = {  # the file, its panels, and the points that may have VMAF
        "size": ("size", _size_panel, "points"),
        "cuts": ("size", _size_panel, None),
        "cost": ("cost", _cost_panel, "rungs"),
        "svc": ("svc", _svc_panel, None),
    }
    if changed not in drawn:
        return {}
    name, panel, points = drawn[changed]
    files = {f"{name}.png": _panels(parts, changed, panel, "psnr")}
    if points and all(clip[points][0]["vmaf_neg"] is not None for clip in parts[changed].values()):
        files[f"{name}-vmaf.png"] = _panels(parts, changed, panel, "vmaf_neg")
    return files


def _size_panel(axes: Axes, parts: Parts, clip: str, metric: str) -> None:
    size, cuts = (parts.get(part, {}).get(clip) for part in ("size", "cuts"))
    ours = size["points"] if size else parts["cuts"][clip]["dedicated"]
    curves = []
    for name, rival in size["rivals"].items() if size else ():
        _line(axes, rival["points"], metric, name, color=COLOURS[name], marker=".", linewidth=1.2)
        curves.append(rival["points"])
    label = "d2gv, an encode for each size"
    _line(axes, ours, metric, label, color=COLOURS["ours"], marker="o", markersize=5, linewidth=2)
    if cuts and metric == "psnr":
        label = "d2gv, one file cut"
        _line(axes, cuts["layers"], metric, label, color=COLOURS["ours"], marker=".", linestyle=":", linewidth=1)
        curves.append(cuts["layers"])
    _frame(axes, metric, ours, curves)


def _cost_panel(axes: Axes, parts: Parts, clip: str, metric: str) -> None:
    ladder, rungs = (parts["cost"][clip][key] for key in ("ladder", "rungs"))
    for label, style, is_full in (("SVT-AV1", "-", True), ("SVT-AV1 at half size", "--", False)):
        points = [encode for encode in ladder if (encode["size"] == ladder[0]["size"]) == is_full]
        _line(axes, points, metric, label, color=COLOURS["SVT-AV1"], marker=".", linestyle=style, linewidth=1.2)
    _line(axes, rungs, metric, "d2gv, one file cut", color=COLOURS["ours"], marker="o", markersize=5, linewidth=2)
    _frame(axes, metric, rungs, [ladder])


def _svc_panel(axes: Axes, parts: Parts, clip: str, metric: str) -> None:
    for rate in parts["svc"][clip]["rates"]:
        for layer, marker, size in zip(rate["layers"], "^so", ("1/2", "3/4", "full"), strict=True):
            theirs = layer["svc"] | {"psnr": max(layer["svc"]["psnr"], layer["svc"]["psnr_own_scaler"])}
            _line(axes, [theirs, layer["ours"]], metric, "", color="#bbbbbb", linewidth=1)
            for name, colour, encode in (("VP9-SVC", "VP9-SVC", theirs), ("d2gv", "ours", layer["ours"])):
                label = f"{name}, {size} size"
                _line(axes, [encode], metric, label, color=COLOURS[colour], marker=marker, linestyle="")


def _line(axes: Axes, points: list[Record], metric: str, label: str, **style: Any) -> None:
    axes.plot([point["bytes"] / 1000 for point in points], [point[metric] for point in points], label=label, **style)


def _frame(axes: Axes, metric: str, ours: list[Record], others: list[list[Record]]) -> None:
    """Shows the qualities around ours."""
    qualities = [encode[metric] for encode in ours]
    low, high = min(qualities) - MARGINS[metric], max(qualities) + MARGINS[metric]
    shown = [encode["bytes"] / 1000 for curve in (ours, *others) for encode in curve if low <= encode[metric] <= high]
    axes.set(xlim=(min(shown) / 1.2, max(shown) * 1.2), ylim=(low, min(high, 100)))


def _panels(parts: Parts, part: str, panel: Panel, metric: str) -> bytes:
    clips = list(parts[part])
    columns, rows = min(COLUMNS, len(clips)), -(-len(clips) // COLUMNS)
    figure = Figure(figsize=(max(3.6 * columns, 6), 3 * rows + 0.7), dpi=110, layout="constrained")
    for index, clip in enumerate(clips):
        axes = figure.add_subplot(rows, columns, index + 1, xscale="log")
        panel(axes, parts, clip, metric)
        axes.set_title(clip, parse_math=False, fontsize=11)
        axes.set(
            xlabel="kB" if index + columns >= len(clips) else "", ylabel="" if index % columns else AXIS_NAMES[metric]
        )
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)),
            major_formatter=StrMethodFormatter("{x:g}"),
            minor_formatter=NullFormatter(),
        )
        axes.grid(color="#e6e6e6")
        axes.spines[["top", "right"]].set_visible(False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=2 * columns, frameon=False, fontsize=9)
    return _png(figure)


def _sheet(clips: dict[str, Record], cache_folder: Path) -> bytes:
    """A row for each clip. One sample is one pixel, so that nothing is smoothed."""
    across, down = crops.CROP_SIZE[0] + GAP, crops.CROP_SIZE[1] + LABEL_ROWS
    width, height = across * (1 + 2 * len(crops.DIVISORS)) - GAP, down * len(clips)
    figure = Figure(figsize=((width + 0.5) / DPI, (height + 0.5) / DPI), dpi=DPI)
    for row, (name, clip) in enumerate(clips.items()):
        tiles = [(name, clip["source"])]
        for pair in clip["pairs"]:
            names = {"ours": f"d2gv, {share_name(pair['divisor']).lower()}", "rival": "SVT-AV1"}
            tiles += [(f"{names[k]}: {kilobytes(pair[k]['bytes'])} kB", pair[k]["picture"]) for k in names]
        x, y, columns, rows = clip["box"]
        top = height - row * down - LABEL_ROWS
        for column, (label, path) in enumerate(tiles):
            crop = crops.load(cache_folder / path)[y : y + rows, x : x + columns]
            figure.figimage(crop, column * across, top - rows)
            figure.text((column * across + 2) / width, (top + 6) / height, label, parse_math=False, fontsize=9)
    return _png(figure)


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
