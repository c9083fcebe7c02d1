"""One GoP, from frames to measured packets."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.encoder.measure import EncodedGop, measure
from d2gvcodec.encoder.rising import without_setbacks
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.errors import InternalError
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.scene.stages import layers_of
from d2gvcodec.train.fit import fit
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

    def report(share: float) -> None:
        if progress:
            progress(TRAINING_SHARE * share)

    format = frames[0].format
    with Team(threads) as team:
        if settings.preset == "paper":
            fitted = fit_paper(frames, settings.goal, Method(), team, report)
            stages = [layers_by(fitted.scene, scores(fitted.scene.primitives))]
        else:
            fitted = fit(frames, settings.goal, PRESETS[settings.preset], team, report)
            stages = layers_of(fitted.stages)
        coded = measure(write_packets(fitted.scene, list(chain(*stages))), frames, team)
        _check_against_trainer(coded, fitted.errors, format)
        if settings.preset != "paper" and (layers := without_setbacks(stages, coded.errors, format, len(frames))):
            coded = measure(write_packets(fitted.scene, layers), frames, team)
        return coded


def beta_of(settings: Settings) -> float:
    """The header's threshold for Nyquist grouping; zero for none."""
    return BETA if settings.preset == "paper" else 0.0


def _check_against_trainer(coded: EncodedGop, trained: np.ndarray, format: VideoFormat) -> None:
    """A fault between the trainer's model and the bytes would otherwise be written without a word."""
    samples = coded.frames * np.prod(format.plane_shapes, axis=1)
    decoded = coded.errors[-1, : len(samples)] / samples / 4 ** (format.depth - 8)
    for name, got, expected in zip(("Y", "Cb", "Cr"), decoded, trained, strict=False):
        if not got <= ERROR_RATIO * expected + ROUNDING_ERROR:
            raise InternalError(f"{name} decodes with a squared error of {got:.2f}, and was trained to {expected:.2f}")
