"""Drawing on a GPU with wgpu: Vulkan, Metal or DirectX.

Read painter.py first: it turns a GoP into a job for the shaders. device.py sends jobs to driver.py, in another process.
auto.py and race.py choose between the GPU and the CPU.
"""

from functools import partial

from d2gvcodec.render.gpu.auto import AutoRenderer
from d2gvcodec.render.gpu.device import Device, DeviceError
from d2gvcodec.render.gpu.painter import GpuRenderer
from d2gvcodec.render.gpu.self_check import check_renderer
from d2gvcodec.render.interface import Renderer

_opened: dict[bool, GpuRenderer | None] = {}  # by whether a software device would do


def find_any() -> GpuRenderer | None:
    return _checked_renderer(software=True)


def open_any() -> GpuRenderer:
    renderer = find_any()
    if renderer is None:
        raise DeviceError("no GPU was found; install its Vulkan, Metal or DirectX driver, or use --device cpu")
    return renderer


def open_hardware(cpu: Renderer) -> Renderer:
    return AutoRenderer(partial(_checked_renderer, software=False), cpu)


def _checked_renderer(software: bool) -> GpuRenderer | None:
    """All videos share one device, until it is lost."""
    known = _opened.get(software)
    if software not in _opened or (known and known.device.lost):
        _opened[software] = _check(Device(software))
    return _opened[software]


def _check(device: Device) -> GpuRenderer | None:
    if device.name is None:
        return None
    try:
        check_renderer(GpuRenderer(device), device.name)
    except DeviceError:
        device.close()
        raise
    return GpuRenderer(device)
