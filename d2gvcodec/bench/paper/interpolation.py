"""Table 4: every other frame is encoded, and the decoder draws the rest."""

from dataclasses import asdict, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

import d2gvcodec
from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.paper import published
from d2gvcodec.bench.paper.lab import Footage, Lab, reference
from d2gvcodec.bench.paper.quality import compare
from d2gvcodec.bench.tables import cell, table
from d2gvcodec.picture import Frame

PIXELS_FOR_A_PRIMITIVE = 36  # as in the paper's small models: 26,000 primitives at 720p
PRESETS = ("paper", "medium")


def interpolate(lab: Lab, clips: dict[str, Footage]) -> str:
    decibels, similarities = {}, {}
    for name, clip in clips.items():
        clip = Footage(clip.frames[: len(clip.frames) - 1 + len(clip.frames) % 2])  # so that it ends on a coded frame
        paper, default = (_encode_and_draw(lab, name, clip, preset) for preset in PRESETS)
        runs = [_blend(lab, clip), paper["between"], default["between"]]
        theirs = published.INTERPOLATION.get(name, (None, None))
        decibels[name] = [*theirs, *(run["psnr"] for run in runs), paper["coded"]["psnr"], default["coded"]["psnr"]]
        similarities[name] = [run["ms_ssim"] for run in runs]
    ours = ["Blend", "`paper`", "Default"]
    header = ["Clip", "FFNeRV, 720p", "The paper, 720p", *ours, "`paper`, coded frames", "Default, coded frames"]
    return "\n\n".join(
        [
            table("RGB PSNR of the frames between the coded ones.", header, _with_mean(decibels, ".2f")),
            table("Their MS-SSIM.", ["Clip", *ours], _with_mean(similarities, ".4f")),
        ]
    )


def _encode_and_draw(lab: Lab, name: str, clip: Footage, preset: str) -> Record:
    format = clip.frames[0].format
    primitives = format.width * format.height // PIXELS_FOR_A_PRIMITIVE if preset == "paper" else None

    def make(folder: Path) -> Record:
        lab.say(f"encoding every other frame of {name} with --preset {preset}")
        halved, stream = replace(format, rate=format.rate / 2), folder / "stream.d2gv"
        coded = [Frame(frame.planes, halved) for frame in clip.frames[::2]]
        d2gvcodec.encode(coded, stream, preset=preset, primitives=primitives, threads=lab.threads, device="cpu")
        with d2gvcodec.open(stream, threads=lab.threads, device="cpu") as video:
            drawn = [frame.to_rgb() for frame in video.frames(fps=format.rate, frames=len(clip.frames))]
        wanted = reference(clip, 1)
        return {
            "coded": asdict(compare(wanted[::2], drawn[::2], with_ms_ssim=False)),
            "between": asdict(compare(wanted[1::2], drawn[1::2])),
        }

    return lab.cache.entry("interpolations", [clip.digest, preset, primitives, lab.code], make)[1]


def _blend(lab: Lab, clip: Footage) -> Record:
    """The mean of the two neighbours in the source, which no coding has harmed."""

    def make(_: Path) -> Record:
        wanted = reference(clip, 1)
        blends = (((a.astype(np.uint16) + b + 1) // 2).astype(np.uint8) for a, b in pairwise(wanted[::2]))
        return asdict(compare(wanted[1::2], blends))

    return lab.cache.entry("interpolations", [clip.digest, "blend", lab.code], make)[1]


def _with_mean(figures: dict[str, list], spec: str) -> list[list[str]]:
    means = [None if None in column else float(np.mean(column)) for column in zip(*figures.values(), strict=True)]
    return [[name, *(cell(value, spec) for value in row)] for name, row in [*figures.items(), ("Mean", means)]]
