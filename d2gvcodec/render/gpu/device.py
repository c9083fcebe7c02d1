"""A wgpu device with the shaders compiled. Nothing else touches wgpu."""

import logging
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from d2gvcodec.errors import D2gvError

SOURCES = ("records", "mesh", "pose", "place", "draw")
BINDINGS = (
    *("frame", "primitives", "lives", "lattices", "pyramids", "tiers", "levels", "field"),
    *("nodes", "shapes", "area", "plane", "footprints", "masks", "picture"),
)
KERNELS = {  # each with the buffers that it uses
    "sum_meshes": ("frame", "lattices", "pyramids", "tiers", "levels", "nodes"),
    "pose": ("frame", "primitives", "lives", "lattices", "field", "nodes", "shapes"),
    "sum_areas": ("frame", "shapes", "area"),
    "place": ("frame", "shapes", "area", "plane", "footprints", "masks"),
    "draw": ("frame", "plane", "footprints", "masks", "picture"),
}
SIZE_LIMITS = ("max-buffer-size", "max-storage-buffer-binding-size")
LEAST_BUFFER = 64  # bytes; a binding must hold one record, even where there are none
HARDWARE = ("DiscreteGPU", "IntegratedGPU", "VirtualGPU")  # in order of preference
BACKENDS = ("Vulkan", "Metal", "D3D12")
RUNTIME_FOLDER = "XDG_RUNTIME_DIR"

Buffer = Any


class DeviceError(D2gvError):
    """The GPU cannot do what was asked of it."""


class Step(NamedTuple):
    """A kernel, bound to its buffers."""

    pipeline: Any
    group: Any
    workgroups: tuple[int, ...]


@contextmanager
def _reporting(subject: str) -> Iterator[None]:
    try:
        yield
    except (D2gvError, MemoryError):
        raise
    except Exception as error:  # drivers fail in ways that wgpu gives no common class
        raise DeviceError(f"{subject}: {' '.join(str(error).split())[:200] or type(error).__name__}") from error


@contextmanager
def _without_desktop_complaints() -> Iterator[None]:
    """Mesa looks for a desktop as it starts, and prints errors where this variable does not say where to look."""
    missing = RUNTIME_FOLDER not in os.environ
    os.environ.setdefault(RUNTIME_FOLDER, os.devnull)
    try:
        yield
    finally:
        if missing:
            os.environ.pop(RUNTIME_FOLDER, None)


def find_adapter(software: bool) -> Any:
    """The best hardware GPU; where there is none and `software` allows, any other device; else None."""
    with _reporting("wgpu cannot start"), _without_desktop_complaints():
        import wgpu

        logging.getLogger("wgpu").setLevel(logging.CRITICAL)  # failures reach the user as one line of ours
        adapters = [found for found in wgpu.gpu.enumerate_adapters_sync() if found.info["backend_type"] in BACKENDS]
    ranked = [found for kind in HARDWARE for found in adapters if found.info["adapter_type"] == kind]
    return next(iter(ranked + adapters * software), None)


class Device:
    def __init__(self, adapter: Any) -> None:
        self.name = f"{adapter.info['device']} ({adapter.info['backend_type']})"
        self._lock = threading.Lock()
        sources = [Path(__file__).with_name(f"{name}.wgsl").read_text() for name in SOURCES]
        with self.in_use():
            limits = {name: adapter.limits[name] for name in SIZE_LIMITS}
            self.largest_buffer = min(limits.values())
            self._device = device = adapter.request_device_sync(required_limits=limits)
            module = device.create_shader_module(code="\n".join(sources))
            self._pipelines = {
                kernel: device.create_compute_pipeline(layout="auto", compute={"module": module, "entry_point": kernel})
                for kernel in KERNELS
            }

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Every other method is called within this: one thread at a time, with failures as DeviceError."""
        with self._lock, _reporting(f"the GPU {self.name} failed"):
            yield

    def allocate(self, size: int, usage: str = "STORAGE|COPY_DST|COPY_SRC") -> Buffer:
        if size > self.largest_buffer:
            raise DeviceError(f"the GPU {self.name} has buffers of {self.largest_buffer} bytes, and {size} are needed")
        return self._device.create_buffer(size=max(size, LEAST_BUFFER), usage=usage)

    def allocate_readable(self, parts: Sequence[Buffer]) -> Buffer:
        return self.allocate(sum(part.size for part in parts), "MAP_READ|COPY_DST")

    def upload(self, array: np.ndarray, buffer: Buffer = None) -> Buffer:
        buffer = buffer or self.allocate(array.nbytes)
        if array.size:
            self._device.queue.write_buffer(buffer, 0, array.reshape(-1).view(np.uint8))
        return buffer

    def bind(self, kernel: str, buffers: dict[str, Buffer], *workgroups: int) -> Step:
        pipeline = self._pipelines[kernel]
        entries = [
            {
                "binding": BINDINGS.index(name),
                "resource": {"buffer": buffers[name], "offset": 0, "size": buffers[name].size},
            }
            for name in KERNELS[kernel]
        ]
        group = self._device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries)
        return Step(pipeline, group, workgroups)

    def run(
        self, cleared: Sequence[Buffer], steps: Sequence[Step], results: Sequence[Buffer], readable: Buffer
    ) -> list[np.ndarray]:
        """Zeroes `cleared`, runs the steps in turn, and returns the bytes of each result, by way of `readable`."""
        encoder, starts = self._device.create_command_encoder(), np.cumsum([0, *(part.size for part in results)])
        for buffer in cleared:
            encoder.clear_buffer(buffer, 0, buffer.size)
        work = encoder.begin_compute_pass()
        for step in steps:
            work.set_pipeline(step.pipeline)
            work.set_bind_group(0, step.group)
            work.dispatch_workgroups(*step.workgroups)
        work.end()
        for part, start in zip(results, starts.tolist(), strict=False):
            encoder.copy_buffer_to_buffer(part, 0, readable, start, part.size)
        self._device.queue.submit([encoder.finish()])
        readable.map_sync("READ")
        try:
            return np.split(np.frombuffer(readable.read_mapped(), np.uint8), starts[1:-1])
        finally:
            readable.unmap()
