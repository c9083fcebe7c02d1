"""Workers on a Dask cluster. Frames travel inside each task, so the machines need no shared disk."""

import asyncio
import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any

from d2gvcodec.encoder.jobs.fingerprint import source_version
from d2gvcodec.encoder.jobs.pool import LocalPool
from d2gvcodec.encoder.jobs.worker import Call, Outcome
from d2gvcodec.errors import D2gvError, D2gvWarning
from d2gvcodec.train.devices import choose_device

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 300.0  # how long a cluster may be without workers
POLL_SECONDS = 0.5
SPARE_TASKS = 1  # sent ahead, so that a worker does not wait for its next GoP to arrive

# Each task is large on purpose: the scheduler keeps it, and so can hand it out again when a worker dies.
_DASK_CONFIG = {"distributed.admin.large-graph-warning-threshold": "1 TB"}


class Cluster:
    def __init__(self, address: str, device: str) -> None:
        try:
            import dask.config
            import distributed
        except ImportError:
            raise D2gvError("--cluster needs Dask; install d2gvcodec with its extra [cluster]") from None
        self._address = address
        self._closed = False
        self._threads, self._counted_at, self._staffed_at = 0, -float("inf"), time.monotonic()
        with ExitStack() as stack:
            stack.enter_context(dask.config.set(_DASK_CONFIG))
            stack.enter_context(_quiet_logs())
            with self._failures("cannot reach a Dask scheduler"):
                self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            stack.callback(self._client.close, timeout=CONNECT_SECONDS)
            self._executor = self._client.get_executor(pure=False)
            self.device = self._choose_device(device)
            self._cleanup = stack.pop_all()

    def _choose_device(self, name: str) -> str:
        """The device that all workers have. It also checks that they run this code."""
        while not self._count_threads():
            time.sleep(POLL_SECONDS)
        choice = None if name == "cpu" else partial(_without_options, choose_device, name)
        with self._failures("its workers cannot run d2gvcodec"):
            answers = self._client.run(_examine_worker, source_version(), choice, on_error="return").values()
            # A worker that died meanwhile has no say, unless all did.
            outcomes = [answer for answer in answers if not isinstance(answer, OSError)] or list(answers)
            for outcome in outcomes:
                if error := outcome.error if isinstance(outcome, Outcome) else outcome:
                    raise error
        for message in sorted({message for outcome in outcomes for message in outcome.warnings}):
            warnings.warn(f"{self._address}: on a worker, {message}", D2gvWarning, stacklevel=2)
        return "cuda" if {outcome.result for outcome in outcomes} == {"cuda"} else "cpu"

    def capacity(self) -> int:
        return self._count_threads() + SPARE_TASKS

    def threads_in_caller(self, lone_call: bool) -> int:
        return 0

    def run(self, call: Call, progress: Callable[[float], None]) -> Outcome:
        with self._failures("a GoP failed on the cluster"):
            # As bytes, so that Dask neither searches the frames nor unpacks them before the version is checked.
            payload = pickle.dumps(call, pickle.HIGHEST_PROTOCOL)
            future = self._executor.submit(_run_on_worker, source_version(), payload)
            del payload
            while not wait([future], POLL_SECONDS).done:
                if self._closed:
                    raise D2gvError("the encode was stopped")
            if future.cancelled():
                raise D2gvError("lost the connection to the scheduler; run the command again to go on")
            return future.result()

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):  # the scheduler may be gone
            self._cleanup.close()

    def _count_threads(self) -> int:
        now = time.monotonic()
        if now - self._counted_at >= POLL_SECONDS:
            with self._failures("lost the connection to the scheduler"):
                self._threads, self._counted_at = sum(self._client.nthreads().values()), now
        if self._threads:
            self._staffed_at = now
        elif now - self._staffed_at > NO_WORKER_SECONDS:
            raise D2gvError(
                f"{self._address}: the cluster has had no workers for {NO_WORKER_SECONDS:g} seconds; "
                "start some with `dask worker`, and run the command again"
            )
        return self._threads

    @contextmanager
    def _failures(self, meaning: str) -> Iterator[None]:
        """Dask's errors share no base class, and some run to many lines."""
        try:
            yield
        except D2gvError as error:
            raise D2gvError(f"{self._address}: {error}") from error
        except Exception as error:
            detail = str(error).strip().partition("\n")[0] or type(error).__name__
            raise D2gvError(f"{self._address}: {meaning} ({detail})") from error


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each failure that it also raises."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    with ExitStack() as stack:
        for logger in loggers:
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


def _check_version(version: str) -> None:
    if version != source_version():
        raise D2gvError("a worker has another version of d2gvcodec; install the same one on every machine")


def _without_options(function: Callable[[str], str], argument: str, **unused: object) -> str:
    return function(argument)


async def _examine_worker(version: str, choice: Call | None, dask_worker: Any) -> Outcome:
    """Runs on a Dask worker's event loop, which must go on answering the scheduler while a GPU compiles its kernels."""
    _check_version(version)
    if choice is None:
        return Outcome("cpu")
    return await asyncio.to_thread(_pool_of(dask_worker).run, choice, lambda share: None)


def _run_on_worker(version: str, payload: bytes) -> Outcome:
    """Trains in a process of its own, so that the threads of a Dask worker share neither the GIL nor torch's state."""
    from distributed import get_worker

    _check_version(version)
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def stop_if_cancelled(share: float) -> None:
        if task.state == "cancelled":
            raise D2gvError("the encode was stopped")

    return _pool_of(worker).run(pickle.loads(payload), stop_if_cancelled)


_pool_lock = threading.Lock()


def _pool_of(worker: Any) -> LocalPool:
    with _pool_lock:
        return _shared_pool(worker.state.nthreads)


@cache
def _shared_pool(threads: int) -> LocalPool:
    return LocalPool(threads, threads)
