"""Rate control: a stream of between 97% and 100% of a given size.

1. Probes of a few GoPs, with the fast preset, give a first crf.
2. The even GoPs are encoded, aiming a little over the target. The odd ones follow at a crf that makes up for the miss.
   The two halves take turns again only while the total is far off.
3. The least useful primitives are trimmed until the stream fits.

Every choice follows from sizes alone, never from timing, so a resumed run retraces the first.
"""

import math
import warnings
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate, cycle, islice

import numpy as np

from d2gvcodec.encoder.jobs.passes import Passes
from d2gvcodec.encoder.jobs.size_model import CRFS, SizeModel, nearest_crf
from d2gvcodec.encoder.settings import MAX_CRF
from d2gvcodec.errors import D2gvError, D2gvWarning

# Sizes, as shares of the target.
LOWEST = 0.97
TRIM_FROM = 1.12  # trimming more than this is worse than encoding again
AIM = 1.045
AIM_TOLERANCE = 0.05
TRIM_TO = 0.99  # trimming stops between this and the target
HOPELESS = 2.0  # where a sample alone is reason enough to refuse

USUAL_CRF, USUAL_BITS_PER_PIXEL = 28.0, 0.06  # a first guess at what footage costs
FIRST_PROBE_CRFS = (16.0, 44.0)  # a wild target is approached in steps, since low crfs are slow
TRUSTED_STEP = 3.0  # crf steps from a probe within which it needs no second one
PROBE_COST = 1 / 3  # of a real encode's time
MOST_PROBES = 3
GOPS_PER_SAMPLE = 8
LARGEST_SAMPLE = 12
MOST_ROUNDS = 5
MOST_TRIMS = 14
SPREAD = 2.0  # crf steps between the halves, about 1 dB
FINISHING_COST = 0.08  # of an encode's time


class BitrateTooLow(D2gvError):
    """No stream of this video is that small."""


@dataclass(frozen=True)
class Attempt:
    keys: list[str]
    size: int
    crf: float  # averaged over frames


@dataclass
class _Part:
    """GoPs that share a crf. Once they are encoded, the model goes through that encode."""

    numbers: range
    frames: int
    model: SizeModel
    keys: list[str] = field(default_factory=list)

    def bytes_at(self, crfs: np.ndarray) -> np.ndarray:
        return self.frames * self.model.frame_bytes_at(crfs)

    @property
    def bytes(self) -> float:
        return self.frames * self.model.frame_bytes


class RateControl:
    def __init__(self, passes: Passes, bitrate: float, reserved: int = 0) -> None:
        """`reserved` bytes of the stream are not for the pictures."""
        self._passes, self._footage, self._bitrate = passes, passes.footage, bitrate
        self._all = range(len(self._footage.lengths))
        self._frames = self._footage.frames_in(self._all)
        self._seconds = self._frames / self._footage.format.rate
        self._target = math.floor(Fraction(bitrate) * self._seconds / 8) - reserved
        self._reserved = reserved
        self._overhead = 0.0  # bytes of the stream outside its packets

    def encode(self) -> Attempt:
        if self._reserved and self._target <= 0:
            raise self._too_low(f"above {self._bitrate_of(0)}")
        attempt = self._approach(self._probe())
        if attempt.size > self._target:
            attempt = self._trim(attempt)
        if attempt.size + self._reserved < LOWEST * (self._target + self._reserved):
            cause = "even the best quality needs" if attempt.crf == 0 else "the nearest size that fits is"
            message = f"{cause} only {self._bitrate_of(attempt.size)} bits a second, under --bitrate {self._asked}"
            warnings.warn(f"{self._footage.name}: {message}", D2gvWarning, stacklevel=2)
        return attempt

    def _probe(self) -> SizeModel:
        format, preset = self._footage.format, self._passes.settings.preset
        model = SizeModel(USUAL_CRF, USUAL_BITS_PER_PIXEL * format.width * format.height / 8)
        probe_preset = "paper" if preset == "paper" else "fast"  # the paper's model has sizes of its own
        if probe_preset == preset and len(self._all) <= 2:
            return model
        sample = self._sample()
        frames = self._footage.frames_in(sample)
        weight = PROBE_COST * frames / (PROBE_COST * frames + self._frames)
        crf = float(np.clip(self._crf_for(model), *FIRST_PROBE_CRFS))
        for _ in range(MOST_PROBES):
            keys = self._passes.encode(sample, crf, weight, probe_preset)
            packet_bytes = self._passes.packet_bytes(keys)
            self._overhead = self._passes.stream_size(keys) - packet_bytes
            model = model.through(crf, packet_bytes / frames, probe_preset)
            crf = self._crf_for(model)
            if abs(crf - model.crf) <= TRUSTED_STEP:
                break
        if crf == MAX_CRF and len(self._all) >= GOPS_PER_SAMPLE:
            self._refuse_if_hopeless(sample, weight)
        return replace(model, preset=None)  # a sample's size and a part's give no slope between them

    def _sample(self) -> list[int]:
        """The GoPs that hold evenly spaced frames."""
        gops = len(self._all)
        count = 1 if gops < 4 else min(max(2, gops // GOPS_PER_SAMPLE), LARGEST_SAMPLE)
        frames = (np.arange(count) + 0.5) * self._frames / count
        return np.unique(np.searchsorted(list(accumulate(self._footage.lengths)), frames, "right")).tolist()

    def _crf_for(self, model: SizeModel) -> float:
        return nearest_crf(CRFS, self._overhead + self._frames * model.frame_bytes_at(CRFS), AIM * self._target)[0]

    def _refuse_if_hopeless(self, sample: list[int], weight: float) -> None:
        bare = self._passes.trimmed_size(self._passes.encode(sample, MAX_CRF, weight), 0.0)
        least = bare * self._frames // self._footage.frames_in(sample)
        if least > HOPELESS * self._target:
            raise self._too_low(f"about {self._bitrate_of(least)}")

    def _approach(self, model: SizeModel) -> Attempt:
        """An encode that is at most a trim away from the target, or the nearest that any crf gives."""
        groups = [self._all[0::2], self._all[1::2]] if len(self._all) > 2 else [self._all]
        parts = [_Part(numbers, self._footage.frames_in(numbers), model) for numbers in groups]
        too_large = []
        for part in islice(cycle(parts), MOST_ROUNDS * len(parts)):
            self._encode_part(part, self._next_crf(part, parts), parts)
            crfs = [each.model.crf for each in parts]
            if not all(each.keys for each in parts) or np.ptp(crfs) > SPREAD:
                continue
            attempt = self._join(parts)
            self._overhead = attempt.size - sum(each.bytes for each in parts)
            if attempt.size < LOWEST * self._target:
                if max(crfs) == 0:
                    return attempt
            elif attempt.size <= TRIM_FROM * self._target or min(crfs) == MAX_CRF:
                return attempt
            else:
                too_large.append(attempt)
        return min(too_large, key=lambda attempt: attempt.size) if too_large else self._encode_all(0.0)

    def _next_crf(self, part: _Part, parts: list[_Part]) -> float:
        aim = AIM * self._target - self._overhead
        other = next((each for each in parts if each is not part and each.keys), None)
        if other:
            near = CRFS[np.abs(CRFS - other.model.crf) < SPREAD]
            crf, size = nearest_crf(near, other.bytes + part.bytes_at(near), aim)
            if abs(size - aim) <= AIM_TOLERANCE * self._target:
                return crf
        return nearest_crf(CRFS, np.sum([each.bytes_at(CRFS) for each in parts], axis=0), aim)[0]

    def _encode_part(self, part: _Part, crf: float, parts: list[_Part]) -> None:
        waiting = [each for each in parts if each is not part and not each.keys]
        remaining = part.frames + sum(each.frames for each in waiting) + FINISHING_COST * self._frames
        part.keys = self._passes.encode(part.numbers, crf, part.frames / remaining)
        frame_bytes = self._passes.packet_bytes(part.keys) / part.frames
        part.model = part.model.through(crf, frame_bytes, self._passes.settings.preset)
        for each in waiting:
            each.model = replace(part.model, preset=None)

    def _join(self, parts: list[_Part]) -> Attempt:
        keys = [parts[number % len(parts)].keys[number // len(parts)] for number in self._all]
        crf = sum(part.model.crf * part.frames for part in parts) / self._frames
        return Attempt(keys, self._passes.stream_size(keys), round(crf, 2))

    def _encode_all(self, crf: float) -> Attempt:
        keys = self._passes.encode(self._all, crf, 1 / (1 + FINISHING_COST))
        return Attempt(keys, self._passes.stream_size(keys), crf)

    def _trim(self, attempt: Attempt) -> Attempt:
        bare = self._passes.trimmed_size(attempt.keys, 0.0)
        if bare <= self._target:
            keys = self._passes.trim(attempt.keys, self._share_that_fits(attempt, bare))
            return Attempt(keys, self._passes.stream_size(keys), attempt.crf)
        if attempt.crf == MAX_CRF:
            raise self._too_low(str(self._bitrate_of(bare)))
        coarsest = self._encode_all(MAX_CRF)
        return self._trim(coarsest) if coarsest.size > self._target else coarsest

    def _share_that_fits(self, attempt: Attempt, bare: int) -> float:
        """By the secant method, which falls back on bisection where it would leave the interval."""
        aim, low, high = (1 + TRIM_TO) / 2 * self._target, 0.0, 1.0
        tried = [(low, bare), (high, attempt.size)]
        for _ in range(MOST_TRIMS):
            (before, size_before), (latest, size) = tried[-2:]
            share = latest + (aim - size) * (latest - before) / (size - size_before) if size != size_before else low
            if not low < share < high:
                share = (low + high) / 2
            size = self._passes.trimmed_size(attempt.keys, share)
            if TRIM_TO * self._target <= size <= self._target:
                return share
            low, high = (share, high) if size <= self._target else (low, share)
            tried.append((share, size))
        return low

    def _too_low(self, least: str) -> BitrateTooLow:
        return BitrateTooLow(
            f"{self._footage.name}: --bitrate {self._asked} cannot hold the first layer; "
            f"the least is {least} bits a second"
        )

    def _bitrate_of(self, size: int) -> int:
        return math.ceil(8 * (size + self._reserved) / self._seconds)

    @property
    def _asked(self) -> str:
        return f"{self._bitrate:.12g}"
