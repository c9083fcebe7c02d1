"""A recording that is cut short gives its whole frames, and says so."""

import pytest
from media_support import H264, ffmpeg, raw, read, read_cleanly, read_with_warning

HEVC = "-c:v libx265 -x265-params log-level=none"
NOISY = "testsrc2=64x48:d=0.48,noise=alls=30:allf=t,format=yuv420p"
KINDS = {
    "a.mp4": "-movflags faststart",
    "fragments.mp4": "-movflags frag_keyframe+empty_moov -g 4",
    "a.mkv": "",
    "live.mkv": "-live 1",
    "a.webm": "-cpu-used 8 -deadline realtime",
    "a.avi": "",
    "piped.avi": "-seekable 0",
    "a.ts": H264,
    "hevc.ts": HEVC,
    "a.m2ts": "",
    "a.mpg": "",
    "a.flv": "",
    "a.wmv": "",
    "a.nut": "",
    "a.ogv": "-q 8 -g 3",
    "a.ivf": "-c:v libvpx",
    "a.mxf": "",
    "a.h264": "",
    "a.hevc": HEVC,
    "a.obu": "-cpu-used 8",
    "a.m2v": "",
    "a.mjpeg": "-strict -1",
    "a.gif": "",
    "a.apng": "",
}


@pytest.mark.parametrize("name", KINDS)
def test_only_whole_frames_are_kept(tmp_path, name):
    ffmpeg("-f", "lavfi", "-i", NOISY, *KINDS[name].split(), tmp_path / name)
    whole, notes = read(tmp_path / name)
    assert len(whole) == 12 and all("no frame rate" in note for note in notes)
    pictures, data = [raw([frame]) for frame in whole], (tmp_path / name).read_bytes()
    for share in (0.55, 0.67, 0.9):
        (tmp_path / name).write_bytes(data[: int(len(data) * share)])
        frames, messages = read(tmp_path / name)
        assert len(messages) == len(notes) + 1 and "cut short" in messages[-1]
        numbers = [pictures.index(raw([frame])) for frame in frames]
        assert numbers == sorted(set(numbers)) and 12 * share - 5 < len(numbers) < 12
        assert frames[0].format.rate == 25


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.wmv", "a.ogv", "a.gif"])
def test_foreign_bytes_after_the_end_are_not_a_cut(tmp_path, name):
    ffmpeg("-f", "lavfi", "-i", NOISY, tmp_path / name)
    whole = read_cleanly(tmp_path / name)
    with open(tmp_path / name, "ab") as file:
        file.write(b"TAG a title" + bytes(117))
    assert raw(read_cleanly(tmp_path / name)) == raw(whole)


def test_ogg_that_stops_between_two_pages(tmp_path):
    ffmpeg("-f", "lavfi", "-i", NOISY, "-g", 3, tmp_path / "a.ogv")
    whole, data = read_cleanly(tmp_path / "a.ogv"), (tmp_path / "a.ogv").read_bytes()
    (tmp_path / "a.ogv").write_bytes(data[: data.rindex(b"OggS")])
    frames = read_with_warning(tmp_path / "a.ogv", "cut short")
    assert 9 <= len(frames) < 12 and raw(frames) == raw(whole[: len(frames)])


def test_part_of_the_only_picture_is_kept(tmp_path):
    ffmpeg("-f", "lavfi", "-i", NOISY, "-frames:v", 1, "-q", 2, tmp_path / "a.jpg")
    (whole,), data = read_cleanly(tmp_path / "a.jpg"), (tmp_path / "a.jpg").read_bytes()
    (tmp_path / "a.jpg").write_bytes(data[:-300])
    (frame,) = read_with_warning(tmp_path / "a.jpg", "cut short")
    assert (frame.planes[0][:16] == whole.planes[0][:16]).all()
