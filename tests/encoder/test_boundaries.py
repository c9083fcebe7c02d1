from itertools import count

import numpy as np
import pytest

from d2gvcodec.encoder import boundaries
from d2gvcodec.encoder.settings import Settings
from tests.clips import panning, real_frames, to_frames


def lengths(frames, keyint, **settings):
    return [len(gop) for gop in boundaries.split_into_gops(frames, Settings(keyint, **settings))]


def test_a_steady_shot_is_split_evenly_rather_than_leaving_a_stub():
    assert lengths(to_frames(panning(0, 96, 64, 42)), 20) == [20, 11, 11]


def test_every_frame_comes_back_once_and_in_order():
    frames = to_frames(panning(0, 48, 32, 23))
    for keyint in (1, 2, 7, 100):
        split = list(boundaries.split_into_gops(frames, Settings(keyint)))
        assert [frame for gop in split for frame in gop] == frames
        assert max(map(len, split)) <= keyint


@pytest.mark.parametrize("cut", [1, 9, 19])
def test_a_scene_cut_starts_a_gop(cut):
    assert lengths(to_frames(panning(0, 96, 64, cut) + panning(1, 96, 64, 20 - cut)), 50) == [cut, 20 - cut]


def test_a_flash_and_a_fade_are_not_cuts():
    pictures = panning(0, 96, 64, 20)
    flash = [picture + np.array([60, 0, 0])[:, None, None] * (at == 9) for at, picture in enumerate(pictures)]
    fade = [128 + (picture - 128) * (1 - at / 20) for at, picture in enumerate(pictures)]
    assert lengths(to_frames(flash), 50) == lengths(to_frames(fade), 50) == [20]


def test_a_fast_pan_ends_gops_early():
    assert max(lengths(to_frames(panning(0, 96, 64, 100, speed=8)), 100)) < 60


def test_the_paper_preset_has_fixed_lengths():
    assert lengths(to_frames(panning(0, 48, 32, 7) + panning(1, 48, 32, 6)), 10, preset="paper") == [10, 3]


def test_large_pictures_make_short_gops(monkeypatch):
    monkeypatch.setattr(boundaries, "MOST_BYTES", 5 * 48 * 32 * 3 // 2)
    assert lengths(to_frames(panning(0, 48, 32, 15)), 50) == [5, 5, 5]


def test_only_a_bounded_number_of_frames_is_read_ahead():
    frame, read = to_frames(panning(0, 48, 32, 1))[0], count()
    assert len(next(boundaries.split_into_gops((frame for _ in read), Settings(10)))) == 10
    assert next(read) < 20


def test_the_cuts_of_real_footage_are_found():
    starts = np.cumsum(lengths(real_frames("bikes.mp4", 0, 250), 100))
    assert {30, 76, 137, 187, 242} <= set(starts.tolist())
