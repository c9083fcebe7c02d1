"""Work that may be abandoned, such as a wait for the network."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")

WAKE_SECONDS = 0.2


def in_background(function: Callable[..., Result], *arguments: object) -> Future[Result]:
    """Runs on a thread of its own. Unlike an executor's threads, it does not hold up Ctrl-C or the program's exit."""
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def result_of(future: Future[Result]) -> Result:
    """Waits in slices: a signal that lands just before a wait, or on another thread, does not end that wait."""
    while not future.done():
        wait([future], WAKE_SECONDS)
    return future.result()
