"""The rivals' own encodes. It needs none of ours, so it can fill a cache ahead of time."""

from collections.abc import Collection

from d2gvcodec.bench import av1_ladder
from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import BESIDE, CLAIMED
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.rivals import SVT_AV1
from d2gvcodec.bench.tables import METRIC_NAMES, cell, kilobytes, table

TITLE = "The rivals alone"
METRICS = CLAIMED + BESIDE


def encodes(plan: Plan) -> list[Encode]:
    return []


def measure(bench: Bench, clip: Clip) -> Record | None:
    return {
        name: av1_ladder.measure(codec, clip)
        if name == SVT_AV1.name
        else [encode | {"size": clip.size} for encode in codec.curve(clip, in_full=True)]
        for name, codec in bench.rivals.items()
    } or None


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    rows = (
        [
            name,
            rival,
            "{}x{}".format(*encode["size"]),
            f"{encode['crf']:g}",
            kilobytes(encode["bytes"]),
            *(cell(encode[metric]) for metric in METRICS),
        ]
        for name, clip in results.items()
        for rival, points in clip.items()
        for encode in points
    )
    header = ["Clip", "Rival", "Encoded at", "CRF", "kB", *map(METRIC_NAMES.__getitem__, METRICS)]
    return [table("Each encode, measured at the source's size.", header, rows)]
