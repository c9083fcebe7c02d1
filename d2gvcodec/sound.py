"""Sound as every part sees it: float32 samples, (count, channels), at 48 kHz. Times are in samples from frame 0."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

SAMPLE_RATE = 48000
PACKET_SAMPLES = 960  # in each Opus packet: 20 ms
MAX_CHANNELS = 8

Block = tuple[int, np.ndarray]  # samples, after the time of the first


@dataclass(frozen=True)
class Channels:
    count: int
    mapping: bytes = b""  # above two channels: the stream count, coupled count and table of RFC 7845's family 1


def sample_at(frame: int, rate: Fraction) -> int:
    """The sample with which a frame starts."""
    return (2 * frame * SAMPLE_RATE + rate) // (2 * rate)


def gapless(blocks: Iterable[Block], span: range, channels: int, *, to_the_end: bool) -> Iterator[np.ndarray]:
    """The span's samples in order, with silence where no block has any. Of two for one time, the first is kept."""
    time = span.start
    for start, samples in blocks:
        if start >= span.stop:
            break
        samples = samples[max(time - start, 0) : span.stop - start]
        if len(samples):
            yield from _silence(start - time, channels)
            yield samples
            time = max(time, start) + len(samples)
    if to_the_end:
        yield from _silence(span.stop - time, channels)


def _silence(count: int, channels: int) -> Iterator[np.ndarray]:
    for done in range(0, count, SAMPLE_RATE):
        yield np.zeros((min(count - done, SAMPLE_RATE), channels), np.float32)
