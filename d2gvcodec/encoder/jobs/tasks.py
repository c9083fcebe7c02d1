"""The three things that a worker does to a GoP, each named by all that decides its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from d2gvcodec.encoder.encode_gop import encode_gop, trim_packets
from d2gvcodec.encoder.jobs.footage import Gop
from d2gvcodec.encoder.jobs.runner import Task
from d2gvcodec.encoder.jobs.store import key_of
from d2gvcodec.encoder.measure import EncodedGop, from_packets
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.picture import Frame, VideoFormat


@dataclass(frozen=True)
class Coder:
    encode: Callable[..., EncodedGop] = encode_gop
    trim: Callable[..., tuple[bytes, ...]] = trim_packets
    measure: Callable[..., EncodedGop] = from_packets

    def encoding(self, gop: Gop, settings: Settings) -> Task:
        return Task(key_of("encode", gop.digest, settings), len(gop.frames), partial(self.encode, gop.frames, settings))

    def trimming(self, key: str, coded: EncodedGop, format: VideoFormat, share: float) -> Task:
        """Its result has the right packets, and is good for their size alone until it is measured."""
        return Task(key_of("trim", key, share), coded.frames, partial(self._trim, coded, format, share))

    def measuring(self, key: str, coded: EncodedGop, gop: Gop) -> Task:
        return Task(key_of("measure", key), coded.frames, partial(self._measure, coded, gop.frames))

    def _trim(self, coded: EncodedGop, format: VideoFormat, share: float, **unused: object) -> EncodedGop:
        return replace(coded, packets=self.trim(coded.packets, format.width, format.height, coded.frames, share))

    def _measure(self, coded: EncodedGop, frames: list[Frame], **unused: object) -> EncodedGop:
        return self.measure(coded.packets, frames)
