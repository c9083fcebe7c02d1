"""Finds the ffmpeg for each job. Few builds have every library, and a distribution's are often years old."""

import functools
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from d2gvcodec.bench.process import Command, ToolError, log_of, run


@dataclass(frozen=True)
class Ffmpeg:
    path: str
    version: str
    named: bool  # by the user

    @property
    def command(self) -> Command:
        return self.path, "-nostdin", "-v", "error", "-y"

    def has(self, listing: str, name: str) -> bool:
        """Whether `name` is among its "encoders" or "filters"."""
        return f" {name} " in _listing(self, listing)


@functools.cache
def find_all(named: str | None = None) -> tuple[Ffmpeg, ...]:
    """The one that the user named, the one on the path, and imageio-ffmpeg's."""
    found = [_inspect(named, named=True)] if named else []
    for path in filter(None, ("ffmpeg", _bundled())):
        with suppress(ToolError):
            found.append(_inspect(path, named=False))
    return tuple(found)


def choose(named: str | None, needs: str = "", version_in: Callable[[Ffmpeg], str | None] | None = None) -> Ffmpeg:
    """The named ffmpeg if it has a library, else the one with its newest version. `version_in` is None without it."""
    if not find_all(named):
        raise ToolError("there is no ffmpeg; install the bench extra, or name one with --ffmpeg")
    versions, reason = {}, f"no ffmpeg here has {needs}"
    for ffmpeg in find_all(named):
        try:
            if version := version_in(ffmpeg) if version_in else ffmpeg.version:
                versions[ffmpeg] = version
        except ToolError as error:
            reason = str(error)
    if not versions:
        raise ToolError(reason)
    return max(versions, key=lambda ffmpeg: (ffmpeg.named, release(versions[ffmpeg])))


@functools.cache
def encoder_version(ffmpeg: Ffmpeg, library: str, stream_format: str, pattern: str) -> str | None:
    """Encodes one frame, since a library tells its version only in its log or in its stream."""
    if not ffmpeg.has("encoders", library):
        return None
    with tempfile.TemporaryDirectory() as folder:
        stream = Path(folder, "stream")
        frame = ["-f", "lavfi", "-i", "color=size=64x64", "-frames:v", "1", "-fps_mode", "passthrough"]
        log = log_of([*ffmpeg.command, "-v", "verbose", *frame, "-c:v", library, "-f", stream_format, stream])
        told = re.search(pattern, log + stream.read_text("latin-1"))
    return told[1] if told else "unknown"


def release(version: str) -> tuple[int, ...]:
    """(4, 2, 0) from "4.2.0-151-g5ed9ffbcb"."""
    numbers = re.search(r"\d+(\.\d+)*", version)
    return tuple(map(int, numbers[0].split("."))) if numbers else ()


def _inspect(name: str, named: bool) -> Ffmpeg:
    path = shutil.which(name)
    if path is None:
        raise ToolError(f"{name}: is not a program")
    told = re.match(r"ffmpeg version (\S+)", run([path, "-version"]))
    if told is None:
        raise ToolError(f"{name}: is not ffmpeg")
    return Ffmpeg(str(Path(path).absolute()), told[1], named)


def _bundled() -> str | None:
    try:
        import imageio_ffmpeg

        return imageio_ffmpeg.get_ffmpeg_exe()
    except (ImportError, RuntimeError):
        return None


@functools.cache
def _listing(ffmpeg: Ffmpeg, listing: str) -> str:
    return run([*ffmpeg.command, f"-{listing}"])
