"""How many cores and how much memory this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

CGROUP = Path("/sys/fs/cgroup")  # where a Linux container shows its limits

# A cautious estimate of what one worker needs.
WORKER_BASE_BYTES = 400 << 20
WORKER_BYTES_PER_PIXEL = 8  # for each pixel of each frame in its GoP


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = (CGROUP / "cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def usable_memory() -> float:
    """In bytes; infinite where the system does not say."""
    memory = math.inf
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        memory = min(memory, int((CGROUP / "memory.max").read_text()))
    return memory


def workers_that_fit(cores: int, gop_pixels: int) -> int:
    """How many GoPs of this many pixels to train at once."""
    need = WORKER_BASE_BYTES + WORKER_BYTES_PER_PIXEL * gop_pixels
    return max(1, int(min(cores, usable_memory() / need)))
