"""Hands tasks to workers, a bounded number at a time, and stores each result as it comes."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

from d2gvcodec.encoder.jobs.meter import Meter
from d2gvcodec.encoder.jobs.store import WorkStore
from d2gvcodec.encoder.jobs.worker import Call, Outcome
from d2gvcodec.errors import D2gvWarning

REPORT_SECONDS = 0.25
MOST_IN_FLIGHT = 1024


@dataclass(frozen=True)
class Task:
    key: str  # in the store
    frames: int
    call: Call  # returns an EncodedGop


class Workers(Protocol):
    def capacity(self) -> int:
        """How many calls may be in flight now."""

    def threads_in_caller(self, lone_call: bool) -> int:
        """The threads with which the caller should do the work itself, or 0 where workers are worth starting."""

    def run(self, call: Call, progress: Callable[[float], None]) -> Outcome:
        """Waits for one call. Several threads may do so at once."""

    def close(self) -> None:
        """Stops the workers, and makes every `run` return."""


class Runner:
    def __init__(self, workers: Workers, store: WorkStore, meter: Meter) -> None:
        self.store, self.meter, self._workers = store, meter, workers
        self._warned: set[str] = set()

    def run(self, tasks: Iterable[Task], frames: int | None, weight: float) -> list[str]:
        """Makes sure that the store holds each task's result, and returns their keys. The rest is for the meter."""
        keys: list[str] = []
        self.meter.begin_pass(frames, weight)
        undone = self._undone(tasks, keys)
        first = deque(islice(undone, min(2, self._workers.capacity())))
        threads = self._workers.threads_in_caller(lone_call=len(first) < 2)
        if threads:
            for task in _drain(first, undone):
                self._run_here(task, threads)
        else:
            self._run_on_workers(_drain(first, undone))
        return keys

    def _undone(self, tasks: Iterable[Task], keys: list[str]) -> Iterator[Task]:
        met = set()  # equal GoPs, as in a still picture, are trained once
        for task in tasks:
            done_before = task.key in met or self.store.holds(task.key)
            keys.append(task.key)
            met.add(task.key)
            self.meter.meet(task.frames, done_before=done_before)
            self.meter.report()
            if not done_before:
                yield task
        self.meter.met_all()

    def _run_here(self, task: Task, threads: int) -> None:
        def progress(share: float) -> None:
            self.meter.advance(task.key, share * task.frames)
            self.meter.report()

        self._keep(task, Outcome(task.call(threads=threads, progress=progress)))

    def _run_on_workers(self, tasks: Iterator[Task]) -> None:
        flying: set[Future[tuple[str, ...]]] = set()
        with ThreadPoolExecutor(MOST_IN_FLIGHT, "d2gv-task") as executor:
            try:
                for task in tasks:
                    while len(flying) >= min(self._workers.capacity(), MOST_IN_FLIGHT):
                        self._collect(flying)
                    flying.add(executor.submit(self._run_on_worker, task))
                while flying:
                    self._workers.capacity()  # raises if the workers are gone for good
                    self._collect(flying)
            except BaseException:
                self._workers.close()  # or leaving the executor would wait for every GoP
                raise

    def _run_on_worker(self, task: Task) -> tuple[str, ...]:
        """The result is stored from this thread, since the caller's may be waiting for a slow source."""
        outcome = self._workers.run(task.call, lambda share: self.meter.advance(task.key, share * task.frames))
        self._keep(task, outcome)
        return outcome.warnings

    def _keep(self, task: Task, outcome: Outcome) -> None:
        if outcome.error is not None:
            raise outcome.error
        self.store.add(task.key, outcome.result)
        self.meter.finish(task.key, task.frames)

    def _collect(self, flying: set[Future[tuple[str, ...]]]) -> None:
        for future in wait(flying, REPORT_SECONDS, FIRST_COMPLETED).done:
            flying.remove(future)
            for message in future.result():
                if message not in self._warned:
                    self._warned.add(message)
                    warnings.warn(message, D2gvWarning, stacklevel=2)
        self.meter.report()


def _drain(first: deque[Task], rest: Iterator[Task]) -> Iterator[Task]:
    """Like itertools.chain, which would keep the first tasks' frames in memory."""
    while first:
        yield first.popleft()
    yield from rest
