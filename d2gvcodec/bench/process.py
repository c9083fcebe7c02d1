"""Runs other programs, and measures what they use."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from d2gvcodec.errors import D2gvError

Command = Sequence[str | int | float | Path]

SVT_ERRORS, SVT_INFO = "1", "3"  # SVT-AV1 keeps a log of its own, which ffmpeg's options do not reach
STOPWATCH = Path(__file__).with_name("stopwatch.py")


class ToolError(D2gvError):
    """A program that the benchmark runs is missing, failed, or gave the wrong output."""


@dataclass(frozen=True)
class Usage:
    wall_seconds: float
    cpu_seconds: float  # of all processes
    peak_bytes: int  # resident in the largest process


def run(command: Command, folder: Path | None = None) -> str:
    """Runs a command to its end and returns its standard output."""
    return _run(command, folder=folder).stdout


def log_of(command: Command) -> str:
    """Runs a command to its end and returns its standard error, with SVT-AV1's banner."""
    return _run(command, svt_log=SVT_INFO).stderr


def timed(command: Command) -> Usage:
    """Runs a command with its standard output thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "usage")
        _run(command, (sys.executable, "-I", "-S", STOPWATCH, report), subprocess.DEVNULL)
        wall, cpu, peak = report.read_text().split()
    return Usage(float(wall), float(cpu), int(peak))


def own_program(module: str) -> Command:
    """Runs a module's `main` from this very package. A script on the path, or the current folder, may hold another."""
    places = [os.path.abspath(place) for place in sys.path]
    return [sys.executable, "-c", f"import sys; sys.path[:] = {places!r}; from {module} import main; main()"]


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def _run(
    command: Command,
    wrapper: Command = (),
    output: int = subprocess.PIPE,
    folder: Path | None = None,
    svt_log: str = SVT_ERRORS,
) -> subprocess.CompletedProcess[str]:
    name = Path(str(command[0])).name
    try:
        done = subprocess.run(
            words([*wrapper, *command]),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            env=os.environ | {"SVT_LOG": svt_log},
            cwd=folder,
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"cannot run {name}: {error.strerror}") from error
    if done.returncode:
        reason = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
        raise ToolError(f"{name} failed: {reason[-1]}")
    return done
