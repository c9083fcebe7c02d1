"""Scene to frame, on the GPU, on the CPU, or by the short reference that the others are tested against."""

from d2gvcodec.errors import OptionError
from d2gvcodec.native import library
from d2gvcodec.render.cpu import CpuRenderer
from d2gvcodec.render.interface import Painter, Renderer
from d2gvcodec.render.reference import ReferenceRenderer

__all__ = ["Painter", "Renderer", "open_renderer"]


def open_renderer(device: str) -> Renderer:
    if device not in ("auto", "cpu"):
        raise OptionError(f"there is no device {device!r} to draw on")
    kernels = library.best()
    return CpuRenderer(kernels) if kernels else ReferenceRenderer()
