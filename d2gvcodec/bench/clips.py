"""The Y4M files that every codec is given: the user's clips, and smaller, larger or longer copies of them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from d2gvcodec.bench.cache import Cache, Record, content_digest
from d2gvcodec.bench.ffmpeg import choose
from d2gvcodec.bench.process import run
from d2gvcodec.errors import D2gvWarning, InputError
from d2gvcodec.media import open_sink, open_source
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import resize

LEAST_SIDE = 64  # SVT-AV1 takes nothing smaller
RESIZING_CODE = Path(__file__).parents[1] / "picture" / "resize.py"


@dataclass(frozen=True)
class Clip:
    """8-bit 4:2:0 with even sides, which every rival takes."""

    name: str
    path: Path
    digest: str
    format: VideoFormat
    frames: int

    @property
    def size(self) -> tuple[int, int]:
        return self.format.width, self.format.height

    def size_at(self, scale: float) -> tuple[int, int]:
        """Shrunk by `scale`, to the nearest even sides."""
        width, height = (2 * max(1, round(side / scale / 2)) for side in self.size)
        return width, height


def load_clip(path: Path, cache: Cache, named_ffmpeg: str | None = None) -> Clip:
    if not path.is_file():
        raise InputError(f"{path}: is not a file")
    with open_source(path) as source, path.open("rb") as file:
        format, is_y4m = source.format, file.read(9) == b"YUV4MPEG2"
    if min(format.width, format.height) < LEAST_SIDE:
        raise InputError(f"{path}: is {format.width}x{format.height}; the benchmark needs {LEAST_SIDE} on each side")
    if is_y4m and (format.chroma, format.depth, format.width % 2, format.height % 2) == ("420", 8, 0, 0):
        return _clip(path.stem, path.absolute())

    def convert(folder: Path) -> Record:
        crop = "crop=trunc(iw/2)*2:trunc(ih/2)*2:0:0"
        ffmpeg = choose(named_ffmpeg).command
        run([*ffmpeg, "-i", f"file:{path}", "-vf", crop, "-pix_fmt", "yuv420p", folder / "clip.y4m"])
        return {}

    warnings.warn(f"{path}: every codec gets a copy as 8-bit 4:2:0 Y4M with even sides", D2gvWarning, stacklevel=2)
    folder, _ = cache.entry("clips", ["converted", content_digest([path])], convert)
    return _clip(path.stem, folder / "clip.y4m")


def derive_clip(clip: Clip, cache: Cache, size: tuple[int, int], frames: int | None = None, times: int = 1) -> Clip:
    """The first `frames` of a clip at `size`, played `times` times over."""
    frames = min(frames or clip.frames, clip.frames)
    if (size, frames, times) == (clip.size, clip.frames, 1):
        return clip

    def write(folder: Path) -> Record:
        with open_source(clip.path) as source:
            resized = (resize(frame, *size) for frame in islice(source, frames))
            pictures = _repeated(list(resized), times) if times > 1 else resized
            first = next(pictures)
            with open_sink(folder / "clip.y4m", first.format) as sink:
                for picture in chain([first], pictures):
                    sink.write(picture)
        return {"digest": content_digest([folder / "clip.y4m"])}

    key = [clip.digest, size, frames, times, content_digest([RESIZING_CODE])]
    folder, record = cache.entry("clips", key, write)
    with open_source(folder / "clip.y4m") as copy:
        return replace(
            clip, path=folder / "clip.y4m", digest=record["digest"], format=copy.format, frames=frames * times
        )


def _repeated(frames: list[Frame], times: int) -> Iterator[Frame]:
    """Each round carries its number in two samples, since our encoder codes equal GoPs only once."""
    for turn in range(times):
        for frame in frames:
            luma = frame.planes[0].copy()
            luma[0, :2] = divmod(turn, 256)
            yield Frame((luma, *frame.planes[1:]), frame.format)


def _clip(name: str, path: Path) -> Clip:
    with open_source(path) as source:
        return Clip(name, path, content_digest([path]), source.format, sum(1 for _ in source))
