"""The output's size, aspect, rate and times, and the order of work."""

import threading
from dataclasses import replace
from fractions import Fraction
from functools import partial

import pytest

from d2gvcodec.decoder.ahead import OneAhead, in_order
from d2gvcodec.decoder.output import plan_output, plan_view, resized
from d2gvcodec.decoder.timeline import Timeline
from d2gvcodec.errors import OptionError
from d2gvcodec.options import parse_bitrate, parse_rate, parse_size
from d2gvcodec.picture import VideoFormat

HD = VideoFormat(1280, 720, aspect=Fraction(1))


@pytest.mark.parametrize(
    ("scale", "size"), [(2.5, (512, 288)), (0.5, (2560, 1440)), (3, (427, 240)), (32, (40, 23)), (1e9, (1, 1))]
)
def test_scale_rounds_each_side_to_the_nearest(scale, size):
    format = resized(HD, scale, None)
    assert (format.width, format.height) == size


def test_the_pictures_shape_is_kept_at_any_size():
    assert resized(HD, None, (640, 720)).aspect == 2
    assert resized(HD, 2.5, None).aspect == 1
    assert resized(VideoFormat(720, 576, aspect=Fraction(64, 45)), None, (1024, 576)).aspect == 1
    assert resized(VideoFormat(720, 576), None, (1024, 576)).aspect is None
    assert resized(replace(HD, aspect=Fraction(2**31 - 1)), None, (1, 720)).aspect == 2**31 - 1


def test_grouping_applies_only_where_both_sides_shrink():
    sizes = [(320, 180), (320, 360), (320, 720), (2560, 1440)]
    assert [plan_view(HD, size=size).least_sigma(0.5) for size in sizes] == [2, 1, 0, 0]


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({}, [0, 1, 2]),
        ({"fps": 50}, [0, 0.5, 1, 1.5, 2, 2]),
        ({"fps": "12.5"}, [0, 2]),
        ({"fps": 0.01}, [0]),
        ({"fps": 50, "skip": 1, "frames": 3}, [0.5, 1, 1.5]),
        ({"skip": 2, "frames": 10**30}, [2]),
    ],
)
def test_the_times_that_are_drawn(options, times):
    assert list(plan_output(HD, 3, **options).times()) == times


def test_a_time_between_gops_belongs_to_both():
    moments = [Timeline([3, 1, 2]).locate(Fraction(quarters, 4)) for quarters in (8, 9, 12, 15, 20)]
    assert moments == [(0, 2, 0), (0, 2.25, 0.25), (1, 0, 0), (1, 0.75, 0.75), (2, 1, 0)]


@pytest.mark.parametrize(
    "options",
    [
        *({"scale": scale} for scale in (0, -1, float("nan"), float("inf"), 1e-300, 0.1, "2", True)),
        *({"size": size} for size in ((0, 4), (16385, 1), (9000, 9000), (2.0, 2), 5, "big")),
        *({"fps": fps} for fps in (0, "1/0", "1e9999999", 1001, float("nan"))),
        {"scale": 2, "size": (2, 2)},
        {"skip": 3},
        {"skip": -1},
        {"frames": 0},
        {"frames": 1.5},
    ],
    ids=str,
)
def test_an_output_that_cannot_be_made_is_refused(options):
    with pytest.raises(OptionError):
        plan_output(HD, 3, **options)


def test_a_very_slow_stream_cannot_ask_for_endless_frames():
    with pytest.raises(OptionError, match="more than 1000 times"):
        plan_output(replace(HD, rate=Fraction(1, 10**9)), 3, fps=25)


def test_option_values_as_people_write_them():
    assert [parse_bitrate(text) for text in ("500k", "1.2M", "64000", "8K", 900)] == [5e5, 1.2e6, 64000, 8000, 900]
    rates = [parse_rate(rate) for rate in ("30000/1001", "30000:1001", 30000 / 1001, "29.97", 29.97)]
    assert rates == [Fraction(30000, 1001)] * 3 + [Fraction(2997, 100)] * 2
    assert parse_size("640X360") == (640, 360)
    for wrong in "", "fast", "-5k", "0", "1kk", "nan", float("inf"), None:
        with pytest.raises(OptionError):
            parse_bitrate(wrong)


def test_jobs_run_together_and_come_back_in_order_within_the_window():
    second_is_done, taken = threading.Event(), []

    def job(number):
        if number == 0:
            assert second_is_done.wait(10)
        second_is_done.set()
        return number

    def jobs():
        for number in range(20):
            taken.append(number)
            yield partial(job, number)

    seen = [(result, len(taken)) for result in in_order(jobs(), threads=2, window=4)]
    assert seen == [(number, min(number + 4, 20)) for number in range(20)]


def test_the_next_item_is_made_before_it_is_asked_for_and_no_more():
    items, made = iter(range(9)), [threading.Event() for _ in range(9)]
    ahead = OneAhead(items, lambda number: made[number].set() or str(number))
    assert next(ahead) == "0"
    assert made[1].wait(10)
    ahead.close()
    assert next(items) == 2


def test_untagged_hd_video_keeps_its_matrix_when_it_is_shrunk():
    assert resized(VideoFormat(1280, 720), 2.5, None).matrix == 1  # BT.709, which players guess at 720p
    assert resized(VideoFormat(1920, 1080), 1.5, None).matrix == 2  # they would still guess right
