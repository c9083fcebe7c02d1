"""The share of a whole encode that is done."""

import threading
from collections.abc import Callable

ProgressCallback = Callable[[float | None], object]


class Meter:
    """An encode is a series of passes over frames. Any thread may count; the caller's thread alone reports."""

    def __init__(self, callback: ProgressCallback | None) -> None:
        self._callback = callback
        self._lock = threading.Lock()
        self._start = self._end = self._shown = 0.0  # shares of the whole encode
        self._expected: int | None = None
        self._met = self._skipped = self._finished = 0  # frames
        self._running: dict[str, float] = {}  # frames' worth done of each task

    def begin_pass(self, frames: int | None, weight: float) -> None:
        """`frames` may be a guess. `weight` is the pass's share of all that remains."""
        self._start, self._end = self._end, self._end + (1 - self._end) * weight
        self._expected, self._met, self._skipped, self._finished = frames, 0, 0, 0

    def meet(self, frames: int, *, done_before: bool) -> None:
        """Work done before counts for nothing, so that the time left is right after a resume."""
        self._met += frames
        self._skipped += frames * done_before

    def met_all(self) -> None:
        self._expected = self._met

    def advance(self, task: str, frames: float) -> None:
        with self._lock:
            self._running[task] = frames

    def finish(self, task: str, frames: int) -> None:
        with self._lock:
            self._running.pop(task, None)
            self._finished += frames

    def report(self) -> None:
        if self._callback is None:
            return
        if self._expected is None or self._met > self._expected:
            self._callback(None)
            return
        with self._lock:
            done = self._finished + sum(self._running.values())
        share = min(1.0, done / max(1, self._expected - self._skipped))
        self._shown = max(self._shown, self._start + (self._end - self._start) * share)
        self._callback(self._shown)

    def report_end(self) -> None:
        if self._callback is not None:
            self._callback(1.0)
