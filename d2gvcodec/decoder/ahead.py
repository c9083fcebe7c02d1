"""Doing work ahead of its use, in order and within a bound."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from d2gvcodec.files.background import in_background, result_of
from d2gvcodec.files.forks import ProcessLock

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_order(jobs: Iterable[Callable[[], Result]], threads: int, window: int) -> Generator[Result, None, None]:
    """Runs jobs in parallel and yields their results in turn, with at most `window` started and not yet yielded."""
    pool, process = ThreadPoolExecutor(threads), os.getpid()
    pending: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            pending.append(pool.submit(job))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        if process == os.getpid():  # a forked process has none of the threads
            pool.shutdown(cancel_futures=True)


def run_all(jobs: Iterable[Callable[[], Result]], threads: int) -> Generator[Result, None, None]:
    """As `in_order`, for a caller that has nothing to do meanwhile. With one thread, that is the caller's."""
    return in_order(jobs, threads, 2 * threads) if threads > 1 else (job() for job in jobs)


class OneAhead(Generic[Item, Result]):
    """Yields `work(item)` for each item, and makes the next result while the last is in use.

    Closing waits for work under way, which may be in native code, but not for an item, which may be on the network.
    """

    def __init__(self, items: Iterator[Item], work: Callable[[Item], Result]) -> None:
        self._items, self._work = items, work
        self._working = ProcessLock()
        self._closed = False
        self._next = in_background(self._make)

    def __iter__(self) -> Iterator[Result]:
        return self

    def __next__(self) -> Result:
        result = result_of(self._next)
        if result is None:
            raise StopIteration
        self._next = in_background(self._make)
        return result

    def close(self) -> None:
        self._closed = True
        with self._working:
            pass

    def _make(self) -> Result | None:
        item = next(self._items, None)
        with self._working:
            return None if item is None or self._closed else self._work(item)
