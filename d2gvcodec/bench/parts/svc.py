"""One file of ours, cut and scaled, against the layers of one VP9-SVC stream."""

from collections.abc import Collection
from dataclasses import asdict

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip, derive_clip
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.svc import SvcLayer, Vp9Svc, layer_size
from d2gvcodec.bench.tables import cell, kilobytes, table

TITLE = "Against VP9-SVC"
KBPS_AT_720P = (500, 1000)  # the paper's; other sizes get as much for each pixel
LAYERS = (2, 3, 4)


def encodes(plan: Plan) -> list[Encode]:
    return plan.to_cut


def rival_layers(bench: Bench, svc: Vp9Svc, clip: Clip) -> dict[int, list[tuple[Clip, SvcLayer]]]:
    """For each bitrate, the layers that are compared, each with its shrunk source."""
    references = [derive_clip(clip, bench.cache, layer_size(clip, layer)) for layer in LAYERS]
    keyint, share = bench.plan.keyint, clip.format.width * clip.format.height / (1280 * 720)
    layers = {}
    for kbps in (max(round(rate * share), rate // 50) for rate in KBPS_AT_720P):
        stream = svc.encode(clip, kbps, keyint)
        layers[kbps] = [
            (reference, svc.measure(stream, layer, reference, keyint))
            for layer, reference in zip(LAYERS, references, strict=True)
        ]
    return layers


def measure(bench: Bench, clip: Clip) -> Record | None:
    if bench.svc is None:
        return None
    streams, rates = bench.streams(clip, bench.plan.to_cut), []
    for kbps, layers in rival_layers(bench, bench.svc, clip).items():
        whole = layers[-1][1].bytes
        stream = next((stream for stream in streams if stream.bytes >= whole), streams[-1])
        compared = []
        for reference, theirs in layers:
            quality = bench.ours.measure(stream, reference, theirs.bytes)
            ours = {"bytes": min(theirs.bytes, stream.bytes), "psnr": quality.psnr, "psnr_y": quality.psnr_y}
            gain = quality.psnr - max(theirs.psnr, theirs.psnr_own_scaler)
            compared.append({"size": reference.size, "svc": asdict(theirs), "ours": ours, "gain": gain})
        rates.append({"kbps": kbps, "crf": stream.crf, "layers": compared})
    return {"rates": rates}


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    rows = [
        [name, str(rate["kbps"]), f"{rate['crf']:g}", *(text for layer in rate["layers"] for text in _cells(layer))]
        for name, clip in results.items()
        for rate in clip["rates"]
    ]
    sizes = ("1/2 size", "3/4 size", "Full size")
    return [
        table(
            "The kB of each of VP9-SVC's three largest layers, and our 6:1:1 PSNR with its gain over that layer's, "
            "from one file cut to the same bytes. A star marks a file of ours that is smaller even when whole.",
            ["Clip", "Target kbit/s", "Our CRF", *(text for size in sizes for text in (f"{size}, kB", "dB"))],
            rows,
        )
    ]


def _cells(layer: Record) -> tuple[str, str]:
    star = "\\*" if layer["ours"]["bytes"] < layer["svc"]["bytes"] else ""
    return kilobytes(layer["svc"]["bytes"]), f"{cell(layer['ours']['psnr'])} ({layer['gain']:+.2f}){star}"
