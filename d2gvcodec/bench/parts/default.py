"""The quality of an encode whose user chose none."""

import statistics
from collections.abc import Collection, Iterable

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.streams import point
from d2gvcodec.bench.tables import METRIC_NAMES, rows_with_mean, table
from d2gvcodec.encoder.settings import DEFAULT_CRF, EncodeOptions

TITLE = "The default quality"
METRICS = ("vmaf", "vmaf_neg", "psnr", "psnr_y")


def encodes(plan: Plan) -> list[Encode]:
    """Spelled out, so that another part's file of the same settings serves."""
    preset = EncodeOptions().preset
    return [Encode(DEFAULT_CRF, preset=None if preset == plan.preset else preset)]


def measure(bench: Bench, clip: Clip) -> Record:
    [stream] = bench.streams(clip, encodes(bench.plan))
    bitrate = 8 * stream.bytes * float(clip.format.rate) / clip.frames
    return point(stream, bench.ours.measure(stream, with_vmaf=True)) | {"bitrate": bitrate}


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    figures = {name: [*([clip[m]] for m in METRICS), [clip["bitrate"] / 1000]] for name, clip in results.items()}
    return [
        table(
            f"With no option but `--keyint`, which means CRF {next(iter(results.values()))['crf']:g}. "
            "These means are arithmetic.",
            ["Clip", *map(METRIC_NAMES.__getitem__, METRICS), "kbit/s"],
            rows_with_mean(figures, apart, ",.1f", _mean),
        )
    ]


def _mean(values: Iterable[float | None]) -> float | None:
    listed = list(values)
    return None if None in listed else statistics.fmean(value for value in listed if value is not None)
