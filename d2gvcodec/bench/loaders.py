"""Times one way to load single frames. Its arguments are `NAME FILE WIDTH HEIGHT INDEX...`.

It is a process of its own so that it can be held to one core, and so that only torchcodec's turn has torch in it.
"""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable

import numpy as np

ROUNDS = 3  # the fastest counts, which leaves out imports and a cold disk

Size = tuple[int, int]


def with_d2gv(path: str, index: int, size: Size) -> np.ndarray:
    import d2gvcodec

    with d2gvcodec.open(path, keep="auto", threads=1, device="cpu") as video:
        return video.batch([index], size=size)[0]


def with_pyav(path: str, index: int, size: Size) -> np.ndarray:
    import av

    with av.open(path) as container:
        stream = container.streams.video[0]
        stream.codec_context.thread_count = 1
        assert stream.average_rate and stream.time_base
        wanted = (stream.start_time or 0) + int(index / stream.average_rate / stream.time_base)
        container.seek(wanted, stream=stream)
        frame = next(frame for frame in container.decode(stream) if (frame.pts or 0) >= wanted)
        return frame.reformat(*size, "rgb24").to_ndarray()


def with_torchcodec(path: str, index: int, size: Size) -> np.ndarray:
    from torchcodec.decoders import VideoDecoder
    from torchcodec.transforms import Resize

    # Its quickest way: no scan of the file, and resizing inside the decoder.
    decoder = VideoDecoder(
        path, dimension_order="NHWC", num_ffmpeg_threads=1, seek_mode="approximate", transforms=[Resize(size[::-1])]
    )
    return decoder.get_frame_at(index).data.numpy()


LOADERS: dict[str, tuple[str, Callable[[str, int, Size], np.ndarray]]] = {
    "ours": ("d2gvcodec", with_d2gv),
    "PyAV": ("av", with_pyav),
    "torchcodec": ("torchcodec", with_torchcodec),
}


def main() -> None:
    name, path, *numbers = sys.argv[1:]
    (package, load), (width, height, *indices) = LOADERS[name], map(int, numbers)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    def seconds(index: int) -> float:
        start = time.perf_counter()
        load(path, index, (width, height))
        return time.perf_counter() - start

    try:
        rounds = [[seconds(index) for index in indices] for _ in range(ROUNDS)]
    except ModuleNotFoundError as error:
        sys.exit(f"{error.name} is not installed")
    mean = statistics.fmean(map(min, zip(*rounds, strict=True)))
    print(json.dumps({"seconds": mean, "version": sys.modules[package].__version__}))
