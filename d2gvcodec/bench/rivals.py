"""The codecs of one size and one rate that we are measured against, at their default tuning, through ffmpeg."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from d2gvcodec.bench.cache import Cache, Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.curves import CLAIMED
from d2gvcodec.bench.ffmpeg import Ffmpeg, choose, encoder_version, release
from d2gvcodec.bench.metrics import Quality
from d2gvcodec.bench.process import Command, run, timed
from d2gvcodec.bench.scoring import Scorer
from d2gvcodec.bench.streams import Stream, encode_once, point

CURVE_THREADS = 1  # a rival's bytes depend on its threads, and its curve should not depend on the machine


@dataclass(frozen=True)
class Rival:
    name: str
    library: str
    stream_format: str
    preset: str
    options: str
    crfs: tuple[int, ...]  # the points that its curve may have, smallest file first
    usual_crfs: tuple[int, ...]  # those that it always has
    version_pattern: str
    current: str  # the oldest version that is fair to it
    crf_option: str = "-crf"
    to_8_bits: str = "null"  # a filter

    def version_in(self, ffmpeg: Ffmpeg) -> str | None:
        return encoder_version(ffmpeg, self.library, self.stream_format, self.version_pattern)


_KEY_FRAMES = "keyint={keyint}:min-keyint={keyint}:scenecut=0"
_H26X_CRFS = (51, *range(47, 1, -5))
X264 = Rival(
    "x264",
    "libx264",
    "h264",
    "slow",
    f"-threads {{threads}} -x264-params {_KEY_FRAMES} -bsf:v filter_units=remove_types=6",
    _H26X_CRFS,
    usual_crfs=(37, 32, 27, 22),
    version_pattern=r"x264 - (core \d+(?: r\d+)?)",
    current="core 164",
)
X265 = Rival(
    "x265",
    "libx265",
    "hevc",
    "slow",
    f"-x265-params {_KEY_FRAMES}:pools={{threads}}:log-level=none -bsf:v filter_units=remove_types=39|40",
    _H26X_CRFS,
    usual_crfs=(37, 32, 27, 22),
    version_pattern=r"HEVC encoder version (\S+)",
    current="4",
)
SVT_AV1 = Rival(
    "SVT-AV1",
    "libsvtav1",
    "obu",
    "4",
    "-g {keyint} -svtav1-params lp={threads}",
    crfs=(63, 55, 45, 35, 25, 15, 5),
    usual_crfs=(63, 55, 45, 35, 25, 15),
    version_pattern=r"SVT-AV1 Encoder Lib v?(\S+)",
    current="4",
)
VVENC = Rival(
    "VVenC",
    "libvvenc",
    "vvc",
    "fast",
    "-threads {threads} -vvenc-params intraperiod={keyint}",
    crfs=tuple(range(62, 1, -6)),
    usual_crfs=(38, 32, 26),
    version_pattern=r"libvvenc version: (\S+)",
    current="1.12",
    crf_option="-qp",
    to_8_bits="scale=sws_dither=none,format=yuv420p",  # it codes 10 bits, and dither would count against it
)
RIVALS = (X264, X265, SVT_AV1, VVENC)


@dataclass(frozen=True)
class RivalCodec:
    """A rival as this machine has it."""

    rival: Rival
    ffmpeg: Ffmpeg
    version: str
    cache: Cache
    scorer: Scorer
    keyint: int

    @classmethod
    def find(cls, rival: Rival, named: str | None, cache: Cache, scorer: Scorer, keyint: int) -> "RivalCodec":
        """Raises ToolError where no ffmpeg has it."""
        ffmpeg = choose(named, rival.library, rival.version_in)
        return cls(rival, ffmpeg, str(rival.version_in(ffmpeg)), cache, scorer, keyint)

    @property
    def is_old(self) -> bool:
        return release(self.version) < release(self.rival.current)

    def variant(self, *, preset: str | None = None, stream_format: str | None = None) -> "RivalCodec":
        rival = self.rival
        rival = replace(rival, preset=preset or rival.preset, stream_format=stream_format or rival.stream_format)
        return replace(self, rival=rival)

    def encode(
        self, clip: Clip, crf: float, threads: int = CURVE_THREADS, size: tuple[int, int] | None = None
    ) -> Stream:
        rival = self.rival
        arguments = [] if size in (None, clip.size) else ["-vf", _lanczos(size or clip.size)]
        arguments += ["-c:v", rival.library, rival.crf_option, f"{crf:g}", "-preset", rival.preset]
        arguments += [*rival.options.format(keyint=self.keyint, threads=threads).split(), "-f", rival.stream_format]
        return encode_once(
            self.cache,
            clip,
            [arguments, self.version],
            lambda path: timed([*self.ffmpeg.command, "-i", clip.path, *arguments, path]),
            crf=crf,
            threads=threads,
            maker=self.version,
            size=size,
        )

    def decode_command(self, stream: Stream, output: Path | str, threads: int = 1, filters: str = "") -> Command:
        """Writes Y4M at the clip's size, unless `filters` change that."""
        enlarge = _lanczos(stream.clip.size) if stream.size != stream.clip.size else ""
        chain = ",".join(filter(None, (self.rival.to_8_bits, enlarge, filters)))
        source: Command = ["-threads", threads, "-f", self.rival.stream_format, "-i", stream.path]
        frames: Command = ["-filter_threads", threads, "-vf", chain, "-fps_mode", "passthrough"]
        return [*self.ffmpeg.command, *source, *frames, "-f", "yuv4mpegpipe", output]

    def measure(self, stream: Stream, *, with_ms_ssim: bool = False, with_vmaf: bool = False) -> Quality:
        return self.scorer.score(
            stream.clip,
            [stream.digest, stream.clip.size],
            lambda path: run(self.decode_command(stream, path)),
            with_ms_ssim=with_ms_ssim,
            with_vmaf=with_vmaf,
        )

    def curve(
        self, clip: Clip, spanning: Iterable[Record] = (), crfs: tuple[int, ...] = (), *, in_full: bool = False
    ) -> list[Record]:
        """The points at `crfs` or the usual ones, and as many more as it takes to reach the qualities of `spanning`.

        They have PSNR alone, unless `in_full`.
        """
        wanted = [(name, other[name]) for other in spanning for name in CLAIMED if other.get(name) is not None]
        every, crfs = self.rival.crfs, crfs or self.rival.usual_crfs

        def measured(index: int) -> Record:
            stream = self.encode(clip, every[index])
            return point(stream, self.measure(stream, with_ms_ssim=in_full, with_vmaf=in_full))

        def margins(index: int) -> list[float]:
            end = measured(index)
            return [end[name] - value for name, value in wanted if end[name] is not None]

        first, last = every.index(crfs[0]), every.index(crfs[-1])
        while first > 0 and max(margins(first), default=0) > 0:
            first -= 1
        while last < len(every) - 1 and min(margins(last), default=0) < 0:
            last += 1
        return [measured(index) for index in range(first, last + 1)]

    def crf_for(self, clip: Clip, psnr: float) -> float:
        """The CRF, to the nearest half, that gives a PSNR."""
        points = sorted(self.curve(clip, [{"psnr": psnr}], (32,)), key=lambda encode: encode["psnr"])
        crf = np.interp(psnr, [encode["psnr"] for encode in points], [encode["crf"] for encode in points])
        return round(crf * 2) / 2


def _lanczos(size: tuple[int, int]) -> str:
    return "scale={}:{}:flags=lanczos".format(*size)
