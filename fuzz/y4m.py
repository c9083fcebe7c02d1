"""Fuzzes the Y4M reader: python fuzz/y4m.py -max_total_time=600

Any bytes must give a one-line InputError, or well-formed frames whose header reads back the same when written.
"""

import io
import sys
import warnings
from dataclasses import replace

import atheris

with atheris.instrument_imports(include=["d2gvcodec"]):
    from d2gvcodec.errors import D2gvWarning, InputError
    from d2gvcodec.media.y4m import read_y4m
    from d2gvcodec.media.y4m_header import MAGIC, format_header, parse_header
    from d2gvcodec.picture import VideoFormat

# The first byte chooses one to stand before the rest, so that most inputs get past the header's first checks.
OPENINGS = [
    b"",
    b" W2 H2 ",
    b" W2 H2 F25:1 A1:1 C420",
    b" W1 H1 Cmono10 XCOLORRANGE=FULL XH273=9,16,",
    b" W3 H1 F30000:1001 It C444alpha\nFRAME",
    b" W2 H2 F25:1 C420p10\nFRAME\n",
    b" W1 H1 F25:1 Cmono\nFRAME\nyFRAME",
]


def without_optional_tags(format: VideoFormat) -> VideoFormat:
    """A crowded header leaves these out."""
    return replace(format, siting="centre", matrix=2, primaries=2, transfer=2)


def check(data: bytes) -> None:
    data = OPENINGS[data[0] % len(OPENINGS)] + data[1:] if data else data
    try:
        frames = list(read_y4m(io.BytesIO(data), "fuzz", len(MAGIC + data)))
    except InputError as error:
        assert str(error).isprintable()
        return
    format = frames[0].format
    assert sum(plane.nbytes for frame in frames for plane in frame.planes) < len(data)
    for frame in frames:
        assert tuple(plane.shape for plane in frame.planes) == format.plane_shapes
        assert all(plane.dtype == format.dtype and plane.max() <= format.peak for plane in frame.planes)
    reread = parse_header(format_header(format).removeprefix(MAGIC), "fuzz").format
    assert without_optional_tags(reread) == without_optional_tags(format)


if __name__ == "__main__":
    warnings.simplefilter("ignore", D2gvWarning)
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
