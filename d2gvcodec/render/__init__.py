"""Scene to frame, on the GPU or on the CPU.

Read `interface.py`, then `reference.py`, the short twin that `cpu.py` and `gpu/` are tested against.
`panes.py` puts the pictures of several scenes together.
"""

import functools
import sys
from glob import glob

from d2gvcodec.native import library
from d2gvcodec.render.cpu import CpuRenderer
from d2gvcodec.render.interface import Painter, Renderer
from d2gvcodec.render.panes import painter_for
from d2gvcodec.render.planes import Region
from d2gvcodec.render.reference import ReferenceRenderer

__all__ = ["Painter", "Region", "Renderer", "open_renderer", "painter_for"]

LINUX_GPU_FILES = ("/dev/dri/renderD*", "/dev/nvidia[0-9]*", "/dev/dxg", "/dev/mali*")


def open_renderer(device: str) -> Renderer:
    """`auto` takes a hardware GPU while it works, and else the CPU. `gpu` also takes a software device, or fails."""
    if device == "cpu" or (device == "auto" and not may_have_gpu()):
        return _open_cpu()
    from d2gvcodec.render import gpu

    return gpu.open_any() if device == "gpu" else gpu.open_hardware(_open_cpu())


@functools.cache
def may_have_gpu() -> bool:
    """Spares a machine without a GPU the loading of wgpu and its drivers."""
    return sys.platform != "linux" or any(map(glob, LINUX_GPU_FILES))


def _open_cpu() -> Renderer:
    kernels = library.best()
    return CpuRenderer(kernels) if kernels else ReferenceRenderer()
