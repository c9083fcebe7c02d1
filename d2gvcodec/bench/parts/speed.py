"""Time to encode, beside x265 on as many threads, and then the `decoding` part."""

from collections.abc import Callable, Collection
from dataclasses import asdict

import numpy as np

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import Curve, geometric_mean, ratio
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.parts import decoding
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.rivals import X265
from d2gvcodec.bench.tables import cell, table

TITLE = "Speed"
VERYSLOW_CRF = 28


def encodes(plan: Plan) -> list[Encode]:
    """None, since those that it times must run alone."""
    return []


def measure(bench: Bench, clip: Clip) -> Record | None:
    if (x265 := bench.rivals.get(X265.name)) is None:
        return None
    plan = bench.plan
    veryslow = x265.variant(preset="veryslow").encode(clip, VERYSLOW_CRF, plan.threads)
    presets: dict[str, Record] = {}
    for preset in (plan.preset, *plan.other_presets):
        stream = bench.timed_stream(clip, preset)
        ours = {"bytes": stream.bytes, "psnr": bench.ours.measure(stream).psnr}
        of_x265 = Curve.of(x265.curve(clip, [ours])).size_ratio(stream.bytes, ours["psnr"])
        presets[preset] = ours | {"size_of_x265": of_x265} | asdict(stream.usage)
    return {
        "crf": plan.timed_crf,
        "presets": presets,
        "veryslow": asdict(veryslow.usage),
        "decode": decoding.measure(bench, clip),
    }


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    presets = list(next(iter(results.values()))["presets"])
    counted = {name: clip for name, clip in results.items() if name not in apart} or results
    comparison = [preset_table(counted, presets)] if len(presets) > 1 else []
    decodes = decoding.tables({name: clip["decode"] for name, clip in results.items()}, apart)
    return [_encode_table(results, list(counted), presets[0]), *comparison, *decodes]


def _encode_table(results: dict[str, Record], counted: list[str], preset: str) -> str:
    seconds = {
        name: [
            usage[kind]
            for kind in ("wall_seconds", "cpu_seconds")
            for usage in (clip["presets"][preset], clip["veryslow"])
        ]
        for name, clip in results.items()
    }
    rows = [
        *((name, seconds[name]) for name in counted),
        ("All", np.sum([seconds[name] for name in counted], axis=0)),
        *((name, row) for name, row in seconds.items() if name not in counted),
    ]
    return table(
        f"Seconds to encode: `{preset}` at CRF {next(iter(results.values()))['crf']:g}, and x265 `veryslow` at CRF "
        f"{VERYSLOW_CRF}.",
        ["Clip", "Ours", "x265", "Ratio", "Ours, CPU", "x265, CPU"],
        (
            [name, cell(ours, ".1f"), cell(x265, ".1f"), cell(ours / x265), *(cell(value, ".1f") for value in cpu)]
            for name, (ours, x265, *cpu) in rows
        ),
    )


def preset_table(results: dict[str, Record], presets: list[str]) -> str:
    def total(preset: str, key: str, combine: Callable[..., float | None]) -> float | None:
        return combine(clip["presets"][preset][key] for clip in results.values())

    measures = (("wall_seconds", sum), ("size_of_x265", geometric_mean))
    return table(
        f"Each preset over `{presets[0]}`: time for all clips, and size at equal quality.",
        ["Preset", "Time", "Size"],
        ([name, *(cell(ratio(total(name, *m), total(presets[0], *m))) for m in measures)] for name in presets[1:]),
    )
