"""The encoder's options, as they travel from the edge of the program to each GoP."""

from dataclasses import dataclass
from fractions import Fraction

from d2gvcodec.bitstream.header import MAX_GOP_FRAMES
from d2gvcodec.errors import OptionError
from d2gvcodec.options import is_number, is_whole
from d2gvcodec.train.goal import DEVICE_NAMES, MAX_PRIMITIVES, Goal

PRESET_NAMES = ("fast", "medium", "slow", "paper")
DEFAULT_CRF = 22.0
MAX_CRF = 63.0
DEFAULT_CUT_RANGE = 8.0
MAX_CUT_RANGE = 64.0
DEFAULT_KEYINT_SECONDS = 2
PAPER_KEYINT = 10
MAX_THREADS = 1024
LEAST_AUDIO_BITRATE, MAX_AUDIO_BITRATE = 6000, 2_048_000  # Opus's, the latter for eight channels


@dataclass(frozen=True)
class Settings:
    """Everything that decides a GoP's bytes. The number of threads does not, so it is not here."""

    keyint: int  # frames in the longest GoP
    crf: float = DEFAULT_CRF
    preset: str = "medium"
    primitives: int | None = None  # a fixed number for each GoP
    device: str = "cpu"  # "cpu", "cuda", or "auto" where a pool chooses for each GoP
    cut_range: float = DEFAULT_CUT_RANGE

    @property
    def goal(self) -> Goal:
        return Goal(self.crf, self.primitives, self.device, self.cut_range)


@dataclass(frozen=True)
class EncodeOptions:
    """What the user asked for. None leaves the choice to the encoder. Making one checks it."""

    crf: float | None = None
    bitrate: float | None = None
    primitives: int | None = None
    preset: str = "medium"
    keyint: int | None = None
    skip: int = 0
    frames: int | None = None
    threads: int | None = None
    device: str = "auto"
    cluster: str | None = None
    cut_range: float = DEFAULT_CUT_RANGE
    audio_bitrate: float | None = None
    no_audio: bool = False

    def __post_init__(self) -> None:
        sizes = [f"--{name}" for name in ("crf", "bitrate", "primitives") if getattr(self, name) is not None]
        if len(sizes) > 1:
            raise OptionError(f"{' and '.join(sizes)} each set the size; give only one")
        if self.crf is not None and not (is_number(self.crf) and 0 <= self.crf <= MAX_CRF):
            raise OptionError(f"--crf must be a number from 0 to {MAX_CRF:g}, not {self.crf!r}")
        if not (is_number(self.cut_range) and 1 <= self.cut_range <= MAX_CUT_RANGE):
            raise OptionError(f"--cut-range must be a number from 1 to {MAX_CUT_RANGE:g}, not {self.cut_range!r}")
        if self.audio_bitrate is not None and self.no_audio:
            raise OptionError("--audio-bitrate and --no-audio cannot be used together; choose one")
        if self.audio_bitrate is not None and not LEAST_AUDIO_BITRATE <= self.audio_bitrate <= MAX_AUDIO_BITRATE:
            span = f"{LEAST_AUDIO_BITRATE // 1000}k to {MAX_AUDIO_BITRATE // 1000}k"
            raise OptionError(f"--audio-bitrate must be from {span}, not {self.audio_bitrate:.12g}")
        _check_choice("preset", self.preset, PRESET_NAMES)
        _check_choice("device", self.device, DEVICE_NAMES)
        _check_count("skip", self.skip, 0)
        limits = {"primitives": MAX_PRIMITIVES, "keyint": MAX_GOP_FRAMES, "frames": None, "threads": MAX_THREADS}
        for name, most in limits.items():
            if getattr(self, name) is not None:
                _check_count(name, getattr(self, name), 1, most)
        if self.cluster is not None and not (isinstance(self.cluster, str) and self.cluster.strip()):
            raise OptionError(f"--cluster must be a scheduler's address, such as tcp://host:8786, not {self.cluster!r}")

    def settings(self, rate: Fraction, device: str) -> Settings:
        """For a video of this frame rate. Plain types, so that 28 and 28.0 name the same stored work."""
        usual_keyint = PAPER_KEYINT if self.preset == "paper" else round(DEFAULT_KEYINT_SECONDS * rate)
        return Settings(
            keyint=int(self.keyint or min(max(usual_keyint, 1), MAX_GOP_FRAMES)),
            crf=DEFAULT_CRF if self.crf is None else float(self.crf),
            preset=self.preset,
            primitives=None if self.primitives is None else int(self.primitives),
            device=device,
            cut_range=1.0 if self.preset == "paper" else float(self.cut_range),
        )


def _check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise OptionError(f"--{name} must be one of {', '.join(choices)}, not {value!r}")


def _check_count(name: str, value: int, least: int, most: int | None = None) -> None:
    if not is_whole(value, least) or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise OptionError(f"--{name} must be a whole number {span}, not {value!r}")
