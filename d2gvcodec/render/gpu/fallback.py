"""A GPU while it works, and the CPU from its first failure on, with one warning."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

from d2gvcodec.errors import D2gvWarning
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render.gpu.device import DeviceError
from d2gvcodec.render.interface import Painter, Renderer
from d2gvcodec.scene import Scene


class FallingBack:
    def __init__(self, open_gpu: Callable[[], Renderer | None], cpu: Renderer) -> None:
        self.cpu, self._failed = cpu, threading.Lock()
        self.gpu: Renderer | None = None
        with self.trying_gpu():
            self.gpu = open_gpu()

    @contextmanager
    def trying_gpu(self) -> Iterator[None]:
        try:
            yield
        except DeviceError as error:
            self.gpu = None
            if self._failed.acquire(blocking=False):  # never released, so that only the first failure warns
                warnings.warn(f"{error}; drawing on the CPU instead", D2gvWarning, stacklevel=3)

    def prepare(self, scene: Scene, format: VideoFormat, filtered: bool = True) -> Painter:
        if gpu := self.gpu:
            with self.trying_gpu():
                return _Painter(self, gpu.prepare(scene, format, filtered), (scene, format, filtered))
        return self.cpu.prepare(scene, format, filtered)


class _Painter:
    def __init__(self, renderer: FallingBack, on_gpu: Painter, request: tuple[Scene, VideoFormat, bool]) -> None:
        self._renderer, self._on_gpu, self._request = renderer, on_gpu, request

    @cached_property
    def _on_cpu(self) -> Painter:
        return self._renderer.cpu.prepare(*self._request)

    def paint(self, time: float) -> Frame:
        if self._renderer.gpu:
            with self._renderer.trying_gpu():
                return self._on_gpu.paint(time)
        return self._on_cpu.paint(time)
