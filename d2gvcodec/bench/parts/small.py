"""Small pictures: how sharp they are drawn, and how few bytes `--keep auto` reads for them."""

import io
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import d2gvcodec
from d2gvcodec.bench.cache import Record, content_digest
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.ffmpeg import Ffmpeg, choose
from d2gvcodec.bench.metrics import Quality, compare
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.process import run
from d2gvcodec.bench.streams import Stream
from d2gvcodec.bench.tables import cell, cells, table
from d2gvcodec.media import open_source

TITLE = "Small pictures"
SCALES = (1.6, 2.5, 4, 8)
AUTO_SCALE = 4
METRICS = ("psnr", "psnr_y")


class WatchedFile(io.BytesIO):
    """Knows how far into it anything was read."""

    reached = 0

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self.reached = max(self.reached, self.tell())
        return data

    def readinto(self, buffer: Any, /) -> int:
        count = super().readinto(buffer)
        self.reached = max(self.reached, self.tell())
        return count


def encodes(plan: Plan) -> list[Encode]:
    return list(dict.fromkeys([plan.timed, plan.one_file]))


def measure(bench: Bench, clip: Clip) -> Record:
    ffmpeg = choose(bench.plan.ffmpeg)
    references = {scale: _shrunk_source(bench, ffmpeg, clip, clip.size_at(scale)) for scale in SCALES}
    files = []
    for stream in bench.streams(clip, encodes(bench.plan)):
        shrunk = _decode_and_shrink(bench, ffmpeg, stream, references)
        scales = [
            {"scale": scale, "drawn": _psnrs(bench.ours.measure(stream, reference)), "shrunk": shrunk[scale]}
            for scale, reference in references.items()
        ]
        whole = {"crf": stream.crf, "bytes": stream.bytes} | _psnrs(bench.ours.measure(stream))
        files.append(whole | {"scales": scales, "auto": keep_auto(stream, references[AUTO_SCALE])})
    return {"files": files}


def keep_auto(stream: Stream, reference: Clip) -> Record:
    """Counts the bytes at the file, so it does not depend on what the decoder says of itself."""
    file = WatchedFile(stream.path.read_bytes())
    with d2gvcodec.open(file, keep="auto", threads=1, device="cpu") as video, open_source(reference.path) as source:
        quality = compare(source, video.frames(size=reference.size))
    return {"bytes": file.reached} | _psnrs(quality)


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    files = [([name, f"{file['crf']:g}"], file) for name, clip in results.items() for file in clip["files"]]

    def losses(file: Record) -> list[str]:
        return [cells(scale["shrunk"][m] - scale["drawn"][m] for m in METRICS) for scale in file["scales"]]

    def auto(file: Record) -> list[str]:
        return [cell(file["auto"]["bytes"] / file["bytes"], ".0%"), cell(file["auto"]["psnr"]), cell(file["psnr"])]

    return [
        table(
            "The dB by which the whole file, drawn small, is below decoding at full size and shrinking with ffmpeg's "
            "bicubic filter, as PSNR / Y-PSNR.",
            ["Clip", "CRF", *(f"Scale {scale:g}" for scale in SCALES)],
            (label + losses(file) for label, file in files),
        ),
        table(
            f"`--keep auto` at scale {AUTO_SCALE}, beside the whole file at full size.",
            ["Clip", "CRF", "Bytes read", "PSNR", "Whole file's PSNR"],
            (label + auto(file) for label, file in files),
        ),
    ]


def _shrunk_source(bench: Bench, ffmpeg: Ffmpeg, clip: Clip, size: tuple[int, int]) -> Clip:
    """By the same filter as the decoded pictures that we are held to, which favours them."""

    def make(folder: Path) -> Record:
        _shrink(ffmpeg, clip.path, size, folder / "clip.y4m")
        return {"digest": content_digest([folder / "clip.y4m"])}

    folder, record = bench.cache.entry("clips", [clip.digest, size, ffmpeg.version], make)
    format = replace(clip.format, width=size[0], height=size[1])
    return replace(clip, path=folder / "clip.y4m", digest=record["digest"], format=format)


def _decode_and_shrink(
    bench: Bench, ffmpeg: Ffmpeg, stream: Stream, references: dict[float, Clip]
) -> dict[float, Record]:
    with bench.cache.scratch() as scratch:
        full = Path(scratch, "full.y4m")

        def score(reference: Clip) -> Record:
            def decode(path: Path) -> None:
                if not full.exists():
                    run(bench.ours.decode_command(stream, full))
                _shrink(ffmpeg, full, reference.size, path)

            key = [stream.digest, bench.ours.decoder_code, reference.size, ffmpeg.version]
            return _psnrs(bench.scorer.score(reference, key, decode))

        return {scale: score(reference) for scale, reference in references.items()}


def _shrink(ffmpeg: Ffmpeg, source: Path, size: tuple[int, int], output: Path) -> None:
    run([*ffmpeg.command, "-i", source, "-vf", "scale={}:{}:flags=bicubic".format(*size), output])


def _psnrs(quality: Quality) -> Record:
    return {metric: getattr(quality, metric) for metric in METRICS}
