"""HDR mastering and light-level data are read, kept and written back."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest
from media_support import flat, read_cleanly, run_tool, write

from d2gvcodec.bitstream.header import Header, read_header, write_header
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import VideoFormat
from d2gvcodec.picture.hdr import LightLevel, Mastering

P3 = Mastering(13250, 34500, 7500, 3000, 34000, 16000, 15635, 16450, 10_000_000, 50)
PQ = VideoFormat(32, 16, siting="left", depth=10, full_range=False, matrix=9, primaries=9, transfer=16)
HDR = replace(PQ, mastering=P3, light_level=LightLevel(1000, 400))

pytestmark = pytest.mark.filterwarnings("ignore:.*has only 8 bits")


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.webm", "a.mov", "a.ts"])
@pytest.mark.parametrize("format", [HDR, replace(HDR, mastering=None), replace(HDR, light_level=None), PQ])
def test_a_container_gives_back_what_was_written(tmp_path, name, format):
    frames = read_cleanly(write(tmp_path / name, [flat(format, 400, 512, 512)] * 12))
    found = frames[0].format
    assert (len(frames), found.rate, found.transfer) == (12, 25, 16)
    assert (found.mastering, found.light_level) == (format.mastering, format.light_level)


@pytest.mark.parametrize("name", ["a.mp4", "a.webm"])
def test_ffprobe_agrees(tmp_path, name):
    path = write(tmp_path / name, [flat(HDR, 400, 512, 512)])
    (stream,) = json.loads(run_tool("ffprobe", "-show_streams", "-of", "json", path))["streams"]
    facts = {key: str(value) for each in stream["side_data_list"] for key, value in each.items()}
    names = ("red_x", "green_y", "blue_x", "white_point_y", "min_luminance", "max_luminance", "max_average")
    assert [float(Fraction(facts[name])) for name in names] == pytest.approx(
        [0.68, 0.69, 0.15, 0.329, 0.005, 1000, 400]
    )


def test_the_header_holds_them_in_32_bytes():
    header = Header(HDR, (1,), (), extensions=((7, b"a"),))
    assert read_header(write_header(header)) == header
    assert len(write_header(header)) == len(write_header(replace(header, format=PQ))) + 32


def test_data_of_another_size_is_skipped():
    assert read_header(write_header(Header(PQ, (1,), (), extensions=((1, b"short"),)))).format == PQ


def test_values_that_a_stream_cannot_hold_are_refused():
    with pytest.raises(StreamError, match="cannot hold the light_level"):
        write_header(Header(replace(PQ, light_level=LightLevel(70000, 0)), (1,), ()))
