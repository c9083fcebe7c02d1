"""A worker process, and the messages that it trades with its parent over standard input and output.

The parent sends a Call. The worker sends floats (the share done), THREADS (answered with a number), then an Outcome.
"""

import os
import pickle
import queue
import threading
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, NoReturn

from d2gvcodec.errors import D2gvError, D2gvWarning

Call = Callable[..., Any]  # takes `threads` and `progress` by keyword, and can be pickled
THREADS = "threads?"


@dataclass(frozen=True)
class Outcome:
    result: Any = None
    error: Exception | None = None
    warnings: tuple[str, ...] = ()


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> NoReturn:
    parent = _Parent()
    while True:
        parent.tell(_perform(parent.listen(), parent))


class _Parent:
    def __init__(self) -> None:
        self._from_parent, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # a library that prints must not write among the messages
        # Nor may one touch their way in. On Windows some look at standard input as they load, OpenBLAS among them, and
        # that waits for as long as another thread is reading from it.
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        self._incoming: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._turn = threading.RLock()
        threading.Thread(target=self._receive, daemon=True).start()

    def tell(self, message: object) -> None:
        with self._turn:
            try:
                send(self._outgoing, message)
            except OSError:
                os._exit(0)

    def listen(self) -> Any:
        return self._incoming.get()

    def ask_for_threads(self) -> int:
        with self._turn:
            self.tell(THREADS)
            return self.listen()

    def _receive(self) -> None:
        """Ends the process as soon as the pipe closes, which it does however the parent dies."""
        try:
            while True:
                self._incoming.put(pickle.load(self._from_parent))
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)


def _perform(call: Call, parent: _Parent) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", D2gvWarning)
        try:
            result = call(threads=parent.ask_for_threads, progress=lambda share: parent.tell(float(share)))
        except (D2gvError, MemoryError) as error:
            return Outcome(error=error)
        except Exception as error:  # not every exception survives pickling
            failure = D2gvError(f"a worker failed with {error!r}")
            failure.add_note(traceback.format_exc())
            return Outcome(error=failure)
    return Outcome(result, warnings=tuple(str(each.message) for each in caught if each.category is D2gvWarning))
