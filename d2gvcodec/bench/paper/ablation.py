"""Table 3: the orders, and the method without each of its parts, on two GoPs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from d2gvcodec.bench.paper import published
from d2gvcodec.bench.paper.lab import Fit, Footage, Lab, primitives_for
from d2gvcodec.bench.paper.regression import FOUR_SCALES, ONE_SCALE
from d2gvcodec.bench.tables import UNKNOWN, cell, table
from d2gvcodec.bitstream.header import BETA_STEPS
from d2gvcodec.encoder.settings import PAPER_KEYINT
from d2gvcodec.scene.primitives import Primitives
from d2gvcodec.train.paper.method import Method
from d2gvcodec.train.paper.order import areas, scores

SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 1.0)
NO_GROUPING = 1 / BETA_STEPS  # keeps every primitive, where zero would also turn the low-pass filter on


def radii(primitives: Primitives) -> np.ndarray:
    return primitives.sigma_max


def energies(primitives: Primitives) -> np.ndarray:
    return np.square(primitives.colour).sum(1) * areas(primitives)


ORDERS = {"Radius": radii, "Area": areas, "Area with coherence (the paper's)": scores, "Energy (ours)": energies}


class Ablation:
    """On the GoPs a quarter and half of the way through the clip, at the size that they have in the whole."""

    def __init__(self, lab: Lab, bunny: Footage, parameters: int) -> None:
        gops = bunny.gops(PAPER_KEYINT)
        numbers = sorted({(len(gops) - 1) // 4, (len(gops) - 1) // 2})
        self._lab, self._gops = lab, [gops[number] for number in numbers]
        self._primitives = primitives_for(parameters, len(gops), FOUR_SCALES)
        self._source = Footage([frame for gop in self._gops for frame in gop.frames])
        starts = " and ".join(str(number * PAPER_KEYINT) for number in numbers)
        self._where = f"GoPs from frames {starts}, {self._primitives:,} primitives each"

    def tables(self) -> str:
        return "\n\n".join([self._orders(), self._scales(), self._deformation()])

    def _fits(self, method: Method) -> list[Fit]:
        return [self._lab.fit(gop, method, self._primitives) for gop in self._gops]

    def _orders(self) -> str:
        lab, curves = self._lab, {}
        for name, score in ORDERS.items():
            fits = [lab.reorder(fit, score) for fit in self._fits(FOUR_SCALES)]
            stream = lab.write(f"order-{score.__name__}", fits, FOUR_SCALES.beta)
            curves[name] = [lab.measure(stream, self._source, 1, share, with_ms_ssim=False).psnr for share in SHARES]
        _plot(curves, lab.output / "paper-orders.png")
        return table(
            f"RGB PSNR at full size against the share of primitives kept. {self._where}, trained at four scales.",
            ["Order", *(f"{share:.0%}" for share in SHARES)],
            [[name, *map(cell, curve)] for name, curve in curves.items()],
        )

    def _scales(self) -> str:
        ungrouped, rows = replace(FOUR_SCALES, beta=NO_GROUPING), []
        runs = {
            "Neither": (ONE_SCALE, NO_GROUPING, published.PLAIN),
            "Grouping alone": (ONE_SCALE, FOUR_SCALES.beta, published.GROUPED),
            "Multi-scale training alone": (ungrouped, NO_GROUPING, ()),
            "Both": (FOUR_SCALES, FOUR_SCALES.beta, published.GROUPED_AND_TRAINED),
            "Neither, with our low-pass filter": (ONE_SCALE, 0.0, ()),
        }
        for number, (name, (method, beta, theirs)) in enumerate(runs.items()):
            stream = self._lab.write(f"scales-{number}", self._fits(method), beta)
            ours = [self._lab.measure(stream, self._source, at, with_ms_ssim=False) for at in published.TRAINED_SCALES]
            rows.append([name, *(cell(quality.psnr) for quality in ours), " / ".join(map(cell, theirs)) or UNKNOWN])
        header = ["Run", *(f"x{scale}" for scale in published.TRAINED_SCALES), "Paper, all of Bunny"]
        return table(f"RGB PSNR with and without grouping and multi-scale training. {self._where}.", header, rows)

    def _deformation(self) -> str:
        shape, paces, rows = ONE_SCALE.shape, ONE_SCALE.paces, []
        runs = {
            "Whole": (ONE_SCALE, 0.0),
            "No ODE": (replace(ONE_SCALE, shape=replace(shape, integrated=False)), published.WITHOUT_ODE),
            "No colour offset": (replace(ONE_SCALE, paces=replace(paces, tint=0)), published.WITHOUT_TINT),
            "No colour offset or gate": (
                replace(ONE_SCALE, paces=replace(paces, tint=0, gate=0)),
                published.WITHOUT_TINT_AND_GATE,
            ),
        }
        qualities = [
            self._lab.measure(self._lab.write(f"deformation-{number}", self._fits(method), 0.0), self._source)
            for number, (method, _) in enumerate(runs.values())
        ]
        for (name, (_, theirs)), quality in zip(runs.items(), qualities, strict=True):
            changes = (100 * (quality.psnr / qualities[0].psnr - 1), theirs)
            rows.append([name, cell(quality.psnr), cell(quality.ms_ssim, ".4f"), *(cell(c, "+.2f") for c in changes)])
        header = ["Run", "PSNR", "MS-SSIM", "Change of PSNR, %", "Paper's change, %"]
        return table(f"The parts of the deformation. {self._where}, trained at one scale.", header, rows)


def _plot(curves: dict[str, list[float]], path: Path) -> None:
    figure = Figure(figsize=(6, 3.6), dpi=110, layout="constrained")
    axes = figure.add_subplot(xlabel="Primitives kept, %", ylabel="RGB PSNR, dB")
    for name, curve in curves.items():
        axes.plot(100 * np.array(SHARES), curve, marker="o", markersize=4, label=name)
    axes.grid(color="#e6e6e6")
    axes.legend(frameon=False)
    figure.savefig(path)
