"""What a device is asked to do for one GoP, as plain data that can be sent to its process."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Step(NamedTuple):
    kernel: str
    buffers: dict[str, str]  # the job's buffer for each binding, where their names differ
    workgroups: tuple[int, ...]


@dataclass(eq=False)
class Job:
    """For each frame, the buffer "frame" is written, the steps run in turn, and the results are read back."""

    buffers: dict[str, np.ndarray | int]  # the contents, or a number of zero bytes
    steps: list[Step] = field(default_factory=list)
    results: list[str] = field(default_factory=list)
