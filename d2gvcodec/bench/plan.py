"""What one run of the benchmark measures, and the codecs that it has."""

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from d2gvcodec.bench import svc
from d2gvcodec.bench.cache import Cache
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import Curve
from d2gvcodec.bench.ours import Ours
from d2gvcodec.bench.process import ToolError
from d2gvcodec.bench.rivals import RIVALS, Rival
from d2gvcodec.bench.streams import Stream
from d2gvcodec.encoder.settings import DEFAULT_CRF
from d2gvcodec.errors import D2gvWarning


@dataclass(frozen=True)
class Plan:
    parts: tuple[str, ...]
    crfs: tuple[float, ...]
    preset: str
    other_presets: tuple[str, ...]  # timed against `preset`
    keyint: int
    threads: int
    jobs: int  # encodes of ours that share the threads
    code_name: str | None = None

    @property
    def timed_crf(self) -> float:
        return min(self.crfs, key=lambda crf: abs(crf - DEFAULT_CRF))


class Bench:
    """Hands every part the same encodes."""

    def __init__(self, plan: Plan, cache: Cache, say: Callable[[str], None]) -> None:
        self.plan, self.cache, self.say = plan, cache, say
        self.ours = Ours(cache, plan.code_name)
        self.missing = {rival.name: reason for rival in RIVALS if (reason := rival.missing())}
        self.rivals = [rival for rival in RIVALS if rival.name not in self.missing]
        self.svc: svc.Vp9Svc | None = None
        if "svc" in plan.parts:
            try:
                self.svc = svc.Vp9Svc(cache)
            except ToolError as error:
                self.missing[svc.NAME] = str(error)
        for name, reason in self.missing.items():
            warnings.warn(f"{name} is left out: {reason}", D2gvWarning, stacklevel=2)

    def timed_stream(self, clip: Clip, preset: str | None = None) -> Stream:
        """An encode that had all the threads to itself."""
        plan = self.plan
        return self.ours.encode(clip, plan.timed_crf, preset or plan.preset, plan.keyint, plan.threads, for_timing=True)

    def streams(self, clip: Clip) -> list[Stream]:
        """Our encode at each CRF, smallest first."""
        return sorted((self._stream(clip, crf) for crf in self.plan.crfs), key=lambda stream: stream.bytes)

    def encode_all(self, clips: list[Clip]) -> None:
        """Makes what `streams` will be asked for, several at a time."""

        def encode(clip: Clip, crf: float) -> None:
            stream = self._stream(clip, crf)
            self.say(f"{clip.name}: crf {crf:g} is {stream.bytes:,} bytes, from {stream.usage.wall_seconds:.0f} s")

        distinct = {clip.digest: clip for clip in clips}.values()
        with ThreadPoolExecutor(self.plan.jobs) as pool:
            # The slowest go first, so that the last to run alone is short.
            jobs = [(clip, crf) for crf in sorted(self.plan.crfs) for clip in distinct]
            list(pool.map(lambda job: encode(*job), jobs))

    def rival_curve(self, rival: Rival, clip: Clip, qualities: list[float], crfs: tuple[int, ...] = ()) -> Curve:
        points = rival.curve(self.cache, clip, self.plan.keyint, qualities, crfs)
        return Curve((stream.bytes, quality.psnr) for stream, quality in points)

    def _stream(self, clip: Clip, crf: float) -> Stream:
        plan = self.plan
        return self.ours.encode(clip, crf, plan.preset, plan.keyint, plan.threads // plan.jobs, for_timing=False)
