"""Finds out which of the CPU and the GPU draws faster, by timing each for a moment on the frames that are asked for."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

CPU, GPU = "cpu", "gpu"
MOMENT = 0.25  # seconds of drawing
WINNERS_TURN = 100  # times the length of the GPU's trial, so that trials waste under 1% of the time


@dataclass
class Leg:
    """A stretch of drawing on one device. Time counts once while several frames are under way."""

    device: str
    length: float = MOMENT
    trial: bool = False
    seconds: float = 0.0
    frames: int = 0
    under_way: int = 0
    counted_to: float = 0.0

    def count(self, started: int) -> None:
        now = perf_counter()
        self.seconds += (now - self.counted_to) * (self.under_way > 0)
        self.counted_to, self.under_way = now, self.under_way + started


class Race:
    """The CPU until the GPU is ready; then a trial of each, the winner's turn, and trials again."""

    def __init__(self, gpu_is_ready: Callable[[], bool]) -> None:
        """`gpu_is_ready` is first asked when the CPU has drawn for a moment."""
        self._gpu_is_ready, self._lock = gpu_is_ready, threading.Lock()
        self.leg = self._cpu_trial = Leg(CPU)
        self.preparing = {CPU: 0.0, GPU: 0.0}  # seconds that the last GoP took on each
        self.gops = self._frames = 0

    @contextmanager
    def timing_frame(self, leg: Leg) -> Iterator[None]:
        with self._lock:
            leg.count(+1)
        try:
            yield
        finally:
            with self._lock:
                leg.count(-1)
                leg.frames += 1
                self._frames += 1
                if leg is self.leg and leg.seconds >= leg.length:
                    self.leg = self._after(leg)

    def _after(self, leg: Leg) -> Leg:
        if not leg.trial:
            return Leg(CPU, trial=self._gpu_is_ready())
        if leg.device == CPU:
            self._cpu_trial = leg
            return Leg(GPU, trial=True)
        return Leg(min(self._cpu_trial, leg, key=self._cost).device, WINNERS_TURN * leg.seconds)

    def _cost(self, trial: Leg) -> float:
        """Of a frame, with its share of preparing a GoP, which is most of the cost where frames are taken at random."""
        return trial.seconds / trial.frames + self.preparing[trial.device] * self.gops / self._frames
