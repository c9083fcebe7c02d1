import io
import os
import resource
import stat
import sys
import warnings
from contextlib import contextmanager, suppress
from fractions import Fraction

import numpy as np
import pytest
from media_support import flat, levels, noise, probe, raw, read_cleanly, write
from PIL import Image

from d2gvcodec.errors import D2gvWarning
from d2gvcodec.files.atomic import AtomicFile, OutputError, check_output, is_pipe_or_device
from d2gvcodec.media import open_sink
from d2gvcodec.media.container_sink import CONTAINERS
from d2gvcodec.picture import VideoFormat
from d2gvcodec.picture.convert import convert, resize, to_rgb

SMALL = VideoFormat(32, 16)
KINDS = ["out.y4m", "out.mp4", "out.webm", "%03d.png"]


def smooth(format, count=5):
    coarse = noise(VideoFormat(3, 3, chroma="444"), count)
    return [convert(resize(frame, format.width, format.height), format) for frame in coarse]


def psnr(frames, sources):
    errors = [
        (a.astype(float) - b) ** 2
        for frame, source in zip(frames, sources, strict=True)
        for a, b in zip(convert(frame, source.format).planes, source.planes, strict=True)
    ]
    return 10 * np.log10(sources[0].format.peak ** 2 / (np.mean([error.mean() for error in errors]) + 1e-9))


@pytest.mark.parametrize("extension", CONTAINERS)
def test_container_has_the_pictures_and_the_tags(tmp_path, monkeypatch, extension):
    monkeypatch.chdir(tmp_path)
    tags = {"siting": "left", "full_range": False, "matrix": 1, "primaries": 1, "transfer": 1}
    aspect = Fraction(1) if extension == ".webm" else Fraction(4, 3)
    frames = smooth(VideoFormat(96, 64, Fraction(30000, 1001), aspect, **tags))
    path = tmp_path / write(f"-12:30 100%{extension}", frames)
    expected = {
        "nb_read_frames": "5",
        "r_frame_rate": "30000/1001",
        "sample_aspect_ratio": f"{aspect.numerator}:{aspect.denominator}",
        "pix_fmt": "yuv420p",
        "chroma_location": "left",
        "color_range": "tv",
        "color_space": "bt709",
        "color_primaries": "bt709",
        "color_transfer": "bt709",
    }
    found = probe(path)
    assert {key: found.get(key) for key in expected} == expected
    assert psnr(read_cleanly(path), frames) > 42


@pytest.mark.parametrize("extension", [".mp4", ".mkv", ".webm"])
@pytest.mark.parametrize(
    "format",
    [
        VideoFormat(1, 1),
        VideoFormat(65, 33, full_range=True),
        VideoFormat(64, 32, chroma="mono", full_range=True),
        VideoFormat(64, 32, chroma="411"),
        VideoFormat(63, 32, chroma="422", depth=16),
        VideoFormat(64, 32, siting="topleft", depth=10, full_range=False, matrix=9, primaries=9, transfer=16),
    ],
    ids=lambda format: f"{format.width}x{format.height}-{format.chroma}-{format.depth}",
)
def test_container_takes_any_format(tmp_path, extension, format):
    frames = smooth(format, 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        path = write(tmp_path / f"out{extension}", frames)
    loses_depth = any("has only 8 bits" in str(warning.message) for warning in caught)
    is_odd_mp4 = extension == ".mp4" and format.width % 2 == 1
    assert any("odd sizes" in str(warning.message) for warning in caught) == is_odd_mp4
    result = read_cleanly(path)
    stored = result[0].format
    assert (stored.width, stored.height, stored.transfer) == (format.width, format.height, format.transfer)
    assert bool(stored.full_range) == bool(format.full_range)
    assert stored.depth == (8 if loses_depth and extension == ".webm" else min(format.depth, 10))
    assert psnr(result, frames) > 38


@pytest.mark.parametrize("extension", CONTAINERS)
@pytest.mark.parametrize("chroma", ["444", "422"])
def test_players_get_420_and_matroska_keeps_the_format(tmp_path, extension, chroma):
    frames = smooth(VideoFormat(96, 64, chroma=chroma, full_range=True, matrix=6), 2)
    result = read_cleanly(write(tmp_path / f"out{extension}", frames))
    expected = (chroma, True) if extension in (".mkv", ".nut") else ("420", False)
    assert (result[0].format.chroma, result[0].format.full_range) == expected
    assert psnr(result, frames) > 40


def test_webm_keeps_the_pictures_shape_with_square_pixels(tmp_path):
    with pytest.warns(D2gvWarning, match="scaled to 48x16"):
        path = write(tmp_path / "out.webm", smooth(VideoFormat(32, 16, aspect=Fraction(3, 2))))
    assert probe(path)["display_aspect_ratio"] == "3:1"


def test_png_is_the_frames_rgb(tmp_path):
    frames = noise(VideoFormat(7, 5, matrix=1))
    write(tmp_path / "one.PNG", frames[:1])
    write(tmp_path / "f%03d.png", frames)
    assert sorted(os.listdir(tmp_path)) == ["f001.png", "f002.png", "f003.png", "one.PNG"]
    for name, frame in [("one.PNG", frames[0]), ("f001.png", frames[0]), ("f003.png", frames[2])]:
        with Image.open(tmp_path / name) as image:
            assert np.array_equal(image, frame.to_rgb())


def test_deep_png_keeps_its_precision_and_tags(tmp_path):
    frames = noise(VideoFormat(7, 5, aspect=Fraction(4, 3), depth=10, matrix=9, primaries=9, transfer=16), 1)
    (result,) = read_cleanly(write(tmp_path / "a.png", frames))
    assert (result.format.primaries, result.format.transfer, result.format.aspect) == (9, 16, Fraction(4, 3))
    assert np.abs(to_rgb(result, np.uint16).astype(int) - to_rgb(frames[0], np.uint16)).max() <= 2


def test_one_png_refuses_a_second_frame(tmp_path):
    with pytest.raises(OutputError, match=r"--frames 1.*a%05d\.png"):
        write(tmp_path / "a.png", noise(SMALL, 2))
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("name", KINDS)
def test_output_appears_only_when_whole_and_buffers_may_be_reused(tmp_path, name):
    frame = flat(VideoFormat(32, 16, full_range=True), 0, 128, 128)
    with open_sink(tmp_path / name, frame.format) as sink:
        for value in (50, 100, 150):
            frame.planes[0][:] = value
            sink.write(frame)
        assert all(entry.endswith(".part") for entry in os.listdir(tmp_path))
    assert not any(entry.endswith(".part") for entry in os.listdir(tmp_path))
    assert levels(read_cleanly(tmp_path / name, fps=25)) == pytest.approx([50, 100, 150], abs=1)


@pytest.mark.parametrize("name", KINDS)
def test_an_existing_output_needs_overwrite_and_survives_a_failure(tmp_path, name):
    old = tmp_path / name.replace("%03d", "002")
    old.write_bytes(b"old")
    with pytest.raises(OutputError, match="exists already"):
        open_sink(tmp_path / name, SMALL)
    with pytest.raises(OutputError, match="is the input"):
        open_sink(tmp_path / name, SMALL, overwrite=True, inputs=[old])
    with pytest.raises(KeyboardInterrupt), open_sink(tmp_path / name, SMALL, overwrite=True) as sink:
        for frame in noise(SMALL):
            sink.write(frame)
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), old.read_bytes()) == ([old.name], b"old")
    assert len(read_cleanly(write(tmp_path / name, noise(SMALL), overwrite=True), fps=25)) == 3


@contextmanager
def room_for(size):
    """A full disk, as near as a test can make one."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", KINDS)
def test_a_full_disk_leaves_nothing(tmp_path, name):
    with pytest.raises(OutputError, match="cannot write: File too large"), room_for(1000):
        write(tmp_path / name, noise(VideoFormat(64, 64)))
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("size", [2000, 200000])
def test_a_full_disk_leaves_no_atomic_file(tmp_path, size):
    with pytest.raises(OutputError, match="File too large"), room_for(1000), AtomicFile(tmp_path / "a") as file:
        file.write(bytes(size))
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("name", KINDS)
def test_a_missing_folder_is_refused_at_open(tmp_path, name):
    with pytest.raises(OutputError, match="does not exist"):
        open_sink(tmp_path / "absent" / name, SMALL)


def test_a_read_only_folder_is_refused_at_open(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError(13, "Permission denied")

    tmp_path.chmod(0o555)
    if os.access(tmp_path, os.W_OK):  # root may write anywhere
        monkeypatch.setattr("pathlib.Path.touch", refuse)
    with pytest.raises(OutputError, match=r"cannot write in the folder .*Permission denied"):
        open_sink(tmp_path / "out.y4m", SMALL)


def test_unknown_extension_folder_and_wrong_frame(tmp_path):
    with pytest.raises(OutputError, match=r"must end in one of \.y4m, \.png, \.mp4"):
        open_sink(tmp_path / "out.txt", SMALL)
    with pytest.raises(OutputError, match="is a folder"):
        open_sink(tmp_path, SMALL, overwrite=True)
    with pytest.raises(OutputError, match="frame 4 does not have the output's format"):
        write(tmp_path / "out.y4m", noise(SMALL) + noise(VideoFormat(2, 2)))
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_recognised_through_links(tmp_path, link):
    (tmp_path / "in").touch()
    link(tmp_path / "in", tmp_path / "out")
    with pytest.raises(OutputError, match="is the input"):
        check_output(tmp_path / "out", True, [tmp_path / "absent", tmp_path / "in"])


def test_overwriting_keeps_a_link_and_the_permissions(tmp_path):
    target = tmp_path / ("x" * 255)
    target.touch(0o600)
    (tmp_path / "link").symlink_to(target)
    with AtomicFile(tmp_path / "link", overwrite=True) as file:
        file.write(b"new")
    assert (tmp_path / "link").is_symlink()
    assert (target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (b"new", 0o600)


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(OutputError, match="appeared"), AtomicFile(tmp_path / "out"):
        (tmp_path / "out").write_bytes(b"other")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"other"]


@pytest.mark.parametrize("name", ["pipe", "pipe.mp4"])
def test_a_fifo_is_written_into(tmp_path, name):
    os.mkfifo(tmp_path / name)
    with open(os.open(tmp_path / name, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(tmp_path / name, [flat(SMALL, value, 128, 128) for value in (50, 100)])
        (tmp_path / "copy").write_bytes(reader.read())
    assert (tmp_path / name).is_fifo()
    assert levels(read_cleanly(tmp_path / "copy")) == [50, 100]


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd"])
def test_an_inherited_file_is_written_onward_and_stays_open(tmp_path, folder):
    frames = noise(SMALL)
    with open(tmp_path / "log", "ab", buffering=0) as file:
        file.write(b"before")
        write(f"{folder}/{file.fileno()}", frames)
        with AtomicFile(f"{folder}/{file.fileno()}") as output:
            assert not output.seekable()
        file.write(b"after")
    assert (tmp_path / "log").read_bytes() == b"before" + write(tmp_path / "a.y4m", frames).read_bytes() + b"after"


def test_a_descriptor_that_cannot_take_video_is_refused(tmp_path):
    (tmp_path / "in").touch()
    with open(tmp_path / "in", "rb") as file, pytest.raises(OutputError, match="not open for writing"):
        open_sink(f"/dev/fd/{file.fileno()}", SMALL)
    with open(tmp_path / "in", "ab") as file, pytest.raises(OutputError, match="is the input"):
        open_sink(f"/dev/fd/{file.fileno()}", SMALL, inputs=[tmp_path / "in"])
    ours, terminal = os.openpty()
    with open(ours), open(terminal), pytest.raises(OutputError, match="is a terminal"):
        open_sink(f"/dev/fd/{terminal}", SMALL)


def test_a_device_is_written_into():
    assert is_pipe_or_device(os.devnull)  # checked first, or a fault here would replace it
    write(os.devnull, noise(SMALL))
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)


def test_a_closed_pipe_is_not_turned_into_an_error_message(monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with suppress(BrokenPipeError), open(writer, "w") as output:
        monkeypatch.setattr(sys, "stdout", output)
        with pytest.raises(BrokenPipeError):
            write("-", noise(SMALL))


def test_standard_output_that_takes_a_little_at_a_time(monkeypatch):
    class Narrow(io.BytesIO):
        def write(self, data):
            return super().write(data[:5])

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Narrow()))
    frames = noise(SMALL, 1)
    write("-", frames)
    assert sys.stdout.buffer.getvalue().endswith(b"C420jpeg\nFRAME\n" + raw(frames))
