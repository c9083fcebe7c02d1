"""The `length` part, and beside it the time and memory that 1080p takes."""

from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.parts import full_hd, length
from d2gvcodec.bench.plan import Bench

TITLE = "Length and picture size"
encodes, tables = length.encodes, length.tables


def measure(bench: Bench, clip: Clip) -> Record:
    large = length.usage(bench, full_hd.enlarged(bench, clip), bench.plan.keyint)
    return length.measure(bench, clip) | {"large": large}
