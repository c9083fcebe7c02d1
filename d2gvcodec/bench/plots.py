"""Plots of the results, one panel for each clip."""

import io
from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from d2gvcodec.bench.cache import Record

COLOURS = {"ours": "#d55e00", "x264": "#999999", "x265": "#0072b2", "SVT-AV1": "#009e73", "VP9-SVC": "#7b4fa3"}
COLUMNS = 3
MARGIN_DB = 2.0  # shown around our encodes; the rivals' curves and the thinnest cuts run on past it

Parts = dict[str, dict[str, Record]]  # by part, then by clip


def draw(parts: Parts, changed: str) -> dict[str, bytes]:
    """The PNG files, by name, that the part `changed` appears in."""
    if changed not in parts:
        return {}
    if changed in ("size", "cuts"):
        return {"size.png": _panels(parts, changed, _size_panel)}
    return {"svc.png": _panels(parts, changed, _svc_panel)} if changed == "svc" else {}


def _size_panel(axes: Axes, parts: Parts, clip: str) -> None:
    size, cuts = (parts.get(part, {}).get(clip) for part in ("size", "cuts"))
    ours = size["points"] if size else parts["cuts"][clip]["dedicated"]
    qualities = [encode["psnr"] for encode in ours]
    low, high = min(qualities) - MARGIN_DB, max(qualities) + MARGIN_DB
    curves = [ours]
    for name, rival in size["rivals"].items() if size else ():
        _line(axes, rival["points"], name, color=COLOURS[name], marker=".", linewidth=1.2)
        curves.append(rival["points"])
    _line(axes, ours, "d2gv, an encode for each size", color=COLOURS["ours"], marker="o", markersize=5, linewidth=2)
    if cuts:
        label = "d2gv, one file cut at each layer"
        _line(axes, cuts["layers"], label, color=COLOURS["ours"], marker=".", markersize=4, linestyle=":", linewidth=1)
        curves.append(cuts["layers"])
    shown = [encode["bytes"] / 1000 for curve in curves for encode in curve if low <= encode["psnr"] <= high]
    axes.set(xlim=(min(shown) / 1.2, max(shown) * 1.2), ylim=(low, high))


def _svc_panel(axes: Axes, parts: Parts, clip: str) -> None:
    for rate in parts["svc"][clip]["rates"]:
        for layer, marker, size in zip(rate["layers"], "^so", ("1/2", "3/4", "full"), strict=True):
            theirs = layer["svc"] | {"psnr": max(layer["svc"]["psnr"], layer["svc"]["psnr_own_scaler"])}
            _line(axes, [theirs, layer["ours"]], "", color="#bbbbbb", linewidth=1)
            for name, colour, encode in (("VP9-SVC", "VP9-SVC", theirs), ("d2gv", "ours", layer["ours"])):
                _line(axes, [encode], f"{name}, {size} size", color=COLOURS[colour], marker=marker, linestyle="")


def _line(axes: Axes, points: list[Record], label: str, **style: Any) -> None:
    axes.plot([point["bytes"] / 1000 for point in points], [point["psnr"] for point in points], label=label, **style)


def _panels(parts: Parts, part: str, panel: Callable[[Axes, Parts, str], None]) -> bytes:
    clips = list(parts[part])
    columns, rows = min(COLUMNS, len(clips)), -(-len(clips) // COLUMNS)
    figure = Figure(figsize=(max(3.6 * columns, 6), 3 * rows + 0.7), dpi=110, layout="constrained")
    for index, clip in enumerate(clips):
        axes = figure.add_subplot(rows, columns, index + 1, xscale="log")
        panel(axes, parts, clip)
        axes.set_title(clip, parse_math=False, fontsize=11)
        axes.set(
            xlabel="kB" if index + columns >= len(clips) else "", ylabel="" if index % columns else "6:1:1 PSNR, dB"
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
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
