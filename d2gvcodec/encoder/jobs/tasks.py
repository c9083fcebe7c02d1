"""The three things that a worker does to a GoP, each named by all that decides its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from d2gvcodec.encoder.encode_gop import encode_gop
from d2gvcodec.encoder.jobs.footage import Gop
from d2gvcodec.encoder.jobs.runner import Task
from d2gvcodec.encoder.jobs.store import key_of
from d2gvcodec.encoder.measure import EncodedGop, from_packets
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.encoder.trim import trim_packets
from d2gvcodec.errors import D2gvError, InternalError
from d2gvcodec.picture import Frame, VideoFormat


@dataclass(frozen=True)
class Coder:
    encode: Callable[..., EncodedGop] = encode_gop
    trim: Callable[..., tuple[bytes, ...]] = trim_packets
    measure: Callable[..., EncodedGop] = from_packets

    def encoding(self, gop: Gop, settings: Settings) -> Task:
        call = partial(self._encode, gop.frames, settings, gop.first)
        return Task(key_of("encode", gop.digest, settings), len(gop.frames), call)

    def trimming(self, key: str, coded: EncodedGop, format: VideoFormat, share: float) -> Task:
        """Its result has the right packets, and is good for their size alone until it is measured."""
        return Task(key_of("trim", key, share), coded.frames, partial(self._trim, coded, format, share))

    def measuring(self, key: str, coded: EncodedGop, gop: Gop) -> Task:
        return Task(key_of("measure", key), coded.frames, partial(self._measure, coded, gop.frames))

    def _encode(
        self, frames: list[Frame], settings: Settings, first: int, *, progress: Callable[[float], None], **rest: Any
    ) -> EncodedGop:
        """A fault of ours becomes one line that names the frames. What the caller's `progress` raises is not one."""
        callers: list[BaseException] = []

        def report(share: float) -> None:
            try:
                progress(share)
            except Exception as error:
                callers.append(error)
                raise

        try:
            return self.encode(frames, settings, progress=report, **rest)
        except Exception as error:
            if callers or (
                isinstance(error, D2gvError | MemoryError | Warning) and not isinstance(error, InternalError)
            ):
                raise
            cause = str(error) if isinstance(error, InternalError) else repr(error)
            raise InternalError(
                f"internal error in frames {first} to {first + len(frames) - 1}: {cause}; finished GoPs are kept; "
                "please report it with the output of d2gv-check"
            ) from error

    def _trim(self, coded: EncodedGop, format: VideoFormat, share: float, **unused: object) -> EncodedGop:
        packets = self.trim(coded.packets, format.width, format.height, coded.frames, share, coded.syntax)
        return replace(coded, packets=packets)

    def _measure(self, coded: EncodedGop, frames: list[Frame], **unused: object) -> EncodedGop:
        return self.measure(coded.packets, frames, coded.syntax)
