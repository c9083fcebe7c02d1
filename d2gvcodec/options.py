"""Reading the option values that the commands and the Python API share."""

import math
import re
from fractions import Fraction
from numbers import Integral, Real

from d2gvcodec.errors import OptionError

_MULTIPLES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_DECIMAL = r"\d{1,15}\.?\d{0,20}|\.\d{1,20}"
_LARGEST_RATE_TERM = 1_000_000


def parse_bitrate(value: str | float) -> float:
    """Bits a second, from a number or from text such as 500k or 1.2M."""
    found = re.fullmatch(rf"({_DECIMAL})([kmg]?)", value.strip().lower()) if isinstance(value, str) else None
    bitrate = Fraction(found[1]) * _MULTIPLES[found[2]] if found else value
    if not is_number(bitrate) or float(bitrate) <= 0:
        raise OptionError(f"{value!r} is not a bitrate; give bits a second above zero, such as 500k or 1.2M")
    return float(bitrate)


def parse_rate(value: str | float | Fraction) -> Fraction:
    """Frames a second, from a number or from text such as 50, 29.97 or 30000/1001."""
    rate = Fraction(0)
    if isinstance(value, str) and re.fullmatch(rf"{_DECIMAL}|\d{{1,15}}[/:][1-9]\d{{0,14}}", value.strip()):
        rate = Fraction(value.replace(":", "/"))
    elif is_number(value):
        rate = value if isinstance(value, Fraction) else Fraction(float(value))
    if not Fraction(1, 1000) <= rate <= 1000:
        raise OptionError(f"{value!r} is not a frame rate from 0.001 to 1000, such as 50, 29.97 or 30000/1001")
    return rate.limit_denominator(_LARGEST_RATE_TERM)


def parse_size(value: str | tuple[int, int]) -> tuple[int, int]:
    """Width and height, from a pair or from text such as 640x360."""
    found = re.fullmatch(r"(\d{1,9})[xX](\d{1,9})", value.strip()) if isinstance(value, str) else None
    sides = (int(found[1]), int(found[2])) if found else value
    if not (isinstance(sides, tuple | list) and len(sides) == 2 and all(is_whole(side, 1) for side in sides)):
        raise OptionError(f"{value!r} is not a size; give a width and a height of at least 1, such as 640x360")
    return int(sides[0]), int(sides[1])


def parse_crop(value: str | tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    """x, y, width and height, from those four or from text such as 640x360+100+50."""
    found = (
        re.fullmatch(r"(\d{1,9})[xX](\d{1,9})\+(\d{1,9})\+(\d{1,9})", value.strip()) if isinstance(value, str) else None
    )
    box = tuple(map(int, found.group(3, 4, 1, 2))) if found else value
    if not (isinstance(box, tuple | list) and len(box) == 4 and all(map(is_whole, box, (0, 0, 1, 1)))):
        form = "WxH+X+Y, such as 640x360+100+50" if isinstance(value, str) else "whole numbers (x, y, width, height)"
        raise OptionError(f"{value!r} is not a region of at least one pixel; give {form}")
    return int(box[0]), int(box[1]), int(box[2]), int(box[3])


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def as_written(number: float | Fraction) -> Fraction:
    """The exact value of the decimal that was typed, so that 0.29 of 100 is 29."""
    return Fraction(str(number))


def check_whole(flag: str, value: object, least: int) -> None:
    if value is not None and not is_whole(value, least):
        raise OptionError(f"{flag} is a whole number of at least {least}, not {value!r}")


def check_share(flag: str, value: float | None) -> None:
    if value is not None and not (is_number(value) and 0 <= value <= 1):
        raise OptionError(f"{flag} is a share from 0 to 1, such as 0.5, not {value!r}")


def at_most_one(**options: object) -> None:
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise OptionError(f"{' and '.join(given)} cannot be used together; choose one")
