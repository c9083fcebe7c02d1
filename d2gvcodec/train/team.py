"""Threads that share one GoP's work. The work is cut the same way however many there are, so the result is too."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
MOST_THREADS = 8  # a step has too few parts to gain from more


class Team:
    def __init__(self, threads: int | Callable[[], int]) -> None:
        self._offered = threads if callable(threads) else lambda: threads
        self._helpers = ThreadPoolExecutor(MOST_THREADS - 1)
        self.recount()

    def recount(self) -> None:
        self.threads = max(1, min(self._offered(), MOST_THREADS))

    def run(self, work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
        queue = iter(tasks)

        def drain() -> None:
            for task in queue:
                work(task)

        helpers = [self._helpers.submit(drain) for _ in range(min(self.threads, len(tasks)) - 1)]
        drain()
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *exception: object) -> None:
        self._helpers.shutdown()
