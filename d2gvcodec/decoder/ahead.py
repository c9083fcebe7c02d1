"""Doing work ahead of its use, in order and within a bound."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from d2gvcodec.files.background import in_background, result_of

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_order(jobs: Iterable[Callable[[], Result]], threads: int, window: int) -> Generator[Result, None, None]:
    """Runs jobs in parallel and yields their results in turn, with at most `window` started and not yet yielded."""
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            pending.append(pool.submit(job))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class OneAhead(Generic[Item, Result]):
    """Yields `work(item)` for each item, and makes the next result while the last is in use.

    Closing waits for work under way, which may be in native code, but not for an item, which may be on the network.
    """

    def __init__(self, items: Iterator[Item], work: Callable[[Item], Result]) -> None:
        self._items, self._work = items, work
        self._working = threading.Lock()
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
