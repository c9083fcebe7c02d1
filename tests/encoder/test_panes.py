"""Rectangles that hide what moves behind them: finding them, and streams that have them."""

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.encoder.cutouts import cut_out
from d2gvcodec.encoder.rectangles import find_rectangles
from d2gvcodec.scene.panes import Pane
from tests.clips import panning, to_frames
from tests.streams import reader_of

WIDTH, HEIGHT, FRAMES = 160, 96, 16
BOX = (22, 30, 131, 77)


def captioned(first=0, end=FRAMES):
    left, top, right, bottom = BOX
    frames = to_frames(panning(0, WIDTH, HEIGHT, FRAMES, speed=2))
    for frame in frames[first:end]:
        frame.planes[0][top:bottom, left:right] = 0
    return frames


def luma_of(path, **options):
    with d2gvcodec.open(path, **options) as video:
        return np.stack([frame.planes[0] for frame in video.frames()]).astype(float)


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("panes"), captioned(4, FRAMES)
    pictures = b"".join(b"FRAME\n" + b"".join(plane.tobytes() for plane in frame.planes) for frame in frames)
    (folder / "in.y4m").write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 C420jpeg\n".encode() + pictures)
    d2gvcodec.encode(folder / "in.y4m", folder / "out.d2gv", crf=24, preset="fast", threads=1)
    return folder / "out.d2gv", np.stack([frame.planes[0] for frame in frames])


@pytest.mark.parametrize("span", [(0, FRAMES), (4, FRAMES), (0, 13)])
def test_a_caption_is_found_to_the_pixel_and_the_frame(span):
    assert find_rectangles(captioned(*span)) == [Pane(*BOX, *span)]


def test_plain_footage_and_a_flash_have_no_panes():
    assert find_rectangles(captioned(0, 0)) == find_rectangles(captioned(5, 7)) == []


def test_what_a_caption_hides_leaves_no_edge_in_the_ground():
    ground, caption = cut_out(captioned(), [Pane(*BOX, 0, FRAMES)])
    left, top, right, bottom = BOX
    assert ground.frames[0].planes[0][top:bottom, left:right].min() > 30
    assert caption.frames[0].planes[0].max() == 0


def test_a_caption_has_clean_sides_in_every_cut(encoded):
    path, source = encoded
    left, top, right, bottom = BOX
    assert reader_of(path.read_bytes()).header.codings[-1].syntax == 3
    errors = []
    for keep in (0.3, 0.6, 1.0):
        luma = luma_of(path, keep=keep)
        assert luma[4:, top:bottom, left:right].max() <= 4
        errors.append(np.square(luma - source).mean())
    assert errors == sorted(errors, reverse=True) and errors[-1] < 255**2 / 10**3.3


def test_a_cut_file_keeps_its_panes(encoded, tmp_path):
    d2gvcodec.cut(encoded[0], tmp_path / "cut.d2gv", keep=0.5)
    assert np.array_equal(luma_of(tmp_path / "cut.d2gv"), luma_of(encoded[0], keep=0.5))


def test_a_bitrate_is_met_with_panes(encoded, tmp_path):
    wanted = encoded[0].stat().st_size * 2 // 3
    bitrate = wanted * 8 * 25 / FRAMES
    d2gvcodec.encode(encoded[0].with_name("in.y4m"), tmp_path / "out.d2gv", bitrate=bitrate, preset="fast", threads=1)
    assert 0.9 * wanted <= (tmp_path / "out.d2gv").stat().st_size <= wanted
    assert np.square(luma_of(tmp_path / "out.d2gv") - encoded[1]).mean() < 255**2 / 10**2.9
