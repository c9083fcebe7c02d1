"""What a trainer is asked for."""

from dataclasses import dataclass

DEVICE_NAMES = ("auto", "cpu", "cuda")
MAX_PRIMITIVES = 1 << 19  # as many as a stream allows in a GoP that has a field


@dataclass(frozen=True)
class Goal:
    crf: float = 28.0
    primitives: int | None = None  # a fixed number, in place of the quality
    device: str = "cpu"  # "cpu" or "cuda"
    cut_range: float = 1.0  # the scene is meant to be cut to this many times fewer bytes
