"""One GoP, from frames to measured packets."""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain, pairwise

import numpy as np

from d2gvcodec.bitstream.packet import PANES, write_packets
from d2gvcodec.bitstream.packet.panes import join_panes
from d2gvcodec.encoder.cutouts import Cutout, cut_out
from d2gvcodec.encoder.measure import EncodedGop, measure
from d2gvcodec.encoder.rectangles import find_rectangles
from d2gvcodec.encoder.rising import without_setbacks
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.errors import InternalError
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.stages import layers_of
from d2gvcodec.train.fit import fit
from d2gvcodec.train.fitted import Fitted
from d2gvcodec.train.paper.fit import fit_paper
from d2gvcodec.train.paper.method import BETA, Method
from d2gvcodec.train.paper.order import layers_by, scores
from d2gvcodec.train.recipe import PRESETS
from d2gvcodec.train.team import Team

TRAINING_SHARE = 0.92  # of the time; measuring the layers takes the rest
# The decoder's mean squared error may be this many times the trainer's, and this much more for rounding to 8 bits.
ERROR_RATIO, ROUNDING_ERROR = 1.3, 0.35


def encode_gop(
    frames: list[Frame],
    settings: Settings,
    *,
    threads: int | Callable[[], int] = 1,
    progress: Callable[[float], None] | None = None,
) -> EncodedGop:
    """The same bytes whatever `threads` is. A callable is asked again now and then."""

    # The paper's method, and a fixed number of primitives, are for one scene.
    is_plain = settings.preset == "paper" or settings.goal.primitives
    format, cutouts = frames[0].format, cut_out(frames, [] if is_plain else find_rectangles(frames))
    volumes = np.array([math.prod(cutout.pane.scene_shape) for cutout in cutouts])
    with Team(threads) as team:
        fits = []
        for cutout, (start, end) in zip(cutouts, pairwise([0, *volumes.cumsum() / volumes.sum()]), strict=True):
            fits.append(_fit(cutout, settings, team, partial(_report, progress, start, end)))

        def measured(layers: list[list[Layer | None]]) -> EncodedGop:
            packets = [write_packets(fitted.scene, own) for (fitted, _), own in zip(fits, layers, strict=True)]
            if len(packets) == 1:
                return measure(packets[0], frames, team)
            return measure(join_panes([cutout.pane for cutout in cutouts], packets), frames, team, PANES)

        given = [list(chain(*stages)) for _, stages in fits]
        coded = measured(given)
        _check_against_trainer(
            coded,
            np.sum([_summed_errors(cutout, fitted) for cutout, (fitted, _) in zip(cutouts, fits, strict=True)], 0),
            format,
        )
        if settings.preset == "paper":
            return coded
        rising = [without_setbacks(stages, coded.errors, format, len(frames)) for _, stages in fits]
        return measured([new or old for new, old in zip(rising, given, strict=True)]) if any(rising) else coded


def _report(progress: Callable[[float], None] | None, start: float, end: float, share: float) -> None:
    if progress:
        progress(TRAINING_SHARE * float(start + (end - start) * share))


def _fit(
    cutout: Cutout, settings: Settings, team: Team, progress: Callable[[float], None]
) -> tuple[Fitted, list[list[Layer | None]]]:
    """Also each stage's layers."""
    if settings.preset == "paper":
        fitted = fit_paper(cutout.frames, settings.goal, Method(), team, progress)
        return fitted, [layers_by(fitted.scene, scores(fitted.scene.primitives))]
    fitted = fit(cutout.frames, settings.goal, PRESETS[settings.preset], team, progress, cutout.hidden)
    return fitted, layers_of(fitted.stages)


def _summed_errors(cutout: Cutout, fitted: Fitted) -> np.ndarray:
    return fitted.errors * len(cutout.frames) * np.prod(cutout.frames[0].format.plane_shapes, axis=1)


def beta_of(settings: Settings) -> float:
    """The header's threshold for Nyquist grouping; zero for none."""
    return BETA if settings.preset == "paper" else 0.0


def _check_against_trainer(coded: EncodedGop, trained: np.ndarray, format: VideoFormat) -> None:
    """A fault between the trainer's model and the bytes would otherwise be written without a word."""
    samples = coded.frames * np.prod(format.plane_shapes, axis=1)
    decoded = coded.errors[-1, : len(samples)] / samples / 4 ** (format.depth - 8)
    for name, got, expected in zip(("Y", "Cb", "Cr")[: len(samples)], decoded, trained / samples, strict=True):
        if not got <= ERROR_RATIO * expected + ROUNDING_ERROR:
            raise InternalError(f"{name} decodes with a squared error of {got:.2f}, and was trained to {expected:.2f}")
