"""The codec's promises, held on a short piece of real video."""

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.files import open_bytes
from d2gvcodec.picture.convert import resize
from tests.clips import real_frames


def luma_psnr(frames, wanted):
    errors = [np.square(a.planes[0] - b.planes[0].astype(float)).mean() for a, b in zip(frames, wanted, strict=True)]
    return 10 * np.log10(255**2 / np.mean(errors))


def decode(path, scale=1, **cut):
    with d2gvcodec.open(path, **cut) as video:
        return [video.frame(index, scale=scale) for index in range(len(video))]


@pytest.fixture(scope="module")
def camel(tmp_path_factory):
    frames = [resize(frame, 480, 272) for frame in real_frames("camel.mkv", 10, 8)]
    path = tmp_path_factory.mktemp("camel") / "camel.d2gv"
    d2gvcodec.encode(frames, path, fps=24, crf=26, threads=1)
    return frames, path


def test_quality_never_falls_as_the_prefix_grows(camel):
    frames, path = camel
    source = open_bytes(path)
    ends = [layer.end for layer in StreamReader(source).layers]
    source.close()
    qualities = [luma_psnr(decode(path, max_bytes=end), frames) for end in ends]
    assert len(ends) > 10
    assert (np.diff(qualities) > 0).all()


@pytest.mark.parametrize(("scale", "margin"), [(1.6, 1.5), (2.5, 1.5), (4, 1.5), (8, 2.5)])
def test_a_small_picture_is_close_to_a_shrunk_one(camel, scale, margin):
    frames, path = camel
    small = decode(path, scale)
    size = small[0].format.width, small[0].format.height
    wanted, shrunk = ([resize(frame, *size) for frame in clip] for clip in (frames, decode(path)))
    assert luma_psnr(small, wanted) > luma_psnr(shrunk, wanted) - margin


def test_no_frame_is_far_from_its_neighbour(camel):
    frames, path = camel
    qualities = [luma_psnr([ours], [source]) for ours, source in zip(decode(path), frames, strict=True)]
    assert np.abs(np.diff(qualities)).max() < 2
