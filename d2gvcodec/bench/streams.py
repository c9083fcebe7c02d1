"""Encodes and measurements, each made once and then found in the cache."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from d2gvcodec.bench import metrics
from d2gvcodec.bench.cache import Cache, Record, content_digest
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.metrics import Quality
from d2gvcodec.bench.process import Usage
from d2gvcodec.media import open_source

METRICS_CODE = content_digest([Path(metrics.__file__)])


@dataclass(frozen=True)
class Stream:
    """One clip as one codec wrote it."""

    clip: Clip
    crf: float
    path: Path
    bytes: int
    digest: str
    threads: int
    usage: Usage


def encode_once(
    cache: Cache,
    clip: Clip,
    key: object,
    encode: Callable[[Path], Usage],
    *,
    crf: float,
    threads: int,
    for_timing: bool = False,
) -> Stream:
    """`key` holds whatever decides the bytes, beside the clip. A stream made on other threads serves, unless timed."""

    def make(folder: Path) -> Record:
        return {"threads": threads, "usage": asdict(encode(folder / "stream"))}

    folder, record = cache.entry(
        "streams", [clip.digest, key], make, lambda record: not for_timing or record["threads"] == threads
    )
    path = folder / "stream"
    usage = Usage(**record["usage"])
    return Stream(clip, crf, path, path.stat().st_size, content_digest([path]), record["threads"], usage)


def measure_once(
    cache: Cache, reference: Clip, key: object, decode: Callable[[Path], object], with_ms_ssim: bool = False
) -> Quality:
    """Compares with `reference` the Y4M that `decode` writes. `key` holds whatever decides those pictures."""

    def make(folder: Path) -> Record:
        path = folder / "decoded.y4m"
        decode(path)
        with open_source(reference.path) as source, open_source(path) as decoded:
            quality = metrics.compare(source, decoded, with_ms_ssim=with_ms_ssim)
        path.unlink()
        return {"with_ms_ssim": with_ms_ssim, "quality": asdict(quality)}

    _, record = cache.entry(
        "qualities", [reference.digest, key, METRICS_CODE], make, lambda record: record["with_ms_ssim"] >= with_ms_ssim
    )
    return Quality(**record["quality"])


def point(stream: Stream, quality: Quality) -> Record:
    """An encode as the results hold it."""
    return (
        {"crf": stream.crf, "bytes": stream.bytes, "threads": stream.threads} | asdict(stream.usage) | asdict(quality)
    )
