"""Frames -> GoPs -> packets -> file."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from fractions import Fraction
from functools import partial

import numpy as np

from d2gvcodec.bitstream.container import most_sound_size, stream_psnr
from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.encoder.boundaries import MOST_BYTES, split_into_gops
from d2gvcodec.encoder.encode_gop import beta_of
from d2gvcodec.encoder.jobs.cluster import Cluster
from d2gvcodec.encoder.jobs.footage import Excerpt, Footage, can_reopen, numbered
from d2gvcodec.encoder.jobs.gpu_pool import GpuPool
from d2gvcodec.encoder.jobs.meter import Meter, ProgressCallback
from d2gvcodec.encoder.jobs.outputs import Outputs
from d2gvcodec.encoder.jobs.passes import Passes
from d2gvcodec.encoder.jobs.pool import LocalPool
from d2gvcodec.encoder.jobs.rate import Attempt, BitrateTooLow, RateControl
from d2gvcodec.encoder.jobs.runner import Runner, Workers
from d2gvcodec.encoder.jobs.store import open_store
from d2gvcodec.encoder.jobs.tasks import Coder
from d2gvcodec.encoder.measure import EncodedGop
from d2gvcodec.encoder.result import EncodeResult
from d2gvcodec.encoder.settings import DEFAULT_CUT_RANGE, EncodeOptions, Settings
from d2gvcodec.encoder.sound import coded_sound, warn_of_no_room
from d2gvcodec.machine import usable_cores, workers_that_fit
from d2gvcodec.media import open_source
from d2gvcodec.options import parse_bitrate
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.train.devices import choose_device, cuda_absence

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
    audio_bitrate: float | str | None = None,
    no_audio: bool = False,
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
    bits, audio_bits = (None if rate is None else parse_bitrate(rate) for rate in (bitrate, audio_bitrate))
    options = EncodeOptions(
        crf, bits, primitives, preset, keyint, skip, frames, threads, device, cluster, cut_range, audio_bits, no_audio
    )
    outputs = Outputs.checked(source, output, recon, overwrite)
    excerpt, meter = Excerpt(int(skip), None if frames is None else int(frames)), Meter(progress)
    with open_source(source, fps=fps) as video, open_store(outputs.stream) as store, ExitStack() as held:
        settings, workers = _hire(options, video.format)
        with closing(workers):
            runner = Runner(workers, store, meter)
            gops = numbered(split_into_gops(excerpt.take(video), settings))
            if options.bitrate is None:
                tasks = (CODER.encoding(gop, settings) for gop in gops)
                keys, mean_crf = runner.run(tasks, excerpt.likely_length(video), weight=1.0), settings.crf
                length = sum(gop.frames for gop in store.gops(keys))
                sound = held.enter_context(coded_sound(video, length, options, store.folder))
            else:
                reopen = partial(open_source, source, fps=fps) if can_reopen(source) else None
                with closing(Footage(video, excerpt, reopen, store.folder)) as footage:
                    for gop in gops:
                        footage.add(gop)
                        meter.report()
                    sound = held.enter_context(coded_sound(video, sum(footage.lengths), options, store.folder))
                    attempt, sound = _fit_bitrate(Passes(footage, settings, runner, CODER), options.bitrate, sound)
                    keys, mean_crf = attempt.keys, attempt.crf
        coded = store.gops(keys)
        size = outputs.write(video.format, coded, beta_of(settings), sound, store.folder)
        result = _summarise(video.format, coded, size, mean_crf, store.resumed)
    meter.report_end()
    return result


def _hire(options: EncodeOptions, format: VideoFormat) -> tuple[Settings, Workers]:
    device = "cpu" if (options.preset, options.device) == ("paper", "auto") else options.device  # it has no CUDA path
    if options.cluster is not None:
        cluster = Cluster(options.cluster, device)
        return options.settings(format.rate, cluster.device), cluster
    with_gpu = device == "auto" and not cuda_absence()
    settings = options.settings(format.rate, device if with_gpu else choose_device(device))
    cores = int(options.threads or usable_cores())
    gop_frames = min(settings.keyint, options.frames or settings.keyint)
    gop_pixels = min(format.width * format.height * gop_frames, MOST_BYTES)
    workers = 1 if settings.device == "cuda" else workers_that_fit(cores, gop_pixels)
    return settings, GpuPool(cores, workers, format) if with_gpu else LocalPool(cores, workers)


def _fit_bitrate(passes: Passes, bitrate: float, sound: SoundSpool | None) -> tuple[Attempt, SoundSpool | None]:
    """The pictures get what the sound leaves. If that is too little for them, the sound goes."""
    if sound:
        with suppress(BitrateTooLow):
            return RateControl(passes, bitrate, reserved=most_sound_size(sound)).encode(), sound
    try:
        attempt = RateControl(passes, bitrate).encode()
    except BitrateTooLow:
        passes.runner.store.undo()  # no second run can use this work
        raise
    if sound:
        warn_of_no_room(passes.footage.name)
    return attempt, None


def _summarise(format: VideoFormat, gops: Sequence[EncodedGop], size: int, crf: float, resumed: bool) -> EncodeResult:
    frames, primitives, errors = 0, 0, np.zeros(3)
    for gop in gops:
        frames, primitives, errors = frames + gop.frames, primitives + gop.primitives, errors + gop.errors[-1]
    bitrate, psnr = float(8 * size * format.rate / frames), stream_psnr(format, frames, errors)
    return EncodeResult(format.width, format.height, frames, len(gops), primitives, size, bitrate, psnr, crf, resumed)
