"""Chooses the reader for a source by its content, and the writer for an output by its name."""

import os
import re
import stat
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from d2gvcodec.errors import InputError, OptionError
from d2gvcodec.files.atomic import OutputError, StrPath, check_output, is_pipe_or_device
from d2gvcodec.media.arrays import read_arrays
from d2gvcodec.media.pattern import Pattern
from d2gvcodec.media.sink import Sink, Sound
from d2gvcodec.media.source import MAX_TERM, Source, bounded
from d2gvcodec.media.y4m import Y4mSink, read_y4m
from d2gvcodec.media.y4m_header import MAGIC
from d2gvcodec.picture import Frame, VideoFormat

SOUND_FILES = {".wav": "wav", ".opus": "opus"}  # their muxers


def open_source(source: StrPath | Iterable[np.ndarray | Frame], *, fps: Fraction | float | str | None = None) -> Source:
    """Opens a file, numbered pictures, standard input ("-"), or an iterable of RGB or grey arrays or of frames.

    `fps` gives the rate of a source that has none, and overrides that of any other, keeping each of its pictures.
    """
    rate = None if fps is None else _parse_rate(fps)
    if not isinstance(source, str | os.PathLike):
        return read_arrays(source, rate)
    path = os.fspath(source)
    name = "standard input" if path == "-" else path
    try:
        return _open_standard_input(name, rate) if path == "-" else _open_path(path, rate)
    except OSError as error:
        raise InputError(f"{name}: cannot read: {error.strerror or error}") from error


def _parse_rate(fps: Fraction | float | str) -> Fraction:
    try:
        if isinstance(fps, float | np.floating):  # 30000 / 1001 must come back as that fraction
            rate = Fraction(float(fps)).limit_denominator(100_000)
        else:
            rate = Fraction(str(fps))
    except (ValueError, ArithmeticError):
        rate = Fraction(0)
    if not 0 < rate <= MAX_TERM:
        raise OptionError(f"fps must be a positive number such as 25, 29.97 or '30000/1001', not {fps!r}")
    return bounded(rate)


def _open_standard_input(name: str, rate: Fraction | None) -> Source:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(f"{name}: is not a pipe or a file; pipe a video in, or name a file")
    return _read(sys.stdin.buffer, name, None, rate)


def _open_path(path: str, rate: Fraction | None) -> Source:
    if not path or "\0" in path:
        raise InputError(f"{path!r} is not a file name")
    if os.path.isdir(path):
        example = os.path.join(path, "%05d.png")
        raise InputError(f"{path}: is a folder; name a video in it, or numbered pictures such as {example}")
    if not os.path.lexists(path):
        if re.match(r"[a-z][a-z0-9+]+://", path, re.IGNORECASE):
            raise InputError(f"{path}: no such file; addresses are not read, so download the video first")
        if pattern := Pattern.parse(path):
            from d2gvcodec.media.still_source import read_numbered_pictures

            return read_numbered_pictures(pattern, path, rate)
    with ExitStack() as resources:
        file = resources.enter_context(open(path, "rb"))
        status = os.fstat(file.fileno())
        return _read(file, path, status.st_size if stat.S_ISREG(status.st_mode) else None, rate).owning(resources)


def _read(file: BinaryIO, name: str, size: int | None, rate: Fraction | None) -> Source:
    """`size` is None for a pipe."""
    head = file.read(len(MAGIC))
    if head == MAGIC:
        return read_y4m(file, name, size, rate)
    if not head:
        raise InputError(f"{name}: is empty")
    from d2gvcodec.media.container_source import read_container, read_piped_container

    return read_piped_container(file, head, name, rate) if size is None else read_container(file, name, rate)


def open_sink(
    path: StrPath,
    format: VideoFormat,
    *,
    overwrite: bool = False,
    inputs: Iterable[StrPath] = (),
    sound: Sound | None = None,
) -> Sink:
    """Opens an output of the kind that its extension names; "-" is Y4M on standard output. `inputs` are kept safe."""
    path, inputs = os.fspath(path), tuple(inputs)
    extension = os.path.splitext(path)[1].lower()
    if path == "-":
        return Y4mSink(path, format, overwrite)
    if extension == ".png":
        from d2gvcodec.media.png_sink import PngSink

        return PngSink(path, format, overwrite, inputs)
    check_output(path, overwrite, inputs)
    if extension == ".y4m" or (not extension and is_pipe_or_device(path)):
        return Y4mSink(path, format, overwrite)
    from d2gvcodec.media.container_sink import CONTAINERS, ContainerSink

    if extension not in CONTAINERS:
        raise OutputError(f"{path}: the name must end in one of .y4m, .png, {', '.join([*CONTAINERS, *SOUND_FILES])}")
    return ContainerSink(path, extension, format, overwrite, sound)


def takes_sound(path: StrPath) -> bool:
    return os.path.splitext(path)[1].lower() not in ("", ".y4m", ".png")


def is_sound_file(path: StrPath) -> bool:
    return os.path.splitext(path)[1].lower() in SOUND_FILES


def write_sound(path: StrPath, sound: Sound, *, overwrite: bool = False, inputs: Iterable[StrPath] = ()) -> None:
    """Writes a file of sound alone, of the kind that its extension names."""
    from d2gvcodec.media.sound_sink import write_sound_file

    check_output(path, overwrite, inputs)
    write_sound_file(os.fspath(path), SOUND_FILES[os.path.splitext(path)[1].lower()], sound, overwrite)
