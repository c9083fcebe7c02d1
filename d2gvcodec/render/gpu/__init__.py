"""Drawing on a GPU with wgpu: Vulkan, Metal or DirectX.

Read `painter.py`, which runs the shaders beside it on `device.py`. `self_check.py` and `fallback.py` decide whether a
device is trusted, and for how long.
"""

import functools

from d2gvcodec.render.gpu.device import Device, DeviceError, find_adapter
from d2gvcodec.render.gpu.fallback import FallingBack
from d2gvcodec.render.gpu.painter import GpuRenderer
from d2gvcodec.render.gpu.self_check import check_renderer
from d2gvcodec.render.interface import Renderer


def open_any() -> GpuRenderer:
    renderer = _checked_renderer(software=True)
    if renderer is None:
        raise DeviceError("no GPU was found; install its Vulkan, Metal or DirectX driver, or use --device cpu")
    return renderer


def open_hardware(cpu: Renderer) -> Renderer:
    return FallingBack(functools.partial(_checked_renderer, software=False), cpu)


@functools.cache
def _checked_renderer(software: bool) -> GpuRenderer | None:
    adapter = find_adapter(software)
    if adapter is None:
        return None
    renderer = GpuRenderer(Device(adapter))
    check_renderer(renderer, renderer.device.name)
    return renderer
