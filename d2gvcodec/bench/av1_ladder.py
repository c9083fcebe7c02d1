"""SVT-AV1's ladder: the least bytes for a quality, among its encodes at full and at half size."""

import math

import numpy as np

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import LEAST_SIDE, Clip
from d2gvcodec.bench.curves import Curve, ratio, straightened
from d2gvcodec.bench.rivals import SVT_AV1, RivalCodec
from d2gvcodec.bench.streams import Stream, point

HALF_SIZE_CRFS = (63, 55, 45)
CLOSE_ENOUGH = 1.04  # of sizes; one step of CRF is more than this
MOST_TRIES = 3


def measure(av1: RivalCodec, clip: Clip) -> list[Record]:
    """Every picture is measured at the source's size."""
    return [
        point(stream, av1.measure(stream, with_ms_ssim=stream.size == clip.size, with_vmaf=True))
        | {"size": list(stream.size)}
        for streams in _encodes(av1, clip)
        for stream in streams
    ]


def size_ratio(ladder: list[Record], ours: Record, metric: str) -> float | None:
    """Our bytes over the ladder's at equal quality. Below its lowest point the curve is continued."""
    curve, quality = Curve.of(ladder, metric), straightened(ours, metric)
    if quality is None or not curve.quality:
        return None
    return ratio(
        ours["bytes"], curve.bytes_continued(quality) if quality < curve.quality[0] else curve.bytes_at(quality)
    )


def encode_of_size(av1: RivalCodec, clip: Clip, wanted: int) -> Stream:
    """The encode nearest to `wanted` bytes, at the picture size that gives the better PSNR for them."""

    def promise(streams: list[Stream]) -> tuple[float, float]:
        curve = Curve((stream.bytes, av1.measure(stream).psnr) for stream in streams)
        return curve.quality_at(wanted) or 0, -min(map(miss, streams))

    def miss(stream: Stream) -> float:
        return abs(math.log(stream.bytes / wanted))

    tried = max(_encodes(av1, clip), key=promise)
    for _ in range(MOST_TRIES):
        if min(map(miss, tried)) < math.log(CLOSE_ENOUGH):
            break
        tried.sort(key=lambda stream: stream.bytes)
        crf = round(np.interp(math.log(wanted), np.log([s.bytes for s in tried]), [s.crf for s in tried]))
        tried.append(av1.encode(clip, crf, size=tried[0].size))
    return min(tried, key=miss)


def _encodes(av1: RivalCodec, clip: Clip) -> list[list[Stream]]:
    """At each picture size."""
    half = clip.size_at(2)
    crfs = {clip.size: SVT_AV1.usual_crfs} | ({half: HALF_SIZE_CRFS} if min(half) >= LEAST_SIDE else {})
    return [[av1.encode(clip, crf, size=size) for crf in crfs[size]] for size in crfs]
