"""The process that holds the GPU. Nothing else touches wgpu, which aborts its process when a device is lost.

The parent sends (number, "load", Job), (number, "draw", (job's number, frame)) and (number, "drop", None).
This process sends (0, the device's name or None), and answers each load and draw with (number, result or Exception).
"""

import logging
import os
import pickle
import queue
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import wgpu

from d2gvcodec.render.gpu.job import Job, Step
from d2gvcodec.render.interface import FRAMES_IN_FLIGHT

SOURCES = ("records", "mesh", "pose", "place", "bin", "draw", "filter")
BINDINGS = (
    *("frame", "primitives", "lives", "lattices", "pyramids", "tiers", "levels", "field"),
    *("nodes", "shapes", "area", "plane", "footprints", "boxes", "counts", "lists", "entries", "picture"),
    *("sums", "narrowed"),
)
KERNELS = {  # each with the buffers that it uses
    "sum_meshes": ("frame", "lattices", "pyramids", "tiers", "levels", "nodes"),
    "pose": ("frame", "primitives", "lives", "lattices", "field", "nodes", "shapes"),
    "sum_areas": ("frame", "shapes", "area"),
    "place": ("frame", "shapes", "area", "plane", "footprints", "boxes", "counts"),
    "allot_lists": ("plane", "counts", "lists"),
    "fill_lists": ("frame", "plane", "boxes", "counts", "lists", "entries"),
    "draw": ("frame", "plane", "footprints", "boxes", "lists", "entries", "picture", "sums"),
    "filter_across": ("plane", "sums", "narrowed"),
    "filter_down": ("frame", "plane", "narrowed", "picture"),
}
SIZE_LIMITS = ("max-buffer-size", "max-storage-buffer-binding-size")
LEAST_BUFFER = 64  # bytes; a binding must hold one record, even where there are none
HARDWARE = ("DiscreteGPU", "IntegratedGPU", "VirtualGPU")  # in order of preference
BACKENDS = ("Vulkan", "Metal", "D3D12")

Buffer = Any
Fetch = Callable[[], list[np.ndarray]]


def find_adapter(software: bool) -> Any:
    """The best hardware GPU; where there is none and `software` allows, any other device; else None."""
    adapters = [found for found in wgpu.gpu.enumerate_adapters_sync() if found.info["backend_type"] in BACKENDS]
    ranked = [found for kind in HARDWARE for found in adapters if found.info["adapter_type"] == kind]
    return next(iter(ranked + adapters * software), None)


class Driver:
    """A device with the shaders compiled."""

    def __init__(self, adapter: Any) -> None:
        self.name = f"{adapter.info['device']} ({adapter.info['backend_type']})"
        limits = {name: adapter.limits[name] for name in SIZE_LIMITS}
        self.largest_buffer = min(limits.values())
        self.device = device = adapter.request_device_sync(required_limits=limits)
        sources = [Path(__file__).with_name(f"{name}.wgsl").read_text() for name in SOURCES]
        module = device.create_shader_module(code="\n".join(sources))
        self.pipelines = {
            kernel: device.create_compute_pipeline(layout="auto", compute={"module": module, "entry_point": kernel})
            for kernel in KERNELS
        }

    def allocate(self, size: int, usage: str = "STORAGE|COPY_DST|COPY_SRC") -> Buffer:
        if size > self.largest_buffer:
            raise MemoryError(f"it has buffers of {self.largest_buffer} bytes, and {size} are needed")
        return self.device.create_buffer(size=max(size, LEAST_BUFFER), usage=usage)

    def write(self, buffer: Buffer, array: np.ndarray) -> Buffer:
        if array.size:
            self.device.queue.write_buffer(buffer, 0, array.reshape(-1).view(np.uint8))
        return buffer


class LoadedJob:
    """Frames share its buffers, since the queue runs them in turn. Each has its own buffer to be read back from."""

    def __init__(self, driver: Driver, job: Job) -> None:
        self._driver = driver
        self._buffers = {
            name: driver.allocate(held) if isinstance(held, int) else driver.write(driver.allocate(held.nbytes), held)
            for name, held in job.buffers.items()
        }
        self._steps = [(driver.pipelines[step.kernel], self._bind(step), step.workgroups) for step in job.steps]
        self._results = [self._buffers[name] for name in job.results]
        self._starts = np.cumsum([0, *(part.size for part in self._results)]).tolist()
        self._spare: list[Buffer] = []

    def _bind(self, step: Step) -> Any:
        buffers = {BINDINGS.index(name): self._buffers[step.buffers.get(name, name)] for name in KERNELS[step.kernel]}
        entries = [
            {"binding": binding, "resource": {"buffer": buffer, "offset": 0, "size": buffer.size}}
            for binding, buffer in buffers.items()
        ]
        layout = self._driver.pipelines[step.kernel].get_bind_group_layout(0)
        return self._driver.device.create_bind_group(layout=layout, entries=entries)

    def submit(self, frame: np.ndarray) -> Fetch:
        """Starts a frame. Returns the function that waits for the bytes of its results."""
        driver = self._driver
        readable = self._spare.pop() if self._spare else driver.allocate(self._starts[-1], "MAP_READ|COPY_DST")
        driver.write(self._buffers["frame"], frame)
        encoder = driver.device.create_command_encoder()
        work = encoder.begin_compute_pass()
        for pipeline, group, workgroups in self._steps:
            work.set_pipeline(pipeline)
            work.set_bind_group(0, group)
            work.dispatch_workgroups(*workgroups)
        work.end()
        for part, start in zip(self._results, self._starts, strict=False):
            encoder.copy_buffer_to_buffer(part, 0, readable, start, part.size)
        driver.device.queue.submit([encoder.finish()])
        return lambda: self._fetch(readable)

    def _fetch(self, readable: Buffer) -> list[np.ndarray]:
        readable.map_sync("READ")
        results = np.split(np.frombuffer(readable.read_mapped(), np.uint8), self._starts[1:-1])
        readable.unmap()
        self._spare.append(readable)
        return results


class Server:
    def __init__(self, driver: Driver, reply: Callable[[int, object], None]) -> None:
        self._driver, self._reply = driver, reply
        self._jobs: dict[int, LoadedJob] = {}
        self._flying: deque[tuple[int, Fetch]] = deque()
        self.requests: queue.SimpleQueue[tuple[int, str, Any]] = queue.SimpleQueue()

    def advance(self) -> None:
        """Serves a request, or waits for the oldest frame once no more can be started."""
        if len(self._flying) == FRAMES_IN_FLIGHT or (self._flying and self.requests.empty()):
            number, fetch = self._flying.popleft()
            with self._answering_failure(number):
                self._reply(number, fetch())
            return
        number, verb, subject = self.requests.get()
        with self._answering_failure(number):
            if verb == "draw":
                self._flying.append((number, self._jobs[subject[0]].submit(subject[1])))
            elif verb == "load":
                self._jobs[number] = LoadedJob(self._driver, subject)
                self._reply(number, number)
            else:
                del self._jobs[number]

    @contextmanager
    def _answering_failure(self, number: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # drivers fail in ways that wgpu gives no common class
            self._reply(number, _portable(error))


def serve(software: bool) -> NoReturn:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a driver that prints must not write among the replies
    logging.getLogger("wgpu").setLevel(logging.CRITICAL)

    def reply(number: int, result: object) -> None:
        pickle.dump((number, result), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    try:
        adapter = find_adapter(software)
        driver = adapter and Driver(adapter)
        reply(0, driver and driver.name)
    except Exception as error:
        driver = None
        reply(0, _portable(error))
    if not driver:
        os._exit(0)
    server = Server(driver, reply)
    # Not before now: on Windows, a thread that waits on standard input holds up the loading of a driver.
    threading.Thread(target=_receive, args=[server.requests.put], daemon=True).start()
    while True:
        server.advance()


def _receive(take: Callable[[Any], None]) -> NoReturn:
    """Ends the process as soon as the pipe closes, which it does however the parent dies."""
    try:
        while True:
            take(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _portable(error: Exception) -> Exception:
    """Unpickling one of wgpu's own errors would import wgpu."""
    return Exception(str(error) or type(error).__name__)
