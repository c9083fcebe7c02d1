"""`--device auto` with a GPU: one worker trains on it where that is faster, and the others on the cores."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from d2gvcodec.encoder.jobs.pool import LocalPool
from d2gvcodec.encoder.jobs.worker import Call, Outcome
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.errors import D2gvError
from d2gvcodec.files.background import in_background
from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.devices import cuda_speedup, describe_fallback
from d2gvcodec.train.team import MOST_THREADS

HOST_SHARE = 0.25  # of a GoP's time on one core, that neither a GPU nor more threads shorten


class _Overtaken(Exception):
    """The GPU is free, and would finish this GoP sooner even from its start."""


class GpuPool:
    """The cores start at once, while the GPU's worker checks and times it. They take over whatever fails on it."""

    def __init__(self, cores: int, workers: int, format: VideoFormat) -> None:
        self._cores, self._on_cpu, self._on_gpu = cores, LocalPool(cores, workers), LocalPool(cores, 1)
        self._lock = threading.Lock()
        self._speedup = 0.0  # of a step on the GPU, over one core
        self._gpu_busy, self._gpu_calls, self._cpu_calls = False, 0, 0  # the GPU's are counted up, the CPU's in flight
        self._warnings: list[str] = []
        self.trial = in_background(self._time_gpu, format)

    def capacity(self) -> int:
        return self._on_cpu.capacity()

    def threads_in_caller(self, lone_call: bool) -> int:
        return 0

    def run(self, call: Call, progress: Callable[[float], None]) -> Outcome:
        if _for_device(call, "cpu") is call:
            return self._on_cpu.run(call, progress)
        outcome = self._train_on_gpu(call, progress) if self._claim_gpu(0.0, self._cpu_calls + 1) else None
        while outcome is None:
            try:
                outcome = self._train_on_cpu(call, progress)
            except _Overtaken:
                outcome = self._train_on_gpu(call, progress)
        return replace(outcome, warnings=(*outcome.warnings, *self._warnings))

    def close(self) -> None:
        self._on_cpu.close()
        self._on_gpu.close()

    def _time_gpu(self, format: VideoFormat) -> None:
        outcome = self._ask_gpu(partial(_speedup_for, format), lambda share: None)
        if outcome and outcome.result > 1:
            self._speedup = outcome.result
        else:
            self._on_gpu.close()

    def _claim_gpu(self, done: float, cpu_calls: int) -> bool:
        """If it is free, and would train a whole GoP before its share of the cores had trained the rest."""
        threads = min(max(self._cores / cpu_calls, 1), MOST_THREADS)
        with self._lock:
            if self._gpu_busy or not self._speedup or _duration(self._speedup) >= (1 - done) * _duration(threads):
                return False
            self._gpu_busy, self._gpu_calls = True, self._gpu_calls + 1
            return True

    def _train_on_gpu(self, call: Call, progress: Callable[[float], None]) -> Outcome | None:
        try:
            return self._ask_gpu(_for_device(call, "cuda"), progress)
        finally:
            self._gpu_busy = False

    def _train_on_cpu(self, call: Call, progress: Callable[[float], None]) -> Outcome:
        idle_after = None

        def watch(share: float) -> None:
            """The GPU must stand idle from one report to the next, or a new GoP may be on its way to it."""
            nonlocal idle_after
            progress(share)
            if idle_after == self._gpu_calls and self._claim_gpu(share, self._cpu_calls):
                raise _Overtaken
            idle_after = None if self._gpu_busy else self._gpu_calls

        with self._lock:
            self._cpu_calls += 1
        try:
            return self._on_cpu.run(_for_device(call, "cpu"), watch)
        finally:
            with self._lock:
                self._cpu_calls -= 1

    def _ask_gpu(self, call: Call, progress: Callable[[float], None]) -> Outcome | None:
        """None if it fails, and then the GPU is given up."""
        try:
            outcome = self._on_gpu.run(call, progress)
        except D2gvError as error:  # its worker keeps dying
            outcome = Outcome(error=error)
        if outcome.error is None:
            return outcome
        self._speedup = 0.0
        self._on_gpu.close()
        self._warnings.append(describe_fallback(outcome.error))
        return None


def _duration(speedup: float) -> float:
    """Of a GoP, against one core's."""
    return HOST_SHARE + (1 - HOST_SHARE) / speedup


def _for_device(call: Call, device: str) -> Call:
    """The call itself, where it has no settings and so trains nothing."""
    if not isinstance(call, partial) or not any(isinstance(each, Settings) for each in call.args):
        return call
    arguments = (replace(each, device=device) if isinstance(each, Settings) else each for each in call.args)
    return partial(call.func, *arguments, **call.keywords)


def _speedup_for(format: VideoFormat, **unused: object) -> float:
    return cuda_speedup(format)
