"""The codecs of one size and one rate that we are measured against, through ffmpeg."""

import functools
from dataclasses import dataclass
from pathlib import Path

from d2gvcodec.bench.cache import Cache
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.metrics import Quality
from d2gvcodec.bench.process import FFMPEG, Command, ToolError, run, timed
from d2gvcodec.bench.streams import Stream, encode_once, measure_once

CURVE_THREADS = 2  # a rival's bytes depend on its threads, and its curve should not depend on the machine


@dataclass(frozen=True)
class Rival:
    name: str
    library: str
    stream_format: str
    options: str
    crfs: tuple[int, ...]  # the points that its curve may have, smallest file first
    usual_crfs: tuple[int, ...]  # those that it always has

    def missing(self) -> str | None:
        """Why it cannot run here, if so."""
        try:
            return None if f" {self.library} " in _encoders() else f"ffmpeg has no {self.library}"
        except ToolError as error:
            return str(error)

    def encode(self, cache: Cache, clip: Clip, crf: float, keyint: int, threads: int = CURVE_THREADS) -> Stream:
        options = self.options.format(keyint=keyint, threads=threads).split()
        arguments = ["-c:v", self.library, "-crf", f"{crf:g}", *options, "-f", self.stream_format]
        return encode_once(
            cache,
            clip,
            [arguments, ffmpeg_version()],
            lambda path: timed([*FFMPEG, "-i", clip.path, *arguments, path]),
            crf=crf,
            threads=threads,
        )

    def decode_command(self, stream: Stream, output: Path | str, threads: int = 0, filters: str = "null") -> Command:
        source = ["-threads", str(threads), "-f", self.stream_format, "-i", str(stream.path)]
        frames = ["-filter_threads", str(threads), "-vf", filters, "-vsync", "passthrough"]
        return [*FFMPEG, *source, *frames, "-f", "yuv4mpegpipe", output]

    def measure(self, cache: Cache, stream: Stream, with_ms_ssim: bool = False) -> Quality:
        return measure_once(
            cache, stream.clip, stream.digest, lambda path: run(self.decode_command(stream, path)), with_ms_ssim
        )

    def curve(
        self,
        cache: Cache,
        clip: Clip,
        keyint: int,
        qualities: list[float],
        crfs: tuple[int, ...] = (),
        with_ms_ssim: bool = False,
    ) -> list[tuple[Stream, Quality]]:
        """Encodes at `crfs` or the usual ones, and at as many further ones as it takes to span `qualities`."""

        def measured(index: int) -> tuple[Stream, Quality]:
            stream = self.encode(cache, clip, self.crfs[index], keyint)
            return stream, self.measure(cache, stream, with_ms_ssim)

        crfs = crfs or self.usual_crfs
        first, last = self.crfs.index(crfs[0]), self.crfs.index(crfs[-1])
        while first > 0 and measured(first)[1].psnr > min(qualities):
            first -= 1
        while last < len(self.crfs) - 1 and measured(last)[1].psnr < max(qualities):
            last += 1
        return [measured(index) for index in range(first, last + 1)]


def _h26x(name: str, library: str, stream_format: str, options: str) -> Rival:
    return Rival(name, library, stream_format, options, (51, *range(47, 1, -5)), tuple(range(42, 16, -5)))


def _x265(name: str, preset: str) -> Rival:
    parameters = f"{_KEY_FRAMES}:pools={{threads}}:log-level=none"
    options = f"-preset {preset} -tune psnr -x265-params {parameters} -bsf:v filter_units=remove_types=39|40"
    return _h26x(name, "libx265", "hevc", options)


_KEY_FRAMES = "keyint={keyint}:min-keyint={keyint}:scenecut=0"
X264 = _h26x(
    "x264",
    "libx264",
    "h264",
    f"-preset medium -tune psnr -threads {{threads}} -x264-params {_KEY_FRAMES} -bsf:v filter_units=remove_types=6",
)
X265 = _x265("x265", "medium")
X265_VERYSLOW = _x265("x265 veryslow", "veryslow")
SVT_AV1 = Rival(
    "SVT-AV1",
    "libsvtav1",
    "obu",
    "-preset 6 -g {keyint} -svtav1-params tune=1:scd=0:lp={threads}",
    crfs=tuple(range(63, 0, -8)),
    usual_crfs=tuple(range(63, 22, -8)),
)
RIVALS = (X264, X265, SVT_AV1)


@functools.cache
def ffmpeg_version() -> str:
    return run(["ffmpeg", "-version"]).split()[2]


@functools.cache
def _encoders() -> str:
    return run([*FFMPEG, "-encoders"])
