"""Chooses the reader for a source by its content, and the writer for an output by its name."""

import os
import sys
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from d2gvcodec.errors import InputError
from d2gvcodec.media.atomic import OutputError, StrPath, is_pipe_or_device
from d2gvcodec.media.sink import Sink
from d2gvcodec.media.source import Source
from d2gvcodec.media.y4m import Y4mSink, read_y4m
from d2gvcodec.picture import Frame, VideoFormat


def open_source(source: StrPath | Iterable[np.ndarray | Frame], *, fps: Fraction | float | str | None = None) -> Source:
    if source == "-":
        return read_y4m(sys.stdin.buffer, "standard input")
    try:
        return read_y4m(open(source, "rb"), os.fspath(source), os.path.getsize(source))
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}") from error


def open_sink(path: StrPath, format: VideoFormat, *, overwrite: bool = False) -> Sink:
    path = os.fspath(path)
    if path == "-" or path.endswith(".y4m") or is_pipe_or_device(path):
        return Y4mSink(path, format, overwrite)
    raise OutputError(f"{path}: only .y4m can be written")
