import os
import select
import socket
import struct
import sys
import zlib
from fractions import Fraction

import av
import numpy as np
import pytest
from media_support import (
    H264,
    SMALL,
    ffmpeg,
    ffmpeg_raw,
    flat,
    greys,
    levels,
    lossless,
    noise,
    pattern_video,
    pipe_in,
    raw,
    read,
    read_cleanly,
    read_with_warning,
    write,
)
from PIL import Image, ImageOps

from d2gvcodec.errors import InputError
from d2gvcodec.media import container_source, open_source, pyav
from d2gvcodec.media.av_frames import pixel_format_name
from d2gvcodec.picture import VideoFormat


def rgb_noise(*shape):
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8)


def difference(frame, rgb):
    return np.abs(frame.to_rgb().astype(int) - rgb).max()


@pytest.fixture(scope="module")
def mp4(tmp_path_factory):
    return pattern_video(tmp_path_factory.mktemp("shared") / "clip.mp4", H264)


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("a.mp4", H264, "30000/1001"),
        ("a.mkv", H264, "24000/1001"),
        ("a.ts", H264, "30000/1001"),
        ("a.avi", H264, "25"),
        ("a.flv", H264, "30"),
        ("a.h264", H264, "50"),
        ("a.webm", "-c:v libvpx-vp9 -pix_fmt yuv420p", "60"),
        ("a.mov", "-c:v libx265 -pix_fmt yuv420p -x265-params log-level=none", "1/2"),
        ("b.avi", "-c:v mpeg4 -bf 2", "15"),
        ("a.mpg", "-c:v mpeg2video -bf 2", "25"),
        ("a.m2v", "-c:v mpeg2video -bf 2", "30000/1001"),
        ("a.wmv", "", "25"),
        ("a.ogv", "-pix_fmt yuv420p", "25"),
    ],
)
def test_ordinary_video_gives_every_frame_at_its_exact_rate(tmp_path, name, options, rate):
    path = pattern_video(tmp_path / name, options, rate=rate, frames=12)
    expected = np.frombuffer(ffmpeg("-i", path, "-vsync", "passthrough", "-f", "rawvideo", "-"), np.uint8)
    frames = read_cleanly(path.rename(tmp_path / "misnamed.png"))
    assert (len(frames), frames[0].format.rate) == (12, Fraction(rate))
    assert np.abs(np.frombuffer(raw(frames), np.uint8).astype(int) - expected).max() <= 2


@pytest.mark.parametrize(
    ("stored", "planar"),
    [
        ("yuv420p", "yuv420p"),
        ("nv12", "yuv420p"),
        ("uyvy422", "yuv422p"),
        ("yuv411p", "yuv411p"),
        ("yuv422p10be", "yuv422p10le"),
        ("yuva444p", "yuv444p"),
        ("gray", "gray"),
        ("gray16be", "gray16le"),
        ("ya8", "gray"),
        ("monob", "gray"),
    ],
)
def test_samples_are_exact_in_any_layout(tmp_path, stored, planar):
    path = pattern_video(tmp_path / "a.nut", f"-c:v rawvideo -pix_fmt {stored}", size="36x17", frames=2)
    frames = read_cleanly(path)
    assert pixel_format_name(frames[0].format) == planar
    assert raw(frames) == ffmpeg_raw(path, planar)


@pytest.mark.parametrize(("stored", "chroma"), [("yuv410p", "420"), ("yuv440p", "444")])
def test_rare_samplings_take_the_next_finer_one(tmp_path, stored, chroma):
    path = pattern_video(tmp_path / "a.nut", f"-c:v rawvideo -pix_fmt {stored}", frames=1)
    (frame,) = read_cleanly(path)
    assert frame.format.chroma == chroma
    assert frame.planes[0].tobytes() == ffmpeg_raw(path, stored)[: 48 * 32]


def test_odd_420_size(tmp_path):
    frames = noise(VideoFormat(33, 17))
    assert raw(read_cleanly(lossless(tmp_path / "a.mkv", frames, codec="ffv1"))) == raw(frames)


@pytest.mark.parametrize(("location", "siting"), [("left", "left"), ("center", "centre"), ("topleft", "topleft")])
def test_siting_and_aspect_are_kept(tmp_path, location, siting):
    path = pattern_video(tmp_path / "a.mp4", f"{H264} -chroma_sample_location {location} -vf setsar=4/3")
    format = read_cleanly(path)[0].format
    assert (format.siting, format.aspect) == (siting, Fraction(4, 3))
    assert av.logging.get_level() is None


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
def test_phone_video_comes_back_upright(tmp_path, degrees, mirrored):
    def prepare(stream):
        stream.set_display_rotation(degrees, hflip=mirrored)
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    stored = noise(SMALL, 2)
    frames = read_cleanly(lossless(tmp_path / "a.mp4", stored, prepare=prepare))
    for plane, source in zip(frames[1].planes, stored[1].planes, strict=True):
        assert np.array_equal(plane, np.rot90(source, degrees // 90)[:, :: -1 if mirrored else 1])
    assert frames[1].format.aspect == (Fraction(1, 2) if degrees % 180 else 2)


def test_rotated_422_keeps_its_colour(tmp_path):
    stored = [flat(VideoFormat(32, 16, chroma="422"), 90, 60, 200)]
    (frame,) = read_cleanly(lossless(tmp_path / "a.mp4", stored, prepare=lambda s: s.set_display_rotation(90)))
    assert raw([frame]) == raw([flat(VideoFormat(16, 32, chroma="444"), 90, 60, 200)])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_photo_follows_its_exif_orientation(tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(rgb_noise(8, 16)).save(tmp_path / "a.jpg", exif=exif)
    with Image.open(tmp_path / "a.jpg") as image:
        upright = np.asarray(ImageOps.exif_transpose(image))
    assert difference(read_cleanly(tmp_path / "a.jpg")[0], upright[..., None]) <= 2


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_variable_rate_keeps_every_frame_at_its_time(tmp_path, name):
    times = [0, 40, 80, 200, 240, 440, 480, 520]
    path = lossless(tmp_path / name, greys(range(20, 28)), times)
    frames = read_with_warning(path, "variable frame rate")
    assert frames[0].format.rate == 25
    assert levels(frames) == [20, 21, 22, 22, 22, 23, 24, 24, 24, 24, 24, 25, 26, 27]
    assert levels(read_cleanly(path, fps=10)) == list(range(20, 28))


@pytest.mark.parametrize(
    ("matrix", "primaries", "transfer", "range_name", "codes"),
    [
        ("bt470bg", "bt470bg", "smpte170m", "tv", (5, 5, 6)),
        ("bt709", "bt709", "bt709", "tv", (1, 1, 1)),
        ("bt709", "bt709", "bt709", "pc", (1, 1, 1)),
        ("bt2020nc", "bt2020", "smpte2084", "tv", (9, 9, 16)),
        ("bt2020nc", "bt2020", "arib-std-b67", "pc", (9, 9, 18)),
    ],
)
def test_colour_tags_are_kept_and_used(tmp_path, matrix, primaries, transfer, range_name, codes):
    Image.new("RGB", (32, 16), (200, 60, 30)).save(tmp_path / "a.png")
    options = (
        f"-vf scale=out_color_matrix={matrix.removesuffix('nc')}:out_range={range_name} -c:v libx264 -qp 0 "
        f"-pix_fmt yuv420p{'10le' * (primaries == 'bt2020')} -colorspace {matrix} -color_primaries {primaries} "
        f"-color_trc {transfer} -color_range {range_name}"
    )
    ffmpeg("-i", tmp_path / "a.png", *options.split(), tmp_path / "a.mp4")
    (frame,) = read_cleanly(tmp_path / "a.mp4")
    assert (frame.format.matrix, frame.format.primaries, frame.format.transfer) == codes
    assert frame.format.full_range is (range_name == "pc")
    assert difference(frame, (200, 60, 30)) <= 2


@pytest.mark.parametrize(
    ("name", "options", "depth"),
    [
        ("a.png", "-pix_fmt rgb24", 8),
        ("a.png", "-pix_fmt rgba", 8),
        ("a.png", "-pix_fmt pal8", 8),
        ("a.png", "-pix_fmt rgb48be", 16),
        ("a.gif", "", 8),
        ("a.bmp", "", 8),
        ("a.tiff", "", 8),
        ("a.avi", "-c:v rawvideo -pix_fmt bgr24", 8),
        ("a.mkv", "-c:v libx264rgb", 8),
        ("a.mkv", "-c:v ffv1 -pix_fmt gbrp10le", 10),
    ],
)
def test_rgb_and_palette_sources_record_their_matrix(tmp_path, name, options, depth):
    path = pattern_video(tmp_path / name, options, size="35x17", frames=1)
    (frame,) = read_cleanly(path)
    assert (frame.format.chroma, frame.format.matrix, frame.format.depth) == ("444", 6, depth)
    assert difference(frame, np.frombuffer(ffmpeg_raw(path, "rgb24"), np.uint8).reshape(17, 35, 3)) <= 1


def test_grey_picture_is_full_range_mono(tmp_path):
    Image.fromarray(rgb_noise(5, 7)).save(tmp_path / "a.png")
    (frame,) = read_cleanly(tmp_path / "a.png")
    assert frame.format.chroma == "mono"
    assert difference(frame, rgb_noise(5, 7)[..., None]) == 0


def test_transparency_is_left_out(tmp_path):
    Image.fromarray(rgb_noise(5, 7, 4)).save(tmp_path / "a.png")
    assert difference(read_with_warning(tmp_path / "a.png", "alpha")[0], rgb_noise(5, 7, 4)[..., :3]) <= 1


def test_gif_keeps_its_delays(tmp_path):
    first, *rest = (Image.new("RGB", (8, 8), (value,) * 3) for value in (10, 20, 30, 40))
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=[100, 300, 100, 200], loop=0)
    frames = read_with_warning(tmp_path / "a.gif", "variable frame rate")
    assert (frames[0].format.rate, levels(frames)) == (10, [10, 20, 20, 20, 30, 40, 40])


@pytest.mark.parametrize(("pattern", "start"), [("%05d.jpg", 0), ("%05d.jpg", 1), ("100%% %d.png", 9), ("%d.tga", 1)])
def test_numbered_pictures(tmp_path, pattern, start):
    for index in range(3):
        Image.new("RGB", (16, 16), (50 * index,) * 3).save(tmp_path / (pattern % (start + index)))
    (tmp_path / "007.jpg").write_bytes(b"not of the sequence")
    assert levels(read_with_warning(tmp_path / pattern, "assuming 25")) == [0, 50, 100]
    assert read_cleanly(tmp_path / pattern, fps=24)[0].format.rate == 24


@pytest.mark.parametrize("size", ["48x32", "320x240"])
def test_bare_jpeg_stream_warns_that_its_rate_is_assumed(tmp_path, size):
    assert len(read_with_warning(pattern_video(tmp_path / "a.mjpeg", size=size), "assuming 25")) == 4


def test_numbered_pictures_with_a_gap_or_a_bad_file(tmp_path):
    with pytest.raises(InputError, match="fits it as a pattern"):
        open_source(tmp_path / "%d.png")
    for number in (1, 3):
        Image.new("L", (4, 4), number).save(tmp_path / f"{number}.png")
    assert levels(read_with_warning(tmp_path / "%d.png", "the first at 2", fps=25)) == [1, 3]
    (tmp_path / "2.png").touch()
    with pytest.raises(InputError, match=r"2\.png: is empty"):
        read(tmp_path / "%d.png")


@pytest.mark.parametrize("extension", ["h264", "ts"])
def test_size_change_is_scaled_to_the_first(tmp_path, extension):
    first = lossless(tmp_path / f"a.{extension}", greys([50, 60, 70]))
    second = lossless(tmp_path / f"b.{extension}", greys([80, 90, 100], VideoFormat(64, 48)))
    (tmp_path / "joined").write_bytes(first.read_bytes() + second.read_bytes())
    frames, messages = read(tmp_path / "joined")
    assert raw(frames) == raw(greys(range(50, 101, 10)))
    assert sum("scaled to the first, 32x16" in message for message in messages) == 1


def test_cover_art_before_the_video(tmp_path, mp4):
    Image.new("RGB", (200, 200)).save(tmp_path / "cover.png")
    options = "-map 0 -map 1 -c copy -disposition:0 attached_pic"
    ffmpeg("-i", tmp_path / "cover.png", "-i", mp4, *options.split(), tmp_path / "a.mp4")
    assert raw(read_cleanly(tmp_path / "a.mp4")) == raw(read_cleanly(mp4))


def test_unmarked_still_before_the_video(tmp_path, mp4):
    Image.new("RGB", (200, 200)).save(tmp_path / "cover.jpg")
    for name in ("a.mov", "a.mkv"):
        ffmpeg("-i", tmp_path / "cover.jpg", "-i", mp4, "-map", "0", "-map", "1", "-c", "copy", tmp_path / name)
        assert raw(read_with_warning(tmp_path / name, "other video streams")) == raw(read_cleanly(mp4))


@pytest.mark.parametrize("pictures", [1, 2])
@pytest.mark.parametrize("video_disposition", ["default", "0"])
def test_thumbnails_in_a_track_of_their_own_are_not_the_video(tmp_path, pictures, video_disposition):
    frames = greys(range(20, 70))
    thumbnails = lossless(tmp_path / "t.mkv", greys([200] * pictures, VideoFormat(64, 48)))
    options = f"-map 0 -map 1 -c copy -disposition:0 default -disposition:1 {video_disposition}"
    ffmpeg("-i", thumbnails, "-i", lossless(tmp_path / "v.mkv", frames), *options.split(), tmp_path / "a.mkv")
    assert raw(read_with_warning(tmp_path / "a.mkv", "other video streams")) == raw(frames)


def test_a_cover_does_not_stand_in_for_video_that_cannot_be_decoded(tmp_path, mp4):
    Image.new("RGB", (200, 200)).save(tmp_path / "cover.jpg")
    ffmpeg("-i", tmp_path / "cover.jpg", "-i", mp4, "-map", "0", "-map", "1", "-c", "copy", tmp_path / "a.mov")
    (tmp_path / "a.mov").write_bytes((tmp_path / "a.mov").read_bytes().replace(b"avc1", b"brxq"))
    with pytest.raises(InputError, match=r"cannot decode \(brxq\)"):
        open_source(tmp_path / "a.mov")


def test_webm_alpha_layer_is_left_out_with_a_warning(tmp_path):
    assert len(read_with_warning(pattern_video(tmp_path / "a.webm", "-pix_fmt yuva420p"), "alpha")) == 4


def test_animated_webp_is_read_or_named(tmp_path):
    first, *rest = (Image.new("RGB", (16, 16), (value,) * 3) for value in (10, 20, 30))
    first.save(tmp_path / "a.webp", save_all=True, append_images=rest, duration=100, lossless=True)
    if "webp_anim" in av.codecs_available:
        frames = read_cleanly(tmp_path / "a.webp")
        assert (levels(frames), frames[0].format.rate) == ([10, 20, 30], 10)
    else:
        with pytest.raises(InputError, match=r"animated WebP.*PyAV 19"):
            open_source(tmp_path / "a.webp")


@pytest.mark.parametrize(
    ("head", "words"),
    [
        (b"\0\0\0\x0cJXL \r\n\x87\n", "JPEG XL"),
        (b'<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg"/>', "SVG"),
        (b"%PDF-1.7\n", "PDF"),
        (b"II*\0\x10\0\0\0CR\2\0", "raw photograph"),
        (b"PK\3\4", "archive"),
        (b"D2GV\1", "d2gv stream already"),
    ],
)
def test_a_format_that_cannot_be_read_is_named(tmp_path, head, words):
    (tmp_path / "a").write_bytes(head + bytes(200))
    with pytest.raises(InputError, match=words):
        open_source(tmp_path / "a")


@pytest.mark.parametrize("extension", ["mp4", "mkv", "ts"])
def test_no_descriptor_is_handed_to_ffmpeg_on_windows(tmp_path, monkeypatch, extension):
    def open_file_object(file, *arguments, **options):
        assert "fd" not in options["container_options"] and hasattr(file, "fileno")
        return real_open(file, *arguments, **options)

    real_open = av.open
    monkeypatch.setattr(av, "open", open_file_object)
    monkeypatch.setattr(pyav, "SHARES_DESCRIPTORS", False)
    values = list(range(50, 150, 10))
    assert levels(read_cleanly(write(tmp_path / f"a.{extension}", greys(values)))) == values


def test_other_audio_and_subtitles_give_one_warning(tmp_path, mp4):
    (tmp_path / "a.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\nHello\n")
    inputs = ["-f", "lavfi", "-i", "sine=d=1", "-i", tmp_path / "a.srt", "-i", mp4]
    ffmpeg(*inputs, "-map", "0", "-map", "0", "-map", "1", "-map", "2", "-c", "copy", tmp_path / "a.mkv")
    assert raw(read_with_warning(tmp_path / "a.mkv", "audio tracks and subtitles are left out")) == raw(
        read_cleanly(mp4)
    )


def test_audio_with_cover_art_is_not_video(tmp_path):
    Image.new("RGB", (16, 16)).save(tmp_path / "cover.png")
    inputs = ["-f", "lavfi", "-i", "sine=d=0.2", "-i", tmp_path / "cover.png"]
    ffmpeg(*inputs, "-map", "0", "-map", "1", "-c:v", "copy", tmp_path / "a.mp3")
    with pytest.raises(InputError, match="has audio but no video"):
        open_source(tmp_path / "a.mp3")


@pytest.mark.parametrize("claimed", [0, 2, 1000])
def test_frame_count_is_not_believed(tmp_path, claimed):
    data = bytearray(pattern_video(tmp_path / "a.ivf", "-c:v libvpx", frames=5).read_bytes())
    data[24:28] = struct.pack("<I", claimed)
    (tmp_path / "a.ivf").write_bytes(data)
    assert len(read_cleanly(tmp_path / "a.ivf")) == 5


def test_metadata_that_is_not_utf8(tmp_path, mp4):
    ffmpeg("-i", mp4, "-c", "copy", "-metadata", "title=????", "-metadata:s", "title=????", tmp_path / "a.mkv")
    (tmp_path / "a.mkv").write_bytes((tmp_path / "a.mkv").read_bytes().replace(b"????", b"\xe9\xff\xfe\xe9"))
    assert raw(read_cleanly(tmp_path / "a.mkv")) == raw(read_cleanly(mp4))


def test_interlaced_video_warns_once(tmp_path):
    assert len(read_with_warning(pattern_video(tmp_path / "a.mp4", f"{H264} -flags +ildct"), "deinterlace")) == 4


@pytest.mark.parametrize(
    "name", ["12:30.mp4", "pipe:0", "a b.mp4", "100%.mp4", "%05d.png", "-i.mp4", "видео 动画.mp4", os.fsdecode(b"\xe9")]
)
def test_any_name_is_a_file_name(tmp_path, monkeypatch, mp4, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(mp4.read_bytes())
    assert raw(read_cleanly(name)) == raw(read_cleanly(mp4))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n"),
        ("a.ffconcat", "ffconcat version 1.0\nfile {address}\n"),
        ("a.mp4", "ffconcat version 1.0\nfile beside.mp4\n"),
        ("{address}", None),
    ],
)
@pytest.mark.parametrize("shares_descriptors", [True, False])
def test_nothing_but_the_named_file_is_opened(tmp_path, monkeypatch, mp4, name, content, shares_descriptors):
    monkeypatch.setattr(pyav, "SHARES_DESCRIPTORS", shares_descriptors)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beside.mp4").write_bytes(mp4.read_bytes())
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        if content:
            (tmp_path / name).write_text(content.format(address=address))
        with pytest.raises(InputError, match="is a playlist" if content else "addresses are not read"):
            open_source(name.format(address=address))
        assert select.select([server], [], [], 0)[0] == []


@pytest.mark.parametrize("extension", ["mp4", "ts"])
def test_container_through_a_pipe(tmp_path, monkeypatch, extension):
    monkeypatch.setattr(container_source, "_BYTES_TO_RECOGNISE", 6000)
    frames = noise(SMALL, 20)
    data = lossless(tmp_path / f"a.{extension}", frames).read_bytes()
    assert len(data) > 12000
    assert raw(read_cleanly(pipe_in(monkeypatch, data))) == raw(frames)


def test_a_long_pipe_of_something_else_is_refused_early(monkeypatch):
    monkeypatch.setattr(container_source, "_BYTES_TO_RECOGNISE", 6000)
    with pytest.raises(InputError, match="standard input: is text"):
        open_source(pipe_in(monkeypatch, b"y\n" * 50000, step=1000))
    assert len(sys.stdin.buffer.read()) > 90000


def test_recording_cut_short_keeps_its_whole_frames(tmp_path):
    frames = noise(SMALL, 10)
    ffmpeg("-i", lossless(tmp_path / "a.mp4", frames), "-c", "copy", "-movflags", "faststart", tmp_path / "b.mp4")
    for name in ("a.mp4", "b.mp4"):
        os.truncate(tmp_path / name, (tmp_path / name).stat().st_size - 1500)
    kept = read_with_warning(tmp_path / "b.mp4", "damaged or cut short")
    assert raw(kept) == raw(frames[:8])
    with pytest.raises(InputError, match="cut short or still being written"):
        open_source(tmp_path / "a.mp4")


@pytest.mark.parametrize(("width", "height"), [(16385, 1), (12000, 12000)])
def test_picture_beyond_the_limits_is_refused(tmp_path, width, height):
    data = bytearray(write(tmp_path / "a.png", greys([50])).read_bytes())
    data[16:24] = struct.pack(">II", width, height)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(InputError, match="67108864 pixels"):
        open_source(tmp_path / "a.png")
