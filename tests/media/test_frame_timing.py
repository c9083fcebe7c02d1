from fractions import Fraction

import numpy as np
import pytest

from d2gvcodec.media.timing import Timed, at_constant_rate, choose_rate, refine_rate

NTSC = Fraction(30000, 1001)


def seconds(milliseconds):
    return [None if time is None else Fraction(round(time), 1000) for time in milliseconds]


def place(milliseconds, rate):
    """Which picture each frame shows, and the warnings."""
    messages = []
    pictures = [Timed(index, start, None) for index, start in enumerate(seconds(milliseconds))]
    return list(at_constant_rate(pictures, Fraction(rate), 10, messages.append)), messages


@pytest.mark.parametrize(
    ("milliseconds", "declared", "rate"),
    [
        (np.arange(500) * 1001 / 30, [NTSC], NTSC),
        (np.arange(500) * 40, [50, 25], 25),  # the rate of fields comes first
        (np.arange(500) * 1001 / 30, [1000], NTSC),  # the clock's rate is all that is declared
        ([*range(0, 2000, 100), *range(2000, 2200, 20)], [1000, 14], 50),
        ([0, 1, 2, *range(100, 1000, 100)], [1000], 120),
        ([0, 5000, 10000], [25], Fraction(1, 5)),
        (np.cumsum([3, 2] * 20) * 1001 / 60, [NTSC], Fraction(24000, 1001)),  # pulldown
        ([], [24], 24),
        ([0], [], None),
    ],
)
def test_choice_of_rate(milliseconds, declared, rate):
    assert choose_rate(seconds(milliseconds), [Fraction(rate) for rate in declared]) == rate


@pytest.mark.parametrize(
    ("milliseconds", "last", "rate", "refined"),
    [
        ([0, 3000], 100, Fraction(1, 3), 10),
        ([0, 2000, 4000, 6000], 40, Fraction(1, 2), 25),
        ([0, 2000, 5000, 7000], 2000, Fraction(1, 2), 1),
        ([0, 2000, 4000], 2500, Fraction(1, 2), 2),
        ([0, 2000, 5000, 6520, 8520], 40, Fraction(25, 46), 8),
        ([0, 2000, 4000], 6000, Fraction(1, 2), Fraction(1, 2)),
        (np.arange(100) * 1000 + np.arange(100) % 3 * 70, None, 1, 1),  # a slow camera's jitter
        (np.arange(200) * 200, 1, 5, 5),  # too small a part of the whole to pay for
        ([0, 40, 80], 1, 25, 25),
    ],
)
def test_a_slow_rate_is_raised_only_as_far_as_the_times_need(milliseconds, last, rate, refined):
    assert refine_rate(Fraction(rate), seconds(milliseconds), *seconds([last]), 3600) == refined


def test_jitter_neither_drops_nor_repeats():
    times = np.arange(300) * 40 + np.random.default_rng(0).uniform(-12, 12, 300)
    assert place(times, 25) == (list(range(300)), [])


def test_duration_is_kept_where_frames_come_faster_than_the_rate():
    shown, messages = place(range(0, 2001, 20), 25)
    assert len(shown) == 51 and shown[-1] == 100 and shown == sorted(set(shown))
    assert "variable frame rate" in messages[0]


@pytest.mark.parametrize("milliseconds", [[900, 940, 0, 40], [0, 0, 0, 0], [None] * 4, [0, None, 80, 120]])
def test_no_frame_is_lost_to_a_clock_that_restarts_or_is_missing(milliseconds):
    assert place(milliseconds, 25) == ([0, 1, 2, 3], [])


def test_a_jump_of_the_clock_is_closed():
    shown, (message,) = place([0, 40, 10**9, 10**9 + 40], 25)
    assert shown == [0, 1, 2, 3] and "jumps" in message
