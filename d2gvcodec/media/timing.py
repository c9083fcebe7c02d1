"""From timestamps to a constant frame rate. Times are in seconds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import Generic, NamedTuple, TypeVar

from d2gvcodec.media.source import bounded

Picture = TypeVar("Picture")

_COMMON_RATES = [Fraction(rate * 1000, base) for rate in (24, 30, 48, 60, 120) for base in (1000, 1001)]
_JITTER = 0.25  # frames; how far from its slot a timestamp at a constant rate may lie
_RATE_TOLERANCE = 0.02  # a measured rate this near to a declared or common one is taken to be that one
_HIGHEST_BURST_RATE = 120  # frames a second; a few frames that come faster must not multiply all the others
_SLACK = 0.75  # frames; above a half, so that jitter does not drop one frame and then repeat the next
_PULLDOWN_RATES = {Fraction(rate * 1000, base): Fraction(24000, base) for rate in (30, 60) for base in (1000, 1001)}
_FILM_PICTURES = 8  # the fewest that tell pulldown from jitter
_SLOW_RATE = 10  # frames a second; below it, the rounding of a picture's time to whole frames can be seen
_FINEST_SLOW_RATE = 30  # frames a second; the most that a slow rate is raised to
_MOST_SPLITS = 100  # of one slow frame
_PRICE_OF_EXACTNESS = 3  # times the frames that would do; paid for exact times, or else for a whole rate
_UNSEEN, _TOLERABLE = Fraction(1, 20), Fraction(1, 4)  # seconds that a picture may be early or late


class Timed(NamedTuple, Generic[Picture]):
    picture: Picture
    start: Fraction | None
    duration: Fraction | None


def choose_rate(times: Iterable[Fraction], declared: Sequence[Fraction]) -> Fraction | None:
    """A declared rate where the times bear it out, or else the rate of the video's faster stretches."""
    ordered = sorted(set(times))
    gaps = sorted(later - earlier for earlier, later in pairwise(ordered))
    for rate in declared:
        if all(abs((time - ordered[0]) * rate - index) < _JITTER for index, time in enumerate(ordered)):
            return rate
    if not gaps:
        return None
    if film := _film_rate(ordered, declared):
        return film
    short = gaps[len(gaps) // 10]
    usual = [gap for gap in gaps if short / 2 < gap < short * Fraction(3, 2)]
    measured = len(usual) / sum(usual, Fraction(0))
    measured = min(measured, max(Fraction(_HIGHEST_BURST_RATE), 1 / gaps[len(gaps) // 2]))
    for candidates in (declared[:1], [*_COMMON_RATES, Fraction(max(round(measured), 1))]):
        nearest = min(candidates, key=lambda rate: abs(rate - measured), default=0)
        if abs(nearest / measured - 1) < _RATE_TOLERANCE:
            return Fraction(nearest)
    return bounded(1 / (1 / measured).limit_denominator(10000))


def _film_rate(times: Sequence[Fraction], declared: Sequence[Fraction]) -> Fraction | None:
    """The rate of film whose pictures are shown for two and for three fields in turn."""
    for film in (_PULLDOWN_RATES[rate] for rate in declared if rate in _PULLDOWN_RATES):
        # A bare stream's pictures are not in the order of showing, so the pattern is not asked for, only its pace.
        if len(times) >= _FILM_PICTURES and all(
            abs((time - times[0]) * film - index) < _SLACK for index, time in enumerate(times)
        ):
            return film
    return None


def refine_rate(rate: Fraction, times: Sequence[Fraction], last: Fraction | None, longest_gap: int) -> Fraction:
    """A slow rate, raised until each picture ends on time. `last` is the last picture's duration."""
    if rate >= _SLOW_RATE or len(times) < 2:
        return rate
    ordered = [Timed(None, time, last) for time in sorted(set(times))]
    durations = [duration for _, duration, _ in _with_durations(ordered, 1 / rate, longest_gap, lambda message: None)]
    # Every added frame has to be encoded, so a long video and a long picture may be further off.
    tolerance = max(_UNSEEN, min(sum(durations, Fraction(0)) / 100, _TOLERABLE), 1 / rate / 50)
    multiples = [rate * splits for splits in range(1, min(ceil(_FINEST_SLOW_RATE / rate), _MOST_SPLITS) + 1)]
    whole = [Fraction(count) for count in range(ceil(rate), _FINEST_SLOW_RATE + 1)]
    errors = {finer: _worst_error(durations, finer) for finer in sorted({*multiples, *whole})}
    enough = [finer for finer, error in errors.items() if error <= tolerance] or multiples[-1:]
    if enough[0] == rate:
        return rate
    near = [finer for finer in enough if finer <= _PRICE_OF_EXACTNESS * enough[0]]
    return bounded(min(near, key=lambda finer: (errors[finer] > 0, finer.denominator > 1, finer)))


def _worst_error(durations: Sequence[Fraction], rate: Fraction) -> Fraction:
    """The most seconds by which the end of a picture is moved."""
    owed = worst = Fraction(0)
    for number, duration in enumerate(durations, 1):
        owed += duration * rate
        owed -= _copies(owed, is_last=number == len(durations))
        worst = max(worst, abs(owed))
    return worst / rate


def _copies(owed: Fraction, is_last: bool) -> int:
    return 1 if abs(owed - 1) < _SLACK else max(round(owed), int(is_last))


def at_constant_rate(
    pictures: Iterable[Timed[Picture]], rate: Fraction, longest_gap: int, warn_once: Callable[[str], None]
) -> Iterator[Picture]:
    """Repeats or drops pictures so that each is shown when it was meant to be."""
    owed = Fraction(0)  # frames by which the output is behind the source
    for picture, duration, is_last in _with_durations(pictures, 1 / rate, longest_gap, warn_once):
        owed += duration * rate
        copies = _copies(owed, is_last)
        if copies != 1:
            warn_once(
                f"has a variable frame rate; frames are repeated or dropped to make it {float(rate):.5g} a second"
            )
        owed -= copies
        for _ in range(copies):
            yield picture


def _with_durations(
    pictures: Iterable[Timed[Picture]], usual: Fraction, longest_gap: int, warn_once: Callable[[str], None]
) -> Iterator[tuple[Picture, Fraction, bool]]:
    """Each picture, how long it stays, and whether it is the last."""
    held: Timed[Picture] | None = None
    for following in pictures:
        if held is not None:
            gap = usual if held.start is None or following.start is None else following.start - held.start
            if gap > longest_gap and gap > 2 * usual:
                warn_once(f"its clock jumps by more than {longest_gap} seconds; the gap is closed")
                gap = usual
            yield held.picture, gap if gap > 0 else usual, False  # recordings joined end to end restart the clock
        held = following
    if held is not None:
        yield held.picture, held.duration if held.duration and 0 < held.duration <= longest_gap else usual, True
