"""A GoP coder that takes no time, logs its calls, and misbehaves on request.

Run as a script, this is d2gv-encode with the stand-in: `python stand_in.py FOLDER ARGUMENTS...`.
"""

import hashlib
import json
import os
import signal
import sys
import time
import warnings
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

from d2gvcodec.encoder import pipeline
from d2gvcodec.encoder.jobs import store
from d2gvcodec.encoder.jobs.tasks import Coder
from d2gvcodec.encoder.measure import EncodedGop
from d2gvcodec.errors import D2gvWarning, InputError
from d2gvcodec.picture import Frame, VideoFormat

FORMAT = VideoFormat(16, 16)
FIRST_LAYER_BYTES = 100
PRIMITIVE_BYTES = 4
PATIENCE = 120  # seconds, after which a wait is a failure


def make_frames(count, detail=lambda number: 100):
    """Each frame's first two samples are its number and how costly it is to code."""
    frames = []
    for number in range(count):
        planes = tuple(np.full(shape, 128, np.uint8) for shape in FORMAT.plane_shapes)
        planes[0][0, :2] = number % 256, detail(number)
        frames.append(Frame(planes, FORMAT))
    return frames


def y4m(frames):
    pictures = (b"FRAME\n" + b"".join(plane.tobytes() for plane in frame.planes) for frame in frames)
    return b"YUV4MPEG2 W16 H16 F25:1 Ip C420jpeg\n" + b"".join(pictures)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@dataclass(frozen=True)
class StandIn:
    folder: Path
    halving: float = 6.0
    fast_bias: float = 1.1
    noise: float = 0.01

    def install(self, set_attribute=setattr):
        set_attribute(pipeline, "CODER", Coder(self.encode, self.trim, self.measure))
        set_attribute(pipeline, "split_into_gops", split_evenly)
        set_attribute(store, "build_version", lambda: "stand-in")
        return self

    def order(self, action, first_frame, times=1):
        """Makes the GoP that starts at this frame `die`, `refuse`, `crash` or `warn`, or `hold` until released."""
        (self.folder / f"{action}-{first_frame}").write_text(str(times))

    def release(self, first_frame):
        (self.folder / f"hold-{first_frame}").unlink()

    def calls(self, event="start"):
        log = self.folder / "log"
        entries = map(json.loads, log.read_text().split("\n")[:-1] if log.exists() else [])
        return [entry for entry in entries if entry["event"] == event]

    def started(self):
        return [call["first"] for call in self.calls()]

    def encode(self, frames, settings, *, threads=1, progress=None):
        first = int(frames[0].planes[0][0, 0])
        self._log("start", first=first, frames=len(frames), settings=vars(settings), pid=os.getpid())
        self._misbehave(first, threads if callable(threads) else lambda: threads, progress)
        pixels = hashlib.shake_128(repr(settings).encode() + b"".join(frame.planes[0].tobytes() for frame in frames))
        detail = sum(int(frame.planes[0][0, 1]) for frame in frames)
        size = 10 * detail * 2 ** ((28 - settings.crf) / self.halving)
        size *= (self.fast_bias if settings.preset == "fast" else 1) * (
            1 + self.noise * (pixels.digest(1)[0] / 128 - 1)
        )
        data = pixels.digest(FIRST_LAYER_BYTES + int(min(size, 2e6) / PRIMITIVE_BYTES) * PRIMITIVE_BYTES)
        return self.measure((data[:FIRST_LAYER_BYTES], b"", data[FIRST_LAYER_BYTES:]), frames)

    def trim(self, packets, width, height, frames, share, syntax):
        kept = int(share**1.3 * len(packets[2]) / PRIMITIVE_BYTES)
        return (*packets[:2], packets[2][: kept * PRIMITIVE_BYTES])

    def measure(self, packets, frames, syntax=2):
        primitives = len(packets[2]) // PRIMITIVE_BYTES
        squared_errors = np.outer([900, 900, 900 / (1 + primitives)], [256, 64, 64]) * len(frames)
        return EncodedGop(
            frames=len(frames), packets=packets, errors=squared_errors, mean=(128.0,) * 3, primitives=primitives
        )

    def choose_device(self, name):
        """A GPU that takes until it is released to fail its check."""
        self._log("choosing", pid=os.getpid())
        wait_until(lambda: not (self.folder / "hold-device").exists())
        warnings.warn("the stand-in has no GPU", D2gvWarning, stacklevel=1)
        return "cpu"

    def _misbehave(self, first, threads, progress):
        seen = None
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            progress(0.5)
            if (now := threads()) != seen:
                self._log("threads", first=first, threads=(seen := now))
            if not (self.folder / f"hold-{first}").exists():
                break
            time.sleep(0.02)
        if self._is_ordered("die", first):
            os.kill(os.getpid(), signal.SIGKILL)
        if self._is_ordered("refuse", first):
            raise InputError("the stand-in refuses")
        if self._is_ordered("crash", first):
            raise ZeroDivisionError("the stand-in crashes")
        if self._is_ordered("warn", first):
            print("a library may print", flush=True)
            warnings.warn("the stand-in warns", D2gvWarning, stacklevel=1)

    def _is_ordered(self, action, first):
        path = self.folder / f"{action}-{first}"
        times = int(path.read_text()) if path.exists() else 0
        if times:
            path.write_text(str(times - 1))
        return times > 0

    def _log(self, event, **facts):
        with open(self.folder / "log", "a") as log:
            log.write(json.dumps({"event": event, **facts}) + "\n")


def standard_input(**unused):
    return os.fstat(0)


def split_evenly(frames, settings):
    frames = iter(frames)
    while gop := list(islice(frames, settings.keyint)):
        yield gop


if __name__ == "__main__":
    import stand_in  # workers find the class under this name

    from d2gvcodec.cli.encode import main

    stand_in.StandIn(Path(sys.argv.pop(1))).install()
    main()
