"""Progress on standard error: a bar on a terminal, a few plain lines in a log."""

import sys
import time
from typing import Any, ClassVar, Self

QUIET_SECONDS = 0.5  # work that is over sooner shows no bar
LOG_SECONDS = 5.0  # the least time between two lines of a log
LOG_SHARE = 0.1  # the share of the work between two lines of a log...
LOG_HEARTBEAT_SECONDS = 600.0  # ...unless it takes longer than this


class Progress:
    """A context manager. Call it with the share done, from 0 to 1, or with None while that is unknown."""

    _bar: ClassVar[Any] = None  # the one on screen

    def __init__(self, label: str, *, quiet: bool = False) -> None:
        self._label, self._quiet = label, quiet
        self._started = self._logged_at = time.monotonic()
        self._logged_share = 0.0
        self._on_terminal = sys.stderr.isatty()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if Progress._bar is not None:
            Progress._bar.close()
            Progress._bar = None

    def __call__(self, share: float | None, note: str = "") -> None:
        elapsed = time.monotonic() - self._started
        if self._quiet or elapsed < QUIET_SECONDS:
            return
        share = None if share is None else min(max(share, 0.0), 1.0)
        parts = [f"{clock(elapsed)} so far"] if share is None else [f"{share:.0%} done"]
        if share:
            parts.append(f"{clock(elapsed * (1 - share) / share)} left")
        status = ", ".join([*parts, note] if note else parts)
        if self._on_terminal:
            self._draw(share or 0.0, status)
        else:
            self._log(share, status)

    @classmethod
    def make_way(cls) -> None:
        """Wipes the bar so that a line can be printed. The next update draws it again."""
        if cls._bar is not None:
            cls._bar.clear()

    def _draw(self, share: float, status: str) -> None:
        if Progress._bar is None:
            from tqdm import tqdm

            layout = self._label + " |{bar}| {desc}"
            Progress._bar = tqdm(desc=status, total=1.0, bar_format=layout, leave=False, dynamic_ncols=True, miniters=0)
        Progress._bar.set_description_str(status, refresh=False)
        Progress._bar.n = share
        Progress._bar.update(0)

    def _log(self, share: float | None, status: str) -> None:
        waited = time.monotonic() - self._logged_at
        advanced = share is not None and share >= self._logged_share + LOG_SHARE
        if waited >= (LOG_SECONDS if advanced else LOG_HEARTBEAT_SECONDS):
            print(f"{self._label}: {status}", file=sys.stderr, flush=True)
            self._logged_at, self._logged_share = time.monotonic(), share or 0.0


def clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
