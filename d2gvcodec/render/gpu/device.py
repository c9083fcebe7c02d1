"""A GPU, held by a child process (driver.py), so that its loss, its driver's crash or its hanging is only an error."""

import atexit
import itertools
import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
import weakref
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from typing import IO, Any, cast

import numpy as np

from d2gvcodec.errors import D2gvError
from d2gvcodec.render.gpu.job import Job

if sys.platform == "linux":
    import fcntl

PATIENCE_SECONDS = 60.0  # for one answer from hardware; a software device may take as long as it needs
EXIT_SECONDS = 2.0  # for a process whose pipe has closed to give its own exit status
PIPE_BYTES = 1 << 20  # the most that Linux allows by default
LONGEST_REASON = 200  # characters

# Ctrl-C reaches the whole process group, and is the parent's to handle.
PRELUDE = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]\n"
    "from d2gvcodec.render.gpu import driver\n"
)


class DeviceError(D2gvError):
    """The GPU cannot do what was asked of it."""


class Device:
    """Several threads may use it at once. After a fork, the child starts a process of its own."""

    def __init__(self, software: bool) -> None:
        """`software` allows a device that is not a GPU. `name` is None where there is no device."""
        self._software = software
        self._processes: dict[int, _Process] = {}  # by the process that started each
        self._starting: dict[int, threading.Lock] = {}
        self.name = self._process.name

    @property
    def lost(self) -> bool:
        return self._process.end is not None

    def load(self, job: Job) -> None:
        """Uploads the job, which stays on the device for as long as it exists here."""
        self._process.load(job)

    def draw(self, job: Job, frame: np.ndarray) -> list[np.ndarray]:
        """The bytes of each of the job's results."""
        process = self._process
        return process.ask("draw", (process.load(job), frame))

    def close(self) -> None:
        self._process.close()

    @property
    def _process(self) -> "_Process":
        owner = os.getpid()
        with self._starting.setdefault(owner, threading.Lock()):
            if owner not in self._processes:
                self._processes[owner] = _Process(self._software)
            return self._processes[owner]


class _Process:
    def __init__(self, software: bool) -> None:
        self.name: str | None = None
        self.end: str | None = None  # why the process is gone
        self._owner, self._patience = os.getpid(), None if software else PATIENCE_SECONDS
        self._numbers, self._sending, self._loading = itertools.count(1), threading.Lock(), threading.Lock()
        self._jobs: weakref.WeakKeyDictionary[Job, int] = weakref.WeakKeyDictionary()
        self._dropped: deque[int] = deque()  # sent with the next request, since a finaliser can run inside another
        greeting: Future[Any] = Future()
        self._waiting = {0: greeting}
        command = [sys.executable, "-P", "-c", f"{PRELUDE}\ndriver.serve({software})", *map(str, sys.path)]
        try:
            self._log = tempfile.TemporaryFile()  # noqa: SIM115, closed when the process ends
            self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log)
        except OSError as error:
            raise DeviceError(f"cannot start the process that draws on the GPU: {error.strerror}") from error
        self._requests, self._replies = cast(IO[bytes], self._child.stdin), cast(IO[bytes], self._child.stdout)
        if sys.platform == "linux":
            with suppress(OSError):  # a frame then crosses in a few pieces, and not in dozens
                fcntl.fcntl(self._replies, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        atexit.register(self.close)
        threading.Thread(target=self._receive, daemon=True).start()
        self.name = self._await(greeting)

    def load(self, job: Job) -> int:
        if job not in self._jobs:
            with self._loading:
                if job not in self._jobs:
                    self._jobs[job] = self.ask("load", job)
                    weakref.finalize(job, self._dropped.append, self._jobs[job])
        return self._jobs[job]

    def ask(self, verb: str, subject: object) -> Any:
        answer: Future[Any] = Future()
        with self._sending:
            if self.end is not None:
                raise self._failure(self.end)
            number = next(self._numbers)
            self._waiting[number] = answer
            try:
                while self._dropped:
                    pickle.dump((self._dropped.popleft(), "drop", None), self._requests)
                pickle.dump((number, verb, subject), self._requests, pickle.HIGHEST_PROTOCOL)
                self._requests.flush()
            except OSError:
                pass  # the process has died, and `_receive` says why
            except BaseException:
                self._stop("a request to it was interrupted")  # half of one would garble the next
                raise
        return self._await(answer)

    def close(self) -> None:
        if os.getpid() == self._owner:
            self._stop("it was closed")
            with suppress(subprocess.TimeoutExpired):  # a process that is stuck in a driver may not die
                self._child.wait(EXIT_SECONDS)

    def _stop(self, reason: str) -> None:
        self.end = self.end or reason
        self._child.kill()

    def _await(self, answer: Future[Any]) -> Any:
        try:
            result = answer.result(self._patience)
        except TimeoutError:
            self._stop(f"it gave no answer in {self._patience:g} seconds")
            result = Exception(self.end)
        if isinstance(result, Exception):
            raise self._failure(str(result))
        return result

    def _failure(self, reason: str) -> DeviceError:
        subject = f"the GPU {self.name} failed" if self.name else "the GPU cannot start"
        return DeviceError(f"{subject}: {' '.join(reason.split())[:LONGEST_REASON]}")

    def _receive(self) -> None:
        with suppress(Exception):  # whatever cuts a reply short, the process is of no more use
            while True:
                number, result = pickle.load(self._replies)
                self._waiting.pop(number).set_result(result)
                del result
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(EXIT_SECONDS)
        self._child.kill()
        self._stop(self._last_words())
        with self._sending:
            for answer in self._waiting.values():
                answer.set_result(Exception(self.end))
            for file in (self._replies, self._log, self._requests):
                with suppress(OSError):
                    file.close()
        atexit.unregister(self.close)

    def _last_words(self) -> str:
        """How the process ended, with wgpu's reason for a panic or the last line of Python's for an error."""
        status = self._child.wait()
        self._log.seek(0)
        log = self._log.read().decode(errors="replace").strip()
        found = re.search(r"Error in wgpu.*?(?=\nnote:|\nstack backtrace|\Z)", log, re.DOTALL)
        reason = found[0] if found else log.rpartition("\n")[2] if status == 1 else ""
        ending = f"its process got signal {-status}" if status < 0 else f"its process ended with status {status}"
        return f"{ending}: {reason}" if reason else ending
