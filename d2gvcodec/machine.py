"""How many cores and how much memory this process may use."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")  # where Linux says which control groups hold this process, and where they are mounted
MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")  # two of cgroup v2, and that of v1

# A cautious estimate of what one worker needs.
WORKER_BASE_BYTES = 400 << 20
WORKER_BYTES_PER_PIXEL = 8  # for each pixel of each frame in its GoP


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):  # no limit is "max" in v2, and -1 in v1
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def usable_memory() -> float:
    """In bytes; infinite where the system does not say."""
    memory = math.inf
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for group in _control_groups("memory"):
        for name in MEMORY_LIMITS:
            with suppress(OSError, ValueError):
                memory = min(memory, int((group / name).read_text()))
    return memory


def workers_that_fit(cores: int, gop_pixels: int) -> int:
    """How many GoPs of this many pixels to train at once."""
    need = WORKER_BASE_BYTES + WORKER_BYTES_PER_PIXEL * gop_pixels
    return max(1, int(min(cores, usable_memory() / need)))


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's groups and of those above them, each of which may set a limit."""
    for _, controllers, group in (line.split(":", 2) for line in _lines("cgroup")):
        if controllers and controller not in controllers.split(","):  # v2 has one hierarchy, and names no controllers
            continue
        for top, folder in _mounts(controller if controllers else None):
            path = PurePosixPath(group)
            if path.is_relative_to(top) and ".." not in (inner := path.relative_to(top)).parts:
                yield from (folder / each for each in (inner, *inner.parents))


def _mounts(v1_controller: str | None) -> Iterator[tuple[str, Path]]:
    """For each mount of that controller's hierarchy, or else of v2's: the highest group that it shows, and where."""
    for line in _lines("mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if (kind == "cgroup" and v1_controller in options) if v1_controller else kind == "cgroup2":
            top, folder = map(_unescape, mount.split(" ")[3:5])
            yield top, Path(folder)


def _unescape(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _lines(name: str) -> list[str]:
    try:
        return [os.fsdecode(line) for line in (PROCESS / name).read_bytes().split(b"\n") if line]
    except OSError:
        return []
