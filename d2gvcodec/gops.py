"""Divides a video into GoPs."""

from collections.abc import Iterable, Iterator
from itertools import islice

from d2gvcodec.picture import Frame
from d2gvcodec.settings import Settings


def split_into_gops(frames: Iterable[Frame], settings: Settings) -> Iterator[list[Frame]]:
    frames = iter(frames)
    while gop := list(islice(frames, settings.keyint)):
        yield gop
