"""Chooses the device that trains."""

from d2gvcodec.errors import OptionError


def choose_device(name: str) -> str:
    if name not in ("auto", "cpu"):
        raise OptionError(f"there is no device {name!r} to train on")
    return "cpu"
