"""What a file loses by being cut, against an encode made for that size."""

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import Curve
from d2gvcodec.bench.plan import Bench
from d2gvcodec.bench.tables import cell, table

TITLE = "Cuts"
DIVISORS = (2, 4)


def measure(bench: Bench, clip: Clip) -> Record:
    streams = bench.streams(clip)
    dedicated = [{"bytes": stream.bytes, "psnr": bench.ours.measure(stream).psnr} for stream in streams]
    curve = Curve((encode["bytes"], encode["psnr"]) for encode in dedicated)
    cuts = []
    for stream in streams:
        for divisor in DIVISORS:
            size = stream.bytes // divisor
            if (wanted := curve.psnr_at(size)) is not None:
                psnr = bench.ours.measure(stream, prefix=size).psnr
                cuts.append({"crf": stream.crf, "divisor": divisor, "bytes": size, "psnr": psnr, "loss": wanted - psnr})
    largest = streams[-1]
    layers = [
        {"bytes": end, "psnr": bench.ours.measure(largest, prefix=end).psnr} for end in bench.ours.layer_ends(largest)
    ]
    return {"dedicated": dedicated, "cuts": cuts, "layers": layers, "layers_crf": largest.crf}


def tables(results: dict[str, Record]) -> list[str]:
    losses = {
        name: {(cut["crf"], cut["divisor"]): cut["loss"] for cut in clip["cuts"]} for name, clip in results.items()
    }
    columns = sorted({column for clip in losses.values() for column in clip})
    if not columns:
        return ["No cut falls within the sizes of our own encodes. Give a wider range of CRFs."]
    return [
        table(
            "The dB that a file cut short is below the curve of our dedicated encodes, at equal bytes.",
            ["Clip", *(f"CRF {crf:g} cut to 1/{divisor}" for crf, divisor in columns)],
            ([name, *(cell(clip.get(column)) for column in columns)] for name, clip in losses.items()),
        )
    ]
