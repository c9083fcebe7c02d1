"""Divides a video into GoPs: at scene cuts, and elsewhere at the length that costs least for each frame."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from d2gvcodec.encoder.settings import Settings
from d2gvcodec.picture import Frame
from d2gvcodec.train.flow import find_flow, grey
from d2gvcodec.train.repeatable import without_ipp

MOST_FRAMES = 300  # these two bound a worker's memory, whatever the key frame interval is
MOST_BYTES = 400 << 20
THUMBNAIL_PIXELS = 256 * 144
CUT_NOVELTY = 0.55  # the share of a picture's cost that motion cannot explain
CUT_CONTRAST = 1.8  # and how many times the novelty of the frames around it that is
STRAIN = 0.25  # what carrying a scene for one picture's width adds to the cost of its changes
LEAST_COST = 0.15  # of any picture, so that a nearly flat one is not all novelty
NOISE = 3.0  # levels; smaller detail costs nothing


@dataclass(frozen=True, eq=False)
class Look:
    """A frame with rough costs, in bits for each pixel of its thumbnail."""

    frame: Frame
    alone: float
    change: float  # given the frame before
    travel: float  # since the frame before, in picture widths

    @property
    def novelty(self) -> float:
        return self.change / (self.alone + LEAST_COST)


def split_into_gops(frames: Iterable[Frame], settings: Settings) -> Iterator[list[Frame]]:
    frames = iter(frames)
    if settings.preset == "paper":
        while gop := list(islice(frames, settings.keyint)):
            yield gop
        return
    looks = _looks(frames)
    ahead = list(islice(looks, 1))
    while ahead:
        frame_bytes = sum(plane.nbytes for plane in ahead[0].frame.planes)
        longest = max(1, min(settings.keyint, MOST_FRAMES, MOST_BYTES // frame_bytes))
        window = longest + longest // 2 + 2
        ahead += islice(looks, window - len(ahead))
        length = _choose_length(ahead, longest, ends_here=len(ahead) < window)
        yield [look.frame for look in ahead[:length]]
        del ahead[:length]


def _choose_length(ahead: Sequence[Look], longest: int, ends_here: bool) -> int:
    shot = next((at for at in range(1, len(ahead) - (not ends_here)) if _is_cut(ahead, at)), None)
    if shot is None and ends_here:
        shot = len(ahead)
    changes, travels = np.cumsum([(0, 0)] + [(look.change, look.travel) for look in ahead[1 : shot or longest]], 0).T
    costs = (ahead[0].alone + LEAST_COST + changes * (1 + STRAIN * travels)) / np.arange(1, len(changes) + 1)
    # Costs are rough, so a shorter GoP must be clearly cheaper.
    best = int(np.flatnonzero(costs[:longest] <= 1.1 * costs[:longest].min())[-1]) + 1
    if shot is None:
        return best
    pieces = max(round(shot / best), -(-shot // longest))  # even pieces, since a stub at the end is dear
    return -(-shot // pieces)


def _is_cut(looks: Sequence[Look], at: int) -> bool:
    """Fast motion is new in every frame, and a flash is new twice in a row. A cut stands alone."""
    around = [looks[other].novelty for other in (at - 1, at + 1) if 0 < other < len(looks)]
    return looks[at].novelty > max(CUT_NOVELTY, CUT_CONTRAST * max(around, default=0))


def _looks(frames: Iterator[Frame]) -> Iterator[Look]:
    finder, before = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST), None
    finder.setFinestScale(1)
    for frame in frames:
        with without_ipp():
            thumbnail = grey(frame, THUMBNAIL_PIXELS)
            change, travel = (0.0, 0.0) if before is None else _compare(finder, before, thumbnail)
            look = Look(frame, _cost(thumbnail.astype(np.float32)), change, travel)
        yield look
        before = thumbnail


def _compare(finder: cv2.DISOpticalFlow, before: np.ndarray, thumbnail: np.ndarray) -> tuple[float, float]:
    """A Look's change and travel."""
    flow = find_flow(finder, thumbnail, before)
    places = flow + np.indices(thumbnail.shape, np.float32)[::-1].transpose(1, 2, 0)
    moved = cv2.remap(before.astype(np.float32), places, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return _cost(thumbnail - moved), float(np.linalg.norm(flow, axis=2).mean()) / thumbnail.shape[1]


def _cost(picture: np.ndarray) -> float:
    detail = picture - cv2.GaussianBlur(picture, (0, 0), 4)
    return float(np.log2(1 + np.square(detail / NOISE)).mean()) / 2
