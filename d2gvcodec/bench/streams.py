"""Encodes, each made once and then found in the cache."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from d2gvcodec.bench.cache import Cache, Record, content_digest
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.metrics import Quality
from d2gvcodec.bench.process import Usage


@dataclass(frozen=True)
class Stream:
    """One clip as one codec wrote it."""

    clip: Clip
    size: tuple[int, int]  # at which it was encoded
    crf: float
    path: Path
    bytes: int
    digest: str
    threads: int
    usage: Usage
    maker: str  # the version of the code that wrote it


def encode_once(
    cache: Cache,
    clip: Clip,
    key: object,
    encode: Callable[[Path], Usage],
    *,
    crf: float,
    threads: int,
    maker: str,
    size: tuple[int, int] | None = None,
    for_timing: bool = False,
) -> Stream:
    """`key` holds whatever decides the bytes, beside the clip. A stream made on other threads serves, unless timed."""

    def make(folder: Path) -> Record:
        return {"threads": threads, "maker": maker, "usage": asdict(encode(folder / "stream"))}

    folder, record = cache.entry(
        "streams", [clip.digest, key], make, lambda record: not for_timing or record["threads"] == threads
    )
    path = folder / "stream"
    made = record["threads"], Usage(**record["usage"]), record.get("maker", "unknown")  # release 1.0.0 noted none
    return Stream(clip, size or clip.size, crf, path, path.stat().st_size, content_digest([path]), *made)


def point(stream: Stream, quality: Quality) -> Record:
    """An encode as the results hold it."""
    return (
        {"crf": stream.crf, "bytes": stream.bytes, "threads": stream.threads} | asdict(stream.usage) | asdict(quality)
    )
