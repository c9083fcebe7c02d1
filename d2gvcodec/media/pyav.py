"""What PyAV offers only by a detour, or in one way in version 18 and in another in 19.

FFmpeg is given an open file and may use no other. So it never sees a file's name, judges by content alone, and can
open nothing that the content names.
"""

import io
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, BinaryIO

import av
import av.filter
import av.logging
from av.container import Flags, InputContainer, OutputContainer
from av.sidedata.sidedata import SideDataContainer

# On Windows, PyAV's FFmpeg uses msvcrt.dll and Python the UCRT, each with its own table of descriptors. Elsewhere a
# descriptor is better than a file object, whose callbacks PyAV cannot interrupt cleanly.
SHARES_DESCRIPTORS = os.name != "nt"
# PyAV 18 fails on tags that are not UTF-8 unless it is told not to. PyAV 19 has no such option, and needs none.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
_log_level_lock = threading.Lock()


def open_input(file: BinaryIO, decoder_options: dict[str, Any]) -> InputContainer:
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    target, options = _hand_over(file, "r")
    options["protocol_whitelist"] = "fd" if SHARES_DESCRIPTORS else "none"
    container = av.open(target, "r", options=decoder_options, container_options=options, **_LENIENT_TAGS)
    # PyAV asks for missing timestamps to be made up, and in AVI they come out in the wrong order.
    container.flags &= ~_bits(Flags.gen_pts)
    return container


def open_output(file: BinaryIO, muxer: str, muxer_options: dict[str, Any]) -> OutputContainer:
    target, options = _hand_over(file, "w")
    return av.open(target, "w", format=muxer, container_options=options | muxer_options)


def _hand_over(file: BinaryIO, mode: str) -> tuple[Any, dict[str, Any]]:
    if SHARES_DESCRIPTORS:
        return "fd:", {"fd": str(file.fileno())}
    return io.FileIO(file.fileno(), mode, closefd=False), {}


def fraction(ratio: Any) -> Fraction | None:
    """None where unknown. PyAV 19 has a ratio type of its own, which must not reach a format."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio else None


def format_has(stream: av.stream.Stream, flag: av.format.Flags) -> bool:
    return bool(stream.container.format.flags & _bits(flag))


def _bits(flag: Any) -> int:
    """PyAV 18's stubs give a flag's value another type."""
    return flag.value


def side_data(picture: av.VideoFrame, kind: str) -> bytes | None:
    # `picture.side_data` would make a reference cycle, and hold every picture until the collector runs.
    container: Any = SideDataContainer
    found = container(picture).get(kind)
    return None if found is None else bytes(found)


def chroma_location(picture: av.VideoFrame) -> str:
    """PyAV 18 has no attribute for it, but FFmpeg's showinfo filter logs it."""
    graph = av.filter.Graph()
    graph.threads = 1
    graph.link_nodes(
        graph.add_buffer(width=picture.width, height=picture.height, format=picture.format, time_base=Fraction(1)),
        graph.add("showinfo", checksum="0"),
        graph.add("buffersink"),
    ).configure()
    with _logging(), av.logging.Capture() as log:
        graph.vpush(picture)
        graph.vpull()
    match = re.search(r" cl:(\w+)", "".join(message for _, _, message in log))
    return match[1] if match else "unspecified"


def stated_crop(video: av.VideoStream) -> tuple[int, ...]:
    """The pixels that the container takes off the left, right, top and bottom."""
    match = re.search(r"^ *Frame Cropping: (\d+)/(\d+)/(\d+)/(\d+)", _description(video), re.MULTILINE | re.IGNORECASE)
    return tuple(map(int, match.groups())) if match else (0, 0, 0, 0)


def codec_name(video: av.VideoStream) -> str:
    """Of a stream that has no decoder too. Where FFmpeg has no name for the codec, this is the container's tag."""
    match = re.search(r"Video: (?:none \((.{4}) /|(?!none)(\w+))", _description(video))
    return match[1] or match[2] if match else "unknown"


def _description(stream: av.stream.Stream) -> str:
    """The stream's lines in FFmpeg's account of the file, the only place where PyAV 18 shows its side data."""
    container: Any = stream.container  # PyAV 18's stubs lack the method
    with _logging():
        text = container.dumps_format()
    parts = re.split(r"^ *Stream #0:", text, flags=re.MULTILINE)
    return next((part for part in parts if re.match(rf"{stream.index}\D", part)), "")


@contextmanager
def _logging() -> Iterator[None]:
    with _log_level_lock:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            yield
        finally:
            av.logging.set_level(level)
