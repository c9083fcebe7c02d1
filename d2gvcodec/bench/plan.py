"""What one run of the benchmark measures, and the codecs that it has."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from d2gvcodec.bench import svc, vmaf
from d2gvcodec.bench.cache import Cache
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.ours import Encode, Ours
from d2gvcodec.bench.process import ToolError
from d2gvcodec.bench.rivals import RIVALS, Rival, RivalCodec
from d2gvcodec.bench.scoring import Scorer
from d2gvcodec.bench.streams import Stream
from d2gvcodec.errors import D2gvWarning

LADDER_CRF = 16.0  # at which the ladder cost is defined

Tool = TypeVar("Tool")


@dataclass(frozen=True)
class Plan:
    parts: tuple[str, ...]
    crfs: tuple[float, ...]  # of the encodes with `--cut-range 1`
    cut_crf: float | None  # of the one file that is cut
    timed_crf: float
    preset: str
    other_presets: tuple[str, ...]  # timed against `preset`
    keyint: int
    threads: int
    jobs: int  # that share the threads
    rivals: tuple[str, ...]  # in lower case
    apart: tuple[str, ...] = ()  # clips that stay out of the means
    ffmpeg: str | None = None
    code_name: str | None = None

    @property
    def dedicated(self) -> list[Encode]:
        return [Encode(crf, dedicated=True) for crf in self.crfs]

    @property
    def to_cut(self) -> list[Encode]:
        """For the parts that can take several files."""
        return [Encode(crf) for crf in self.crfs] if self.cut_crf is None else [self.one_file]

    @property
    def one_file(self) -> Encode:
        return Encode(LADDER_CRF if self.cut_crf is None else self.cut_crf)

    @property
    def timed(self) -> Encode:
        return Encode(self.timed_crf)


class Bench:
    """Hands every part the same codecs and the same encodes."""

    def __init__(self, plan: Plan, cache: Cache, say: Callable[[str], None]) -> None:
        self.plan, self.cache, self.say = plan, cache, say
        self.missing: dict[str, str] = {}  # why each tool is left out
        self.with_libvmaf = self._if_there(vmaf.NAME, lambda: vmaf.find(plan.ffmpeg))
        self.scorer = Scorer(cache, self.with_libvmaf)
        self.ours = Ours(cache, self.scorer, plan.preset, plan.code_name)
        chosen = (self._find(rival) for rival in RIVALS if rival.name.lower() in plan.rivals)
        self.rivals = {codec.rival.name: codec for codec in chosen if codec}
        self.svc = self._if_there(svc.NAME, lambda: svc.Vp9Svc(cache)) if "svc" in plan.parts else None

    def stream(self, clip: Clip, encode: Encode) -> Stream:
        plan = self.plan
        return self.ours.encode(clip, encode, plan.keyint, plan.threads // plan.jobs)

    def streams(self, clip: Clip, encodes: Iterable[Encode]) -> list[Stream]:
        """Smallest first."""
        return sorted((self.stream(clip, encode) for encode in encodes), key=lambda stream: stream.bytes)

    def timed_stream(self, clip: Clip, preset: str | None = None, keyint: int | None = None) -> Stream:
        """An encode that had all the threads to itself."""
        plan = self.plan
        encode = Encode(plan.timed_crf, preset=preset)
        return self.ours.encode(clip, encode, keyint or plan.keyint, plan.threads, for_timing=True)

    def leave_out(self, name: str, reason: str) -> None:
        if name not in self.missing:
            self.missing[name] = reason
            warnings.warn(f"{name} is left out: {reason}", D2gvWarning, stacklevel=2)

    def _find(self, rival: Rival) -> RivalCodec | None:
        plan = self.plan
        codec = self._if_there(
            rival.name, lambda: RivalCodec.find(rival, plan.ffmpeg, self.cache, self.scorer, plan.keyint)
        )
        if codec and codec.is_old:
            message = f"{rival.name} {codec.version} is old, which flatters us; use {rival.current} or newer"
            warnings.warn(message, D2gvWarning, stacklevel=2)
        return codec

    def _if_there(self, name: str, find: Callable[[], Tool]) -> Tool | None:
        try:
            return find()
        except ToolError as error:
            self.leave_out(name, str(error))
            return None
