import os
import shlex
import subprocess
import sys
import threading
from fractions import Fraction

import numpy as np
import pytest
from media_support import (
    ffmpeg,
    ffmpeg_raw,
    noise,
    pattern_video,
    pipe_in,
    probe,
    raw,
    read,
    read_cleanly,
    read_with_warning,
    write,
)

from d2gvcodec.errors import InputError
from d2gvcodec.media import open_source
from d2gvcodec.picture import VideoFormat

FIRST, SECOND = bytes(range(12)), bytes(range(100, 112))  # two frames of 4x2, 4:2:0
BODY = b"FRAME\n" + FIRST + b"FRAME\n" + SECOND


@pytest.fixture
def y4m(tmp_path):
    def make(tags="W4 H2 F25:1", body=BODY):
        (tmp_path / "in.y4m").write_bytes(f"YUV4MPEG2 {tags}\n".encode("latin-1") + body)
        return tmp_path / "in.y4m"

    return make


def rewritten_tags(path):
    return write(path.with_name("out.y4m"), read(path)[0]).read_bytes().split(b"\n")[0].decode().split()


def test_no_c_tag_is_centred_420(y4m):
    first, _ = read_cleanly(y4m())
    assert first.format == VideoFormat(4, 2, chroma="420", siting="centre")
    assert [plane.tolist() for plane in first.planes] == [[[0, 1, 2, 3], [4, 5, 6, 7]], [[8, 9]], [[10, 11]]]


@pytest.mark.parametrize(
    ("tag", "siting", "written"),
    [
        ("C420", "centre", "C420jpeg"),
        ("C420jpeg", "centre", "C420jpeg"),
        ("C420mpeg2", "left", "C420mpeg2"),
        ("C420paldv", "topleft", "C420paldv"),
        ("XYSCSS=420MPEG2", "left", "C420mpeg2"),
    ],
)
def test_siting_is_read_and_written_back(y4m, tag, siting, written):
    path = y4m(f"W4 H2 F25:1 {tag}")
    assert read_cleanly(path)[0].format == VideoFormat(4, 2, siting=siting, full_range=None)
    assert written in rewritten_tags(path)


@pytest.mark.parametrize(
    ("tag", "field", "value"),
    [
        ("XCOLORRANGE=FULL", "full_range", True),
        ("XCOLORRANGE=LIMITED", "full_range", False),
        ("A0:0", "aspect", None),
        ("A128:117", "aspect", Fraction(128, 117)),
        ("F30000:1001", "rate", Fraction(30000, 1001)),
        ("F24000:1001", "rate", Fraction(24000, 1001)),
    ],
)
def test_tag_is_kept(y4m, tag, field, value):
    path = y4m(f"W4 H2 {tag}" if tag[0] == "F" else f"W4 H2 F25:1 {tag}")
    assert getattr(read_cleanly(path)[0].format, field) == value
    assert tag in rewritten_tags(path)


def test_untidy_file_gives_the_same_pictures(y4m):
    tags = f"XNOTE={'café' * 150} F25:1  I? H2 Zfuture XH273=nonsense W4 "
    frames = read_cleanly(y4m(tags, b"FRAME Ipp XTIME=0\n" + FIRST + b"FRAME \n" + SECOND + b"\n"))
    assert raw(frames) == FIRST + SECOND
    assert frames[0].format == VideoFormat(4, 2)


@pytest.mark.parametrize("tag", ["F0:0", "", "F30:0", "F0:1"])
def test_unknown_rate_is_25_with_a_warning(y4m, tag):
    assert read_with_warning(y4m(f"W4 H2 {tag}"), "assuming 25")[0].format.rate == 25
    assert read_cleanly(y4m(f"W4 H2 {tag}"), fps=12)[0].format.rate == 12


@pytest.mark.parametrize(
    ("pixel_format", "chroma", "depth"),
    [
        ("gray", "mono", 8),
        ("gray12le", "mono", 12),
        ("yuv411p", "411", 8),
        ("yuv422p", "422", 8),
        ("yuv444p", "444", 8),
        ("yuv420p10le", "420", 10),
        ("yuv422p12le", "422", 12),
        ("yuv444p16le", "444", 16),
    ],
)
def test_formats_go_from_ffmpeg_and_back(tmp_path, pixel_format, chroma, depth):
    path = pattern_video(tmp_path / "in.y4m", f"-pix_fmt {pixel_format} -strict -1", size="18x7")
    frames = read_cleanly(path)
    assert (frames[0].format.chroma, frames[0].format.depth) == (chroma, depth)
    assert raw(frames) == ffmpeg_raw(path, pixel_format) == ffmpeg_raw(write(tmp_path / "o.y4m", frames), pixel_format)


def test_colour_tags_survive_and_ffmpeg_still_reads_the_header(tmp_path):
    tags = {"siting": "topleft", "depth": 10, "full_range": False, "matrix": 9, "primaries": 9, "transfer": 16}
    format = VideoFormat(3840, 2, Fraction(60000, 1001), Fraction(1), **tags)
    path = write(tmp_path / "hdr.y4m", noise(format, 1))
    assert read_cleanly(path)[0].format == format
    assert probe(path)["pix_fmt"] == "yuv420p10le"

    crowded = VideoFormat(3840, 2, Fraction(2000000001, 100000000), Fraction(1000001, 1000000), **tags)
    assert probe(write(tmp_path / "crowded.y4m", noise(crowded, 1)))["nb_read_frames"] == "1"


def test_alpha_is_left_out(y4m):
    frames = read_with_warning(y4m("W3 H1 F25:1 C444alpha"), "alpha")
    assert frames[0].format.chroma == "444"
    assert raw(frames) == FIRST[:9] + SECOND[:9]


@pytest.mark.parametrize("tag", ["It", "Ib", "Im"])
def test_interlaced_video_is_read_as_frames(y4m, tag):
    assert raw(read_with_warning(y4m(f"W4 H2 F25:1 {tag}"), "deinterlace")) == FIRST + SECOND


def test_samples_beyond_the_depth_are_clipped(y4m):
    frames = read_with_warning(y4m("W2 H1 F25:1 Cmono10", b"FRAME\n\xff\xff\x00\x02" * 2), "clipped")
    assert frames[1].planes[0].tolist() == [[1023, 512]]


@pytest.mark.parametrize(("width", "height"), [(1, 1), (2, 2), (7, 5), (4096, 2)])
def test_one_frame_of_any_size_round_trips(tmp_path, width, height):
    frames = noise(VideoFormat(width, height), 1)
    path = write(tmp_path / "out.y4m", frames)
    assert read_cleanly(path)[0].format == frames[0].format
    assert raw(read_cleanly(path)) == raw(frames) == ffmpeg_raw(path, "yuv420p")


@pytest.mark.parametrize("missing", [1, 12, 13, 17])
def test_last_frame_cut_short(y4m, missing):
    words = f"frame 2 is cut short ({max(12 - missing, 0)} of 12 bytes)"
    assert raw(read_with_warning(y4m(body=BODY[:-missing]), words)) == FIRST


@pytest.mark.parametrize(
    ("tags", "body", "cause"),
    [
        ("W4 H2 F25:1", b"", "header but no frames"),
        ("W4 H2 F25:1", BODY[:10], "no whole frame"),
        ("W4 H1 F25:1", BODY, "frame 2 does not start with FRAME"),
        ("H2 F25:1", BODY, "no W tag"),
        ("W-4 H2 F25:1", BODY, "not a size"),
        ("W0 H2 F25:1", BODY, "empty"),
        ("W4 H2 Ffast", BODY, "not a usable ratio"),
        ("W4 H2 F25:1 C410", BODY, "pixel format '410'"),
        ("W16385 H2 F25:1", BODY, "too large"),
        ("W8193 H8192 F25:1", BODY, "too large"),
        pytest.param("W4 H2 X" + "x" * 70000, BODY, "longer than", id="endless header"),
    ],
)
def test_bad_y4m_is_refused_with_its_cause(y4m, tags, body, cause):
    with pytest.raises(InputError, match=cause):
        read(y4m(tags, body))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.y4m", b"", "is empty"),
        ("a.y4m", b"YUV4MPEG2 W4", "header is cut short"),
        ("a.y4m", b"Dear reader,\nthis is not a film.\n", "is text"),
        ("a.txt", "Grüße\n".encode() * 2000, "is text"),
        ("a.yuv", b"P" * 4608, "is raw video"),
        ("b.yuv", b"<" * 46080, "is raw video"),
        ("a.bin", bytes(4608), "not in a known video format.*-f rawvideo"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_video_is_named_in_one_line(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause) as caught:
        open_source(tmp_path / name)
    assert str(caught.value).startswith(f"{tmp_path / name}: ") and "\n" not in str(caught.value)


def test_folder_and_missing_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        open_source(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        open_source(tmp_path / "absent.y4m")


def test_the_advice_for_raw_video_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = pattern_video(tmp_path / "it's 12:30.yuv", "-pix_fmt yuv420p").read_bytes()
    with pytest.raises(InputError, match="is raw video") as caught:
        open_source("it's 12:30.yuv")
    ffmpeg(*shlex.split(str(caught.value).partition("with: ffmpeg")[2].replace("WIDTHxHEIGHT", "48x32")))
    assert raw(read_cleanly("out.y4m")) == samples


def test_content_decides_and_not_the_name(y4m):
    path = y4m()
    assert raw(read_cleanly(path.rename(path.with_name("video.mp4")))) == FIRST + SECOND


def test_pipe_with_short_reads(y4m, monkeypatch):
    with open_source(pipe_in(monkeypatch, y4m().read_bytes(), step=1)) as source:
        assert (source.name, source.frame_count) == ("standard input", None)
        assert raw(source) == FIRST + SECOND
    assert not sys.stdin.closed


def test_named_pipe(y4m, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[y4m().read_bytes()])
    writer.start()
    assert raw(read_cleanly(tmp_path / "pipe")) == FIRST + SECOND
    writer.join()


def test_a_source_is_read_once(y4m):
    with open_source(y4m()) as source:
        assert source.frame_count == 2
        assert raw([next(iter(source))]) == FIRST
        assert raw(source) == SECOND
        assert list(source) == []


def test_strided_planes_are_written_in_order(tmp_path):
    frame = noise(VideoFormat(4, 4, depth=10), 1)[0]
    turned = type(frame)(tuple(plane.T for plane in frame.planes), frame.format)
    assert np.array_equal(read_cleanly(write(tmp_path / "out.y4m", [turned]))[0].planes[0], frame.planes[0].T)


def test_y4m_through_real_pipes_needs_neither_av_nor_cv2(y4m):
    program = """
import sys
from d2gvcodec.media import open_sink, open_source
with open_source("-") as source, open_sink("-", source.format) as sink:
    for frame in source:
        frame.to_rgb()
        sink.write(frame)
assert not {"av", "cv2", "torch", "scipy"} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", program], input=y4m().read_bytes(), capture_output=True)
    assert (result.stderr, result.stdout) == (b"", b"YUV4MPEG2 W4 H2 F25:1 Ip A0:0 C420jpeg\n" + BODY)
