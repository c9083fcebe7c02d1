"""Frames -> GoPs -> packets -> file."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial

import numpy as np

from d2gvcodec.bitstream.container import stream_psnr
from d2gvcodec.encoder.boundaries import MOST_BYTES, split_into_gops
from d2gvcodec.encoder.encode_gop import beta_of
from d2gvcodec.encoder.jobs.cluster import Cluster
from d2gvcodec.encoder.jobs.footage import Excerpt, Footage, Gop, can_reopen, numbered
from d2gvcodec.encoder.jobs.meter import Meter, ProgressCallback
from d2gvcodec.encoder.jobs.outputs import Outputs
from d2gvcodec.encoder.jobs.passes import Passes
from d2gvcodec.encoder.jobs.pool import LocalPool
from d2gvcodec.encoder.jobs.rate import BitrateTooLow, RateControl
from d2gvcodec.encoder.jobs.runner import Runner, Workers
from d2gvcodec.encoder.jobs.store import open_store
from d2gvcodec.encoder.jobs.tasks import Coder
from d2gvcodec.encoder.measure import EncodedGop
from d2gvcodec.encoder.result import EncodeResult
from d2gvcodec.encoder.settings import DEFAULT_CUT_RANGE, EncodeOptions, Settings
from d2gvcodec.machine import usable_cores, workers_that_fit
from d2gvcodec.media import open_source
from d2gvcodec.options import parse_bitrate
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.train.devices import choose_device

CODER = Coder()


def encode(
    source: str | os.PathLike[str] | Iterable[np.ndarray | Frame],
    output: str | os.PathLike[str],
    *,
    crf: float | None = None,
    bitrate: float | str | None = None,
    primitives: int | None = None,
    preset: str = "medium",
    cut_range: float = DEFAULT_CUT_RANGE,
    keyint: int | None = None,
    fps: Fraction | float | str | None = None,
    skip: int = 0,
    frames: int | None = None,
    threads: int | None = None,
    device: str = "auto",
    cluster: str | None = None,
    recon: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> EncodeResult:
    """Encodes a video file, or an iterable of arrays or frames, into the stream `output`.

    The options are those of d2gv-encode. `fps` sets the source's frame rate. `progress` is called on the caller's
    thread with the share done, or with None while the source's length is unknown; an exception from it stops the
    encode. Finished GoPs are kept beside the output until it is whole, so the same call goes on after any failure.
    """
    bits_a_second = None if bitrate is None else parse_bitrate(bitrate)
    options = EncodeOptions(
        crf, bits_a_second, primitives, preset, keyint, skip, frames, threads, device, cluster, cut_range
    )
    outputs = Outputs.checked(source, output, recon, overwrite)
    excerpt, meter = Excerpt(int(skip), None if frames is None else int(frames)), Meter(progress)
    with open_source(source, fps=fps) as video, open_store(outputs.stream) as store:
        settings, workers = _hire(options, video.format)
        with closing(workers):
            runner = Runner(workers, store, meter)
            gops = numbered(split_into_gops(excerpt.take(video), settings))
            if options.bitrate is None:
                tasks = (CODER.encoding(gop, settings) for gop in gops)
                keys, mean_crf = runner.run(tasks, excerpt.likely_length(video), weight=1.0), settings.crf
            else:
                reopen = partial(open_source, source, fps=fps) if can_reopen(source) else None
                with closing(Footage(video, excerpt, reopen, store.folder)) as footage:
                    keys, mean_crf = _fit_bitrate(gops, Passes(footage, settings, runner, CODER), options.bitrate)
        coded = store.gops(keys)
        size = outputs.write(video.format, coded, beta_of(settings), store.folder)
        result = _summarise(video.format, coded, size, mean_crf, store.resumed)
    meter.report_end()
    return result


def _hire(options: EncodeOptions, format: VideoFormat) -> tuple[Settings, Workers]:
    device = "cpu" if (options.preset, options.device) == ("paper", "auto") else options.device  # it has no CUDA path
    if options.cluster is not None:
        cluster = Cluster(options.cluster, device)
        return options.settings(format.rate, cluster.device), cluster
    settings = options.settings(format.rate, choose_device(device))
    cores = int(options.threads or usable_cores())
    gop_frames = min(settings.keyint, options.frames or settings.keyint)
    gop_pixels = min(format.width * format.height * gop_frames, MOST_BYTES)
    return settings, LocalPool(cores, 1 if settings.device == "cuda" else workers_that_fit(cores, gop_pixels))


def _fit_bitrate(gops: Iterable[Gop], passes: Passes, bitrate: float) -> tuple[list[str], float]:
    for gop in gops:
        passes.footage.add(gop)
        passes.runner.meter.report()
    try:
        attempt = RateControl(passes, bitrate).encode()
    except BitrateTooLow:
        passes.runner.store.undo()  # no second run can use this work
        raise
    return attempt.keys, attempt.crf


def _summarise(format: VideoFormat, gops: Sequence[EncodedGop], size: int, crf: float, resumed: bool) -> EncodeResult:
    frames, primitives, errors = 0, 0, np.zeros(3)
    for gop in gops:
        frames, primitives, errors = frames + gop.frames, primitives + gop.primitives, errors + gop.errors[-1]
    bitrate, psnr = float(8 * size * format.rate / frames), stream_psnr(format, frames, errors)
    return EncodeResult(format.width, format.height, frames, len(gops), primitives, size, bitrate, psnr, crf, resumed)
