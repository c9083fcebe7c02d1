"""Fits GoPs, writes them as streams, and measures what the decoder makes of those. Each is done once."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

import d2gvcodec
from d2gvcodec.bench.cache import Cache, Record, content_digest, digest
from d2gvcodec.bench.paper.quality import RgbQuality, compare
from d2gvcodec.bitstream.container import write_stream
from d2gvcodec.bitstream.packet import SYNTAX, SceneReader, write_packets
from d2gvcodec.decoder.output import resized
from d2gvcodec.encoder.measure import EncodedGop, from_packets
from d2gvcodec.picture import Frame
from d2gvcodec.picture.convert import resize
from d2gvcodec.scene import Scene
from d2gvcodec.scene.primitives import Primitives
from d2gvcodec.train.goal import Goal
from d2gvcodec.train.paper.fit import fit_paper
from d2gvcodec.train.paper.method import VALUES_IN_A_PRIMITIVE, Method
from d2gvcodec.train.paper.order import layers_by, scores
from d2gvcodec.train.team import Team

Score = Callable[[Primitives], np.ndarray]


@dataclass(frozen=True, eq=False)
class Footage:
    frames: list[Frame]

    @cached_property
    def digest(self) -> str:
        content = hashlib.sha256(repr(self.frames[0].format).encode())
        for frame in self.frames:
            for plane in frame.planes:
                content.update(plane.tobytes())
        return content.hexdigest()

    def gops(self, keyint: int) -> list["Footage"]:
        return [Footage(self.frames[first : first + keyint]) for first in range(0, len(self.frames), keyint)]


@dataclass(frozen=True, eq=False)
class Fit:
    """One GoP."""

    footage: Footage
    coded: EncodedGop
    parameters: int
    cpu_seconds: float

    @cached_property
    def scene(self) -> Scene:
        format = self.footage.frames[0].format
        reader = SceneReader(format.width, format.height, self.coded.frames, SYNTAX)
        for packet in filter(None, self.coded.packets):
            reader.read(packet)
        return reader.scene()


def primitives_for(parameters: int, gops: int, method: Method) -> int:
    """The most for each GoP that keep the whole video within `parameters`."""
    return (parameters // gops - method.field_parameters) // VALUES_IN_A_PRIMITIVE


class Lab:
    def __init__(self, output: Path, code: str, threads: int, say: Callable[[str], None]) -> None:
        self.output, self.cache, self.code, self.threads, self.say = output, Cache(output / "cache"), code, threads, say

    def fit(self, gop: Footage, method: Method, primitives: int) -> Fit:
        def make(folder: Path) -> Record:
            started = time.process_time()
            with Team(self.threads) as team:
                scene = fit_paper(gop.frames, Goal(primitives=primitives), method, team, lambda share: None).scene
            seconds = time.process_time() - started
            self.say(f"fitted {len(scene)} primitives to {len(gop.frames)} frames in {seconds:.0f} s")
            return _store(folder, gop, scene, scores) | {"cpu_seconds": seconds}

        folder, record = self.cache.entry("fits", [gop.digest, repr(method), primitives, self.code], make)
        parameters = method.field_parameters + VALUES_IN_A_PRIMITIVE * record["primitives"]
        return Fit(gop, _load(folder, record), parameters, record["cpu_seconds"])

    def reorder(self, fit: Fit, score: Score) -> Fit:
        key = [hashlib.sha256(b"".join(fit.coded.packets)).hexdigest(), score.__name__, self.code]
        stored = self.cache.entry("orders", key, lambda folder: _store(folder, fit.footage, fit.scene, score))
        return Fit(fit.footage, _load(*stored), fit.parameters, fit.cpu_seconds)

    def write(self, name: str, fits: Sequence[Fit], beta: float) -> Path:
        path = self.output / f"{name}.d2gv"
        with path.open("wb") as file:
            write_stream(file, fits[0].footage.frames[0].format, [fit.coded for fit in fits], beta=beta)
        return path

    def measure(
        self, stream: Path, source: Footage, scale: float = 1, share: float | None = None, with_ms_ssim: bool = True
    ) -> RgbQuality:
        def make(_: Path) -> Record:
            wanted = reference(source, scale)
            with d2gvcodec.open(stream, keep_primitives=share, threads=self.threads, device="cpu") as video:
                # Untagged video takes its matrix from its size, so the source's format serves for both.
                format = _shrunk(source.frames[0], scale).format
                decoded = (Frame(frame.planes, format).to_rgb() for frame in video.frames(scale=scale))
                return asdict(compare(wanted, decoded, with_ms_ssim))

        key = digest(content_digest([stream]), source.digest, scale, share, with_ms_ssim, self.code)
        return RgbQuality(**self.cache.entry("qualities", key, make)[1])


@lru_cache(maxsize=1)
def reference(source: Footage, scale: float) -> list[np.ndarray]:
    return [_shrunk(frame, scale).to_rgb() for frame in source.frames]


def _shrunk(frame: Frame, scale: float) -> Frame:
    format = resized(frame.format, scale, None)
    return frame if scale == 1 else resize(frame, format.width, format.height)


def _store(folder: Path, gop: Footage, scene: Scene, score: Score) -> Record:
    coded = from_packets(write_packets(scene, layers_by(scene, score(scene.primitives))), gop.frames)
    for layer, packet in enumerate(coded.packets):
        (folder / str(layer)).write_bytes(packet)
    return {"frames": coded.frames, "errors": coded.errors.tolist(), "mean": coded.mean, "primitives": coded.primitives}


def _load(folder: Path, record: Record) -> EncodedGop:
    packets = tuple((folder / str(layer)).read_bytes() for layer in range(len(record["errors"])))
    return EncodedGop(
        record["frames"], packets, np.array(record["errors"]), tuple(record["mean"]), record["primitives"]
    )
