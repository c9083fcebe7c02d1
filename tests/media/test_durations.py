"""A video lasts as long as it plays, where that is not one packet for each frame."""

import re
import struct
from fractions import Fraction
from itertools import cycle

import pytest
from media_support import (
    H264,
    ffmpeg,
    greys,
    levels,
    lossless,
    pattern_video,
    raw,
    read,
    read_cleanly,
    read_with_warning,
)
from PIL import Image

FILM = Fraction(24000, 1001)


@pytest.mark.parametrize("still_seconds", [1, 12])
def test_theora_repeats_a_picture_with_an_empty_packet(tmp_path, still_seconds):
    still = f"tpad=stop_mode=clone:stop={5 * still_seconds}"
    graph = f"color=black:32x16:r=5:d=0.2,{still}[a];color=white:32x16:r=5:d=0.2,{still}[b];[a][b]concat"
    ffmpeg("-f", "lavfi", "-i", graph, "-g", 1000, "-q", 8, tmp_path / "a.ogv")
    frames = read_cleanly(tmp_path / "a.ogv")
    count = 1 + 5 * still_seconds
    assert (frames[0].format.rate, levels(frames)) == (5, [16] * count + [235] * count)


def test_avi_holds_its_last_picture_with_empty_chunks(tmp_path):
    data = pattern_video(tmp_path / "a.avi", "-c:v mjpeg", frames=3).read_bytes()
    data = bytearray(data[: data.rindex(b"idx1")] + b"00dc\0\0\0\0" * 5)
    for size_at in (4, data.index(b"movi") - 4):
        struct.pack_into("<I", data, size_at, len(data) - size_at - 4)
    (tmp_path / "a.avi").write_bytes(data)
    frames = read_with_warning(tmp_path / "a.avi", "variable frame rate")
    assert raw(frames[2:]) == raw(frames[2:3] * 6)


@pytest.mark.parametrize("b_frames", [0, 2])
def test_mpeg4_ends_in_pictures_that_are_not_coded(tmp_path, b_frames):
    data = pattern_video(tmp_path / "a.m4v", f"-f m4v -c:v mpeg4 -bf {b_frames}", frames=4).read_bytes()
    # Predicted, the same second, a marker, the time in five bits, a marker, not coded, and stuffing.
    data += b"".join(b"\0\0\1\xb6" + int(f"0101{time:05b}1001111", 2).to_bytes(2) for time in range(4, 10))
    (tmp_path / "a.m4v").write_bytes(data)
    frames, _ = read(tmp_path / "a.m4v")
    assert (frames[0].format.rate, len(frames), len({raw([frame]) for frame in frames})) == (25, 10, 4)


def test_bare_mpeg4_keeps_the_times_in_its_pictures(tmp_path):
    source = lossless(tmp_path / "a.mkv", greys([20, 40, 60, 80]), [0, 40, 200, 240])
    ffmpeg("-i", source, "-vsync", "passthrough", "-r", 25, "-c:v", "mpeg4", "-q", 1, "-f", "m4v", tmp_path / "a.m4v")
    assert levels(read_with_warning(tmp_path / "a.m4v", "variable frame rate")) == [20, 40, 40, 40, 40, 60, 80]


def with_repeated_fields(path, flags):
    """Sets top_field_first and repeat_first_field in each picture of MPEG-2, and clears progressive_sequence."""
    data = bytearray(path.read_bytes())
    for extension in re.finditer(b"\0\0\1\xb5", data):
        at = extension.end()
        if data[at] >> 4 == 1:
            data[at + 1] &= ~8
        elif data[at] >> 4 == 8:
            data[at + 3] = data[at + 3] & ~0x82 | next(flags)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("name", ["a.m2v", "a.vob", "a.ts", "a.mp4"])
def test_film_with_pulldown_comes_back_as_film(tmp_path, name):
    plain = pattern_video(tmp_path / "plain.m2v", rate="30000/1001", frames=24)
    expected = raw(read_cleanly(plain))
    film = with_repeated_fields(plain, cycle([0x82, 0x00, 0x02, 0x80]))
    ffmpeg("-fflags", "+genpts", "-i", film, "-c", "copy", tmp_path / name)
    frames = read_cleanly(tmp_path / name)
    assert (frames[0].format.rate, len(frames), raw(frames)) == (FILM, 24, expected)


def test_bare_stream_of_film_and_video_keeps_its_length(tmp_path):
    path = pattern_video(tmp_path / "a.m2v", rate="30000/1001", frames=24)
    frames = read_with_warning(with_repeated_fields(path, iter([0x82, 0, 2, 0x80] * 3 + [0x80] * 12)), "variable")
    assert (frames[0].format.rate, len(frames)) == (Fraction(30000, 1001), 15 + 12)


def test_gif_that_ends_in_a_blink(tmp_path):
    first, last = (Image.new("RGB", (8, 8), (value,) * 3) for value in (10, 20))
    first.save(tmp_path / "a.gif", save_all=True, append_images=[last], duration=[3000, 100])
    frames = read_with_warning(tmp_path / "a.gif", "variable frame rate")
    assert (frames[0].format.rate, levels(frames)) == (10, [10] * 30 + [20])


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_slides_with_a_short_last_picture(tmp_path, name):
    for number in range(3):
        Image.new("L", (16, 16), 50 * number).save(tmp_path / f"{number}.png")
    (tmp_path / "list").write_text("".join(f"file {number}.png\nduration 2\n" for number in range(3)) + "file 2.png\n")
    ffmpeg("-f", "concat", "-i", tmp_path / "list", "-vsync", "vfr", *H264.split(), tmp_path / name)
    frames = read_with_warning(tmp_path / name, "variable frame rate")
    assert len(frames) / frames[0].format.rate == Fraction("6.04")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.hevc", "-x265-params log-level=none:vui-timing-info=0"),
        ("a.obu", "-cpu-used 8"),
        ("a.h264", "-bsf:v h264_metadata=tick_rate=180000"),
        ("a.mjpg", "-f mpjpeg -strict -1"),
    ],
)
def test_bare_stream_that_states_no_rate(tmp_path, name, options):
    path = pattern_video(tmp_path / name, f"-pix_fmt yuv420p {options}", rate="60", frames=6)
    frames = read_with_warning(path, "assuming 25 frames a second, unless --fps")
    assert (len(frames), frames[0].format.rate) == (6, 25)
    assert [frame.format.rate for frame in read_cleanly(path, fps=60)] == [60] * 6
