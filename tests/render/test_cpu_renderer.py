from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from render_cases import FORMATS, FRAMES, TIMES, covering_scene, name_of, scene_of

from d2gvcodec.errors import StreamError
from d2gvcodec.native import library
from d2gvcodec.picture import VideoFormat
from d2gvcodec.render.cpu import CpuRenderer
from d2gvcodec.render.gpu.self_check import largest_difference
from d2gvcodec.render.interface import MOST_OVERDRAW
from d2gvcodec.render.packed import MOST_KEYFRAMES
from d2gvcodec.render.reference import ReferenceRenderer
from d2gvcodec.scene.quantiser import LONGEST_GOP
from d2gvcodec.scene.sheet import Sheet
from tests.scenes import random_scene


@pytest.fixture(params=library.available())
def renderer(request):
    return CpuRenderer(library.available()[request.param])


@cache
def expected(seed, format, time):
    return ReferenceRenderer().prepare(scene_of(seed), format).paint(time)


@pytest.mark.parametrize("format", FORMATS, ids=name_of)
def test_pictures_are_within_a_level_of_the_reference(renderer, format):
    for seed, time in enumerate(TIMES):
        assert (
            largest_difference(renderer.prepare(scene_of(seed), format).paint(time), expected(seed, format, time)) <= 1
        )


@pytest.mark.parametrize("format", [VideoFormat(1100, 250), VideoFormat(900, 204)], ids=name_of)
def test_bands_meet_without_seams(renderer, format):
    scene = random_scene(2, 1100, 250, 2, 300)
    drawn, wanted = (each.prepare(scene, format).paint(0) for each in (renderer, ReferenceRenderer()))
    assert largest_difference(drawn, wanted) <= 1


def test_threads_do_not_change_pictures(renderer):
    painter = renderer.prepare(scene_of(1, 600), FORMATS[0])
    times = list(range(FRAMES)) * 4
    with ThreadPoolExecutor(4) as pool:
        assert max(map(largest_difference, pool.map(painter.paint, times), map(painter.paint, times))) == 0


def test_a_plane_that_is_kept_is_not_drawn_over(renderer):
    painter = renderer.prepare(scene_of(0), FORMATS[0])
    row = painter.paint(0).planes[0][20]
    before = row.copy()
    assert all((painter.paint(time).planes[0][20] != before).any() for time in range(3, FRAMES))
    assert np.array_equal(row, before)


def test_the_area_limit_is_kept(renderer):
    format = VideoFormat(8, 8)
    assert (renderer.prepare(covering_scene(MOST_OVERDRAW), format).paint(0).planes[0] == 100).all()
    with pytest.raises(StreamError, match="cover the picture"):
        renderer.prepare(covering_scene(MOST_OVERDRAW + 1), format).paint(0)


def test_a_blend_has_room_for_the_longest_gop():
    sheet = Sheet(0, LONGEST_GOP, 16, 0, 0, 2, 2)
    assert max(np.count_nonzero(sheet.weights_at(frame + 0.5)) for frame in range(LONGEST_GOP)) <= MOST_KEYFRAMES
