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

FFMPEG = ("ffmpeg", "-nostdin", "-v", "error", "-y")
STOPWATCH = Path(__file__).with_name("stopwatch.py")


class ToolError(D2gvError):
    """A program that the benchmark runs is missing, failed, or gave the wrong output."""


@dataclass(frozen=True)
class Usage:
    wall_seconds: float
    cpu_seconds: float  # of all processes
    peak_bytes: int  # resident in the largest process


def run(command: Command) -> str:
    """Runs a command to its end and returns its standard output."""
    return _run(command, (), subprocess.PIPE)


def timed(command: Command) -> Usage:
    """Runs a command with its standard output thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "usage")
        _run(command, (sys.executable, "-I", "-S", STOPWATCH, report), subprocess.DEVNULL)
        wall, cpu, peak = report.read_text().split()
    return Usage(float(wall), float(cpu), int(peak))


def words(command: Command) -> list[str]:
    return [str(word) for word in command]


def _run(command: Command, wrapper: Command, output: int) -> str:
    name = Path(str(command[0])).name
    try:
        done = subprocess.run(
            words([*wrapper, *command]),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            env=os.environ | {"SVT_LOG": "1"},  # errors only
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"cannot run {name}: {error.strerror}") from error
    if done.returncode:
        reason = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
        raise ToolError(f"{name} failed: {reason[-1]}")
    return done.stdout
