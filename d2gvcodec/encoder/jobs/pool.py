"""Worker processes on this machine.

They are plain subprocesses. Those of multiprocessing run the caller's script again, outlive a killed parent, and
under ProcessPoolExecutor one's death takes the others' work with it.
"""

import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from d2gvcodec.encoder.jobs.worker import THREADS, Call, Outcome, send
from d2gvcodec.errors import D2gvError

ATTEMPTS = 3  # at one call, where workers die
EXIT_SECONDS = 2.0  # for a worker whose pipe has closed to give its own exit status

# Ctrl-C reaches the whole process group, and is the parent's to handle.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from d2gvcodec.encoder.jobs.worker import serve; serve()"
)


class LocalPool:
    """Starts workers as they are needed, and shares `cores` among those that are busy."""

    def __init__(self, cores: int, workers: int) -> None:
        self.cores, self._workers = cores, workers
        self._busy: list[_Process] = []
        self._idle: list[_Process] = []
        self._closed = False
        self._lock = threading.Lock()

    def capacity(self) -> int:
        return self._workers

    def threads_in_caller(self, lone_call: bool) -> int:
        return self.cores if self._workers == 1 or (lone_call and not self._idle) else 0

    def run(self, call: Call, progress: Callable[[float], None]) -> Outcome:
        for _ in range(ATTEMPTS):
            process = self._take()
            outcome = None
            try:
                outcome = process.run(call, progress, self._threads_of)
            finally:
                self._give_back(process, healthy=outcome is not None)
            if outcome is not None:
                return outcome
        raise D2gvError(f"a worker died {ATTEMPTS} times on the same GoP: {process.cause_of_death()}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._busy + self._idle:
                process.kill()
            while self._idle:
                self._idle.pop().bury()

    def _take(self) -> "_Process":
        with self._lock:
            if self._closed:
                raise D2gvError("the encode was stopped")
            while self._idle and not self._idle[-1].is_alive():
                self._idle.pop().bury()
            self._busy.append(self._idle.pop() if self._idle else _Process())
            return self._busy[-1]

    def _give_back(self, process: "_Process", healthy: bool) -> None:
        with self._lock:
            self._busy.remove(process)
            if healthy and not self._closed:
                self._idle.append(process)
                return
        process.bury()

    def _threads_of(self, process: "_Process") -> int:
        with self._lock:
            each, spare = divmod(self.cores, len(self._busy))
            return max(1, each + (self._busy[::-1].index(process) < spare))  # the newest have most left to do


class _Process:
    def __init__(self) -> None:
        command = [sys.executable, "-P", "-c", _START, *map(str, sys.path)]
        try:
            self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        except OSError as error:
            raise D2gvError(f"cannot start a worker: {error.strerror}; --threads 1 needs none") from error
        assert self._child.stdin
        assert self._child.stdout
        self._to_child, self._from_child = self._child.stdin, self._child.stdout

    def run(
        self, call: Call, progress: Callable[[float], None], threads_of: Callable[["_Process"], int]
    ) -> Outcome | None:
        """None if the worker dies."""
        try:
            send(self._to_child, call)
            while not isinstance(message := pickle.load(self._from_child), Outcome):
                if message == THREADS:
                    send(self._to_child, threads_of(self))
                else:
                    progress(message)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return message

    def is_alive(self) -> bool:
        return self._child.poll() is None

    def kill(self) -> None:
        self._child.kill()

    def bury(self) -> None:
        with suppress(OSError):
            self._to_child.close()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(EXIT_SECONDS)
        self.kill()
        self._child.wait()
        self._from_child.close()

    def cause_of_death(self) -> str:
        status = self._child.returncode
        if status >= 0:
            return f"it exited with status {status}"
        if -status == signal.SIGKILL:
            return "it was killed, most likely for lack of memory; try fewer --threads or a smaller --keyint"
        return f"it got signal {-status} ({signal.strsignal(-status)})"
