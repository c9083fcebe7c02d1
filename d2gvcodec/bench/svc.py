"""VP9-SVC, the scalable rival: five picture sizes in one stream, laid out as in the paper's appendix."""

import os
import shlex
import struct
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path

from d2gvcodec.bench.cache import Cache, Record, content_digest
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.metrics import compare
from d2gvcodec.bench.process import ToolError, Usage, run, timed
from d2gvcodec.bench.scoring import METRICS_CODE
from d2gvcodec.bench.streams import Stream, encode_once
from d2gvcodec.media import open_source

NAME = "VP9-SVC"
SOURCE = Path(__file__).with_name("vp9_svc.c")
SCALES = (Fraction(1, 4), Fraction(3, 8), Fraction(1, 2), Fraction(3, 4), Fraction(1))
PERCENTS = (10, 15, 20, 25, 30)  # each layer's own share of the bitrate
LOSSLESS = 0  # in place of a bitrate
INDEX_MARKER = 0b110  # the top bits of the byte at each end of a superframe's index


@dataclass(frozen=True)
class SvcLayer:
    bytes: int  # with all smaller layers
    psnr: float
    psnr_y: float
    psnr_own_scaler: float  # against libvpx's shrunk source, which is not quite aligned with ours


class Vp9Svc:
    """Builds the encoder at first use, and raises ToolError where that or vpxdec cannot be had."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        decoders = [line for line in run(["vpxdec", "--help"]).splitlines() if "VP9 Decoder" in line]
        if not decoders:
            raise ToolError("vpxdec has no VP9 decoder")
        self.version = decoders[0].split()[-1]
        self._code = [content_digest([SOURCE]), self.version]
        self._program = cache.entry("programs", self._code, _compile)[0] / "vp9_svc"

    def encode(self, clip: Clip, kbps: int, keyint: int) -> Stream:
        settings = [*clip.size, clip.format.rate.numerator, clip.format.rate.denominator, keyint, kbps]
        layers = [f"{s.numerator}/{s.denominator}:{percent}" for s, percent in zip(SCALES, PERCENTS, strict=True)]

        def encode(path: Path) -> Usage:
            raw = path.with_name("frames.yuv")
            with open_source(clip.path) as source, raw.open("wb") as file:
                file.writelines(plane.tobytes() for frame in source for plane in frame.planes)
            usage = timed([self._program, *settings, raw, path, *layers])
            raw.unlink()
            return usage

        key = [settings, layers, self._code]
        return encode_once(self._cache, clip, key, encode, crf=0, threads=1, maker=self.version)

    def measure(self, stream: Stream, layer: int, reference: Clip, keyint: int) -> SvcLayer:
        """Decodes a copy of the stream from which the larger layers are taken out."""

        def make(folder: Path) -> Record:
            decoded, shrunk = folder / "decoded.y4m", folder / "shrunk.y4m"
            size = _decode_layer(stream, layer, decoded)
            with open_source(reference.path) as source, open_source(decoded) as frames:
                quality = own = compare(source, frames)
            if SCALES[layer] != 1:
                _decode_layer(self.encode(stream.clip, LOSSLESS, keyint), layer, shrunk)
                with open_source(shrunk) as source, open_source(decoded) as frames:
                    own = compare(source, frames)
            for path in folder.iterdir():
                path.unlink()
            return asdict(SvcLayer(size, quality.psnr, quality.psnr_y, own.psnr))

        key = [reference.digest, stream.digest, layer, METRICS_CODE]
        return SvcLayer(**self._cache.entry("qualities", key, make)[1])


def layer_size(clip: Clip, layer: int) -> tuple[int, int]:
    width, height = (int(side * SCALES[layer]) for side in clip.size)
    return width + width % 2, height + height % 2


def keep_layers(superframe: bytes, count: int) -> bytes:
    """The superframe with only its first `count` frames (annex B of the VP9 specification)."""
    marker = superframe[-1]
    frames, width = (marker & 7) + 1, (marker >> 3 & 3) + 1
    if marker >> 5 != INDEX_MARKER or frames != len(SCALES):
        raise ToolError("libvpx left a layer out of a frame")
    lengths = superframe[-1 - frames * width :][: count * width]
    end = sum(int.from_bytes(lengths[at : at + width], "little") for at in range(0, len(lengths), width))
    new_marker = bytes([marker & ~7 | count - 1])
    return superframe[:end] + new_marker + lengths + new_marker


def _compile(folder: Path) -> Record:
    try:
        run([*shlex.split(os.environ.get("CC") or "cc"), "-O2", SOURCE, "-o", folder / "vp9_svc", "-lvpx"])
    except ToolError as error:
        raise ToolError(f"its encoder needs a C compiler and libvpx's headers ({error})") from error
    return {}


def _superframes(stream: Stream) -> Iterator[bytes]:
    with stream.path.open("rb") as file:
        while length := file.read(4):
            yield file.read(int.from_bytes(length, "little"))


def _decode_layer(stream: Stream, layer: int, output: Path) -> int:
    """Writes a layer's pictures as Y4M, and returns the bytes that they need, without the container's."""
    clip, container, size = stream.clip, output.with_suffix(".ivf"), 0
    with container.open("wb") as file:
        rate = clip.format.rate.as_integer_ratio()
        file.write(struct.pack("<4s2H4s2H4I", b"DKIF", 0, 32, b"VP90", *layer_size(clip, layer), *rate, clip.frames, 0))
        for index, superframe in enumerate(_superframes(stream)):
            kept = keep_layers(superframe, layer + 1)
            file.write(struct.pack("<IQ", len(kept), index) + kept)
            size += len(kept)
    run(["vpxdec", f"--svc-decode-layer={layer}", "-o", output, container])
    return size
