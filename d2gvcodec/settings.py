"""The encoder's options, as they travel from the edge of the program to each GoP."""

from dataclasses import dataclass

PRESET_NAMES = ("fast", "medium", "slow", "paper")
DEFAULT_CRF = 28.0


@dataclass(frozen=True)
class Settings:
    """Everything that decides a GoP's bytes. The number of threads does not, so it is not here."""

    keyint: int  # frames in the longest GoP
    crf: float = DEFAULT_CRF
    preset: str = "medium"
    primitives: int | None = None  # a fixed number for each GoP
    device: str = "cpu"  # "cpu" or "cuda"
