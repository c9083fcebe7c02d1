from fractions import Fraction

import numpy as np
import pytest
from media_support import flat, levels, noise, raw, read, read_cleanly, read_with_warning

from d2gvcodec.errors import InputError, OptionError
from d2gvcodec.media import open_source
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import to_rgb

CLIP = np.random.default_rng(0).integers(0, 256, (3, 5, 7, 3), np.uint8)


@pytest.mark.parametrize("clip", [CLIP, CLIP.astype(np.uint16) * 251], ids=["uint8", "uint16"])
def test_rgb_comes_back_within_one_level(clip):
    frames = read_cleanly(clip, fps=30)
    assert frames[0].format == VideoFormat(7, 5, 30, chroma="444", depth=8 * clip.itemsize, full_range=True, matrix=6)
    assert np.abs(np.array([to_rgb(frame, clip.dtype.type) for frame in frames], int) - clip).max() <= 1


def test_grey_is_exact():
    frames = read_cleanly(list(CLIP[..., 0]), fps=30)
    assert frames[0].format.chroma == "mono"
    assert np.array_equal([frame.to_rgb()[..., 1] for frame in frames], CLIP[..., 0])


def test_a_reused_buffer_gives_different_frames():
    def draw(buffer, wrap):
        for value in (1, 2, 3):
            buffer[:] = value
            yield wrap(buffer)

    for wrap in (np.asarray, lambda plane: Frame((plane,), VideoFormat(2, 2, chroma="mono"))):
        assert levels(read_cleanly(draw(np.zeros((2, 2), np.uint8), wrap), fps=25)) == [1, 2, 3]


def test_frames_keep_their_format():
    frames = noise(VideoFormat(5, 3, Fraction(24), depth=10, siting="left"))
    assert (read_cleanly(frames)[0].format, raw(read_cleanly(frames))) == (frames[0].format, raw(frames))
    assert read_cleanly(frames, fps=50)[0].format.rate == 50


def test_later_frames_take_the_first_format():
    first = flat(VideoFormat(4, 4), 16, 128, 128)
    frames = read_with_warning([first, np.full((6, 8), 255, np.uint8)], "scaled to the first")
    assert raw(frames[1:]) == raw([flat(first.format, 235, 128, 128)])


def test_alpha_and_a_missing_rate_warn():
    assert levels(read_with_warning([np.full((2, 2, 4), 9, np.uint8)] * 2, "alpha", fps=1)) == [9, 9]
    assert read_with_warning(CLIP, "assuming 25")[0].format.rate == 25


@pytest.mark.parametrize(("fps", "rate"), [(29.97, "2997/100"), (30000 / 1001, "30000/1001"), ("24/1", "24")])
def test_fps_is_exact(fps, rate):
    assert read_cleanly(CLIP, fps=fps)[0].format.rate == Fraction(rate)


@pytest.mark.parametrize("fps", [0, -1, float("nan"), float("inf"), "fast", "1/0"])
def test_bad_fps(fps):
    with pytest.raises(OptionError, match="fps must be a positive number"):
        open_source(CLIP, fps=fps)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([], "has no frames"),
        (7, "must be a path or an iterable"),
        (CLIP[0], "put it in a list"),
        (CLIP / 255, "frame 1: is float64; give uint8"),
        (CLIP.transpose(0, 3, 1, 2), r"has the shape \(3, 5, 7\)"),
        ([CLIP[0], "b.png"], "frame 2: has the shape"),
        ([np.zeros((0, 4), np.uint8)], "empty"),
        ([np.broadcast_to(np.uint8(0), (9000, 9000, 3))], "too large"),
        ([Frame((CLIP[0, ..., 0],), VideoFormat(7, 5))], "its format needs"),
        ([flat(VideoFormat(2, 2, chroma="mono", depth=10), 1024)], "more than 10 bits"),
    ],
)
def test_bad_arrays(source, cause):
    with pytest.raises(InputError, match=cause):
        read(source, fps=25)
