"""`--device auto`: the faster of the CPU and the GPU, and the CPU from the GPU's first failure on, with one warning."""

import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from time import perf_counter

from d2gvcodec.errors import D2gvWarning
from d2gvcodec.files.background import in_background
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.gpu.device import DeviceError
from d2gvcodec.render.gpu.race import CPU, GPU, Race
from d2gvcodec.render.interface import Painter, Renderer
from d2gvcodec.render.planes import Region
from d2gvcodec.scene import Scene


class AutoRenderer:
    """No frame waits for the GPU to start, and a short decode never starts it."""

    def __init__(self, open_gpu: Callable[[], Renderer | None], cpu: Renderer) -> None:
        self.renderers = {CPU: cpu}
        self._open_gpu, self._started, self._failed = open_gpu, threading.Lock(), threading.Lock()
        self.opening: Future[Renderer | None] | None = None
        # Each size has its own, since the CPU may win on small pictures and lose on large ones.
        self._races: dict[int, Race] = defaultdict(lambda: Race(self._gpu_is_ready))

    def prepare(
        self, scene: Scene, format: VideoFormat, filtered: bool = True, region: Region | None = None
    ) -> Painter:
        race = self._races[(format.width * format.height).bit_length()]
        return _Painter(self, race, lambda renderer: renderer.prepare(scene, format, filtered, region))

    @contextmanager
    def trying_gpu(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            first = self._failed.acquire(blocking=False)  # never released
            self.renderers.pop(GPU, None)
            if first:
                warnings.warn(f"{error}; drawing on the CPU instead", D2gvWarning, stacklevel=3)

    def _gpu_is_ready(self) -> bool:
        if self._started.acquire(blocking=False):  # never released
            self.opening = in_background(self._open_gpu)
        elif self.opening and self.opening.done() and not self._failed.locked():
            with self.trying_gpu():
                if gpu := self.opening.result():
                    self.renderers[GPU] = gpu
        return GPU in self.renderers


class _Painter:
    def __init__(self, owner: AutoRenderer, race: Race, prepare: Callable[[Renderer], Painter]) -> None:
        self._owner, self._race, self._prepare = owner, race, prepare
        self._painters: dict[str, Painter] = {}
        self._locks = {CPU: threading.Lock(), GPU: threading.Lock()}
        race.gops += 1
        self._painter_on(race.leg.device)

    def paint(self, time: float) -> Frame:
        leg = self._race.leg
        with self._owner.trying_gpu():
            painter = self._painter_on(leg.device)
            with self._race.timing_frame(leg):
                return painter.paint(time)
        return self._painter_on(CPU).paint(time)

    def _painter_on(self, device: str) -> Painter:
        """The CPU's, where the GPU has failed."""
        with self._locks[device], self._owner.trying_gpu():
            if renderer := self._owner.renderers.get(device):
                if device not in self._painters:
                    start = perf_counter()
                    self._painters[device] = self._prepare(renderer)
                    self._race.preparing[device] = perf_counter() - start
                return self._painters[device]
        return self._painter_on(CPU)
