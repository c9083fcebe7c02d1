"""Reading and writing YUV4MPEG2: a line of text, then raw frames, each after a line of its own."""

import sys
from fractions import Fraction
from itertools import count
from typing import BinaryIO

import numpy as np

from d2gvcodec.errors import InputError
from d2gvcodec.files.atomic import AtomicFile, OutputError
from d2gvcodec.media.sink import Sink
from d2gvcodec.media.source import Frames, Source, WarnOnce, warn
from d2gvcodec.media.y4m_header import MAGIC, Header, format_header, parse_header
from d2gvcodec.picture import Frame, VideoFormat

MAX_LINE = 65536  # bytes, of the header and of each frame's marker
_MARKER = b"FRAME\n"


def read_y4m(file: BinaryIO, name: str, size: int | None = None, rate: Fraction | None = None) -> Source:
    """Reads a buffered file from just after its MAGIC. `size` is its length, where that is known."""
    line = file.readline(MAX_LINE)
    if not line.endswith(b"\n"):
        cause = "is cut short" if len(line) < MAX_LINE else f"is longer than {MAX_LINE} bytes"
        raise InputError(f"{name}: the Y4M header {cause}")
    header = parse_header(line, name, rate)
    frame_count = (size - len(MAGIC + line)) // (len(_MARKER) + header.frame_bytes) if size else None
    return Source(name, _read_frames(file, name, header), frame_count)


def _read_frames(file: BinaryIO, name: str, header: Header) -> Frames:
    format, warn_once = header.format, WarnOnce(name)
    for number in count(1):
        data = _read_samples(file, name, number, header.frame_bytes)
        if data is None:
            if number == 1:
                raise InputError(f"{name}: has a Y4M header but no frames")
            return
        samples = data.view(format.dtype.newbyteorder("<")).astype(format.dtype, copy=False)
        if format.depth not in (8, 16) and samples.max() > format.peak:
            np.minimum(samples, format.peak, out=samples)
            warn_once(f"has samples of more than {format.depth} bits, which are clipped")
        yield Frame(_split_planes(samples, format), format)


def _read_samples(file: BinaryIO, name: str, number: int, size: int) -> np.ndarray | None:
    """The bytes of the next frame, or None at the end of the video."""
    try:
        marker = file.readline(MAX_LINE)
        if not marker.strip() and not file.read(1):
            return None
        is_cut = len(marker) < MAX_LINE and not marker.endswith(b"\n")
        is_marker = marker[:6] in (_MARKER, b"FRAME ") and marker.endswith(b"\n")
        if not (is_marker or (is_cut and b"FRAME ".startswith(marker[:6]))):
            raise InputError(
                f"{name}: frame {number} does not start with FRAME; the file is damaged, or its header is wrong"
            )
        data = np.empty(size, np.uint8)
        filled = file.readinto(data.data)  # type: ignore[attr-defined]
    except OSError as error:
        raise InputError(f"{name}: cannot read frame {number}: {error.strerror or error}") from error
    if filled == size:
        return data
    problem = f"frame {number} is cut short ({filled} of {size} bytes)"
    if number == 1:
        raise InputError(f"{name}: {problem}, so there is no whole frame")
    warn(name, f"{problem}; kept the {number - 1} whole frame{'s' * (number > 2)}")
    return None


def _split_planes(samples: np.ndarray, format: VideoFormat) -> tuple[np.ndarray, ...]:
    planes, start = [], 0
    for rows, columns in format.plane_shapes:
        planes.append(samples[start : start + rows * columns].reshape(rows, columns))
        start += rows * columns
    return tuple(planes)


class Y4mSink(Sink):
    """Y4M in a file, or on standard output for "-"."""

    def __init__(self, path: str, format: VideoFormat, overwrite: bool) -> None:
        super().__init__("standard output" if path == "-" else path, format)
        if path == "-" and (sys.stdout is None or sys.stdout.isatty()):
            raise OutputError("standard output is not a pipe or a file; pipe the video to a player, or name a file")
        self._header = format_header(format)
        # Raw video is large and can be decoded again, so it is not worth waiting for the disk.
        self._output = None if path == "-" else AtomicFile(path, overwrite=overwrite, durable=False)
        self._file = self._output.file if self._output else sys.stdout.buffer

    def _write(self, frame: Frame) -> None:
        self._put(memoryview(_MARKER if self.frames_written else self._header + _MARKER))
        for plane in frame.planes:
            self._put(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).reshape(-1).view(np.uint8).data)
        self._file.flush()

    def _put(self, data: memoryview) -> None:
        while data:  # standard output is unbuffered under `python -u`, and may then take only a part
            data = data[self._file.write(data) :]

    def _commit(self) -> None:
        if not self.frames_written:
            self._put(memoryview(self._header))
        self._file.flush()
        if self._output:
            self._output.commit()

    def _discard(self) -> None:
        if self._output:
            self._output.discard()
