"""Keeping a fork safe. The child has every lock as it was at that moment, and none of the threads that held them."""

import concurrent.futures.thread  # noqa: F401 (for the order of the hooks below)
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol
from weakref import WeakSet


class ProcessLock:
    """A lock of which each process has its own."""

    def __init__(self) -> None:
        self._locks: dict[int, threading.Lock] = {}

    def __enter__(self) -> None:
        self._locks.setdefault(os.getpid(), threading.Lock()).acquire()

    def __exit__(self, *exception: object) -> None:
        self._locks[os.getpid()].release()


class Watcher(Protocol):
    def before_fork(self) -> None: ...


watchers: WeakSet[Watcher] = WeakSet()


class _Gate:
    """Lets in any number of working threads, or one that forks."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._working: list[int] = []  # threads, once for each time that they came in
        self._forking: set[int] = set()

    @contextmanager
    def working(self) -> Iterator[None]:
        thread = threading.get_ident()
        with self._changed:
            self._changed.wait_for(lambda: not self._forking or thread in self._working)
            self._working.append(thread)
        try:
            yield
        finally:
            with self._changed:
                if thread in self._working:  # not so in a child that this very work forked
                    self._working.remove(thread)
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._forking.add(threading.get_ident())
            self._changed.wait_for(lambda: self._forking.issuperset(self._working))
        for watcher in list(watchers):
            watcher.before_fork()

    def open(self) -> None:
        with self._changed:
            self._forking.discard(threading.get_ident())
            self._changed.notify_all()


_gate = _Gate()
# The hook registered last runs first. Those of thread pools and of logging take locks that our work may still need.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_gate.close, after_in_parent=_gate.open, after_in_child=_gate.reset)

# For work on a thread of ours that may take locks which are not ours, as imports and cached properties do.
holding_off_forks = _gate.working
