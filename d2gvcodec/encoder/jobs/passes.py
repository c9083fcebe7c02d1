"""The passes over the footage from which rate control builds a stream. GoPs go by their keys in the store."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from d2gvcodec.bitstream.container import stream_size
from d2gvcodec.encoder.encode_gop import beta_of
from d2gvcodec.encoder.jobs.footage import Footage
from d2gvcodec.encoder.jobs.runner import Runner
from d2gvcodec.encoder.jobs.tasks import Coder
from d2gvcodec.encoder.settings import Settings

# Each pass's share of the progress that remains.
TRIM_WEIGHT = 0.05
MEASURE_WEIGHT = 0.9


@dataclass(frozen=True)
class Passes:
    footage: Footage
    settings: Settings
    runner: Runner
    coder: Coder

    def encode(self, numbers: Sequence[int], crf: float, weight: float, preset: str | None = None) -> list[str]:
        settings = replace(self.settings, crf=crf, preset=preset or self.settings.preset)
        tasks = (self.coder.encoding(gop, settings) for gop in self.footage.gops(numbers))
        return self.runner.run(tasks, self.footage.frames_in(numbers), weight)

    def stream_size(self, keys: Sequence[str]) -> int:
        return stream_size(self.footage.format, self.runner.store.gops(keys), beta=beta_of(self.settings))

    def packet_bytes(self, keys: Sequence[str]) -> int:
        return sum(len(packet) for gop in self.runner.store.gops(keys) for packet in gop.packets)

    def trimmed_size(self, keys: Sequence[str], share: float) -> int:
        trimmed = self._trim(keys, share)
        size = self.stream_size(trimmed)
        self.runner.store.remove(trimmed)
        return size

    def trim(self, keys: Sequence[str], share: float) -> list[str]:
        """Keeps the best `share` of every GoP's primitives, and measures what is left."""
        pairs = zip(self._trim(keys, share), self.footage.gops(range(len(keys))), strict=True)
        tasks = (self.coder.measuring(key, self.runner.store.load(key), gop) for key, gop in pairs)
        return self.runner.run(tasks, sum(self.footage.lengths), MEASURE_WEIGHT)

    def _trim(self, keys: Sequence[str], share: float) -> list[str]:
        tasks = (self.coder.trimming(key, self.runner.store.load(key), self.footage.format, share) for key in keys)
        return self.runner.run(tasks, sum(self.footage.lengths), TRIM_WEIGHT)
