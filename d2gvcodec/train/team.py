"""Threads that share one GoP's work. The work is cut the same way however many there are, so the result is too."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

import cv2

from d2gvcodec.train.repeatable import without_ipp

Task = TypeVar("Task")
MOST_THREADS = 8  # a step has too few parts to gain from more


class Team:
    def __init__(self, threads: int | Callable[[], int]) -> None:
        self._offered = threads if callable(threads) else lambda: threads
        self._helpers = ThreadPoolExecutor(MOST_THREADS - 1, initializer=cv2.ipp.setUseIPP, initargs=(False,))
        self._in_use = ExitStack()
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
        self._in_use.enter_context(without_ipp())
        self._in_use.callback(self._helpers.shutdown)
        return self

    def __exit__(self, *exception: object) -> None:
        self._in_use.close()
