"""Memory that is used again. Fresh buffers for each frame would cost more in page faults than the drawing."""

import threading
import weakref
from collections import deque

import numpy as np

CACHE_LINE = 64  # bytes
SPARE_PICTURES = 4


class Scratch(threading.local):
    """Each thread's buffers."""

    def take(self, name: str, count: int, dtype: np.dtype | type) -> np.ndarray:
        size = count * np.dtype(dtype).itemsize
        if len(vars(self).get(name, ())) <= size:
            memory = np.empty(size + size // 8 + 2 * CACHE_LINE, np.uint8)
            setattr(self, name, memory[-memory.ctypes.data % CACHE_LINE :])
        return np.ndarray(count, dtype, getattr(self, name))


class Pictures:
    """Memory for frames, which comes back here once nothing refers to any part of it."""

    def __init__(self) -> None:
        self._spare: deque[memoryview] = deque(maxlen=SPARE_PICTURES)

    def take(self, count: int, dtype: np.dtype) -> np.ndarray:
        try:
            memory = self._spare.pop()
        except IndexError:
            memory = memoryview(b"")
        if len(memory) != count * dtype.itemsize:
            memory = np.empty(count * dtype.itemsize, np.uint8).data
        samples = np.frombuffer(memory, dtype)  # its views keep it alive, since its own base is not an array
        weakref.finalize(samples, self._spare.append, memory)
        return samples
