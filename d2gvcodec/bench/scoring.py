"""The quality of decoded pictures. Each measure is kept under the pictures' digest, so none is taken twice."""

import functools
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from d2gvcodec.bench import metrics, vmaf
from d2gvcodec.bench.cache import Cache, Record, content_digest
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.ffmpeg import Ffmpeg
from d2gvcodec.bench.metrics import Quality
from d2gvcodec.media import open_source

METRICS_CODE = content_digest([Path(metrics.__file__)])


class Scorer:
    def __init__(self, cache: Cache, with_libvmaf: Ffmpeg | None) -> None:
        self._cache, self._with_libvmaf = cache, with_libvmaf

    def score(
        self,
        reference: Clip,
        key: object,
        decode: Callable[[Path], object],
        *,
        with_ms_ssim: bool = False,
        with_vmaf: bool = False,
    ) -> Quality:
        """Compares with `reference` the Y4M that `decode` writes. `key` holds whatever decides those pictures."""
        with self._cache.scratch() as scratch:

            @functools.cache
            def pictures() -> Path:
                decode(path := Path(scratch, "decoded.y4m"))
                return path

            def compare(_: Path) -> Record:
                with open_source(reference.path) as source, open_source(pictures()) as decoded:
                    quality = metrics.compare(source, decoded, with_ms_ssim=with_ms_ssim)
                return {"with_ms_ssim": with_ms_ssim, "quality": asdict(quality)}

            _, known = self._cache.entry("pictures", key, lambda _: {"digest": content_digest([pictures()])})
            pair = [reference.digest, known["digest"]]
            quality = self._cache.entry(
                "qualities", [pair, METRICS_CODE], compare, lambda record: record["with_ms_ssim"] >= with_ms_ssim
            )[1]["quality"]
            if with_vmaf and (ffmpeg := self._with_libvmaf):
                quality |= self._cache.entry(
                    "vmaf", [pair, vmaf.MODELS], lambda _: vmaf.measure(ffmpeg, reference.path, pictures())
                )[1]
        return Quality(**quality)
