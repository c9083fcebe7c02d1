"""Small videos of every kind, and the ffmpeg command as a second opinion."""

import io
import json
import shutil
import subprocess
import sys
import warnings
from fractions import Fraction

import av
import numpy as np
import pytest

from d2gvcodec.errors import D2gvWarning
from d2gvcodec.media import open_sink, open_source
from d2gvcodec.media.av_frames import pixel_format_name, to_av_frame
from d2gvcodec.picture import Frame, VideoFormat

SMALL = VideoFormat(32, 16)
H264 = "-c:v libx264 -pix_fmt yuv420p"
LOSSLESS = {"libx264": {"qp": "0"}, "libx265": {"x265-params": "lossless=1:keyint=1:log-level=none"}}


def read(source, **options):
    """The frames of a source, and the warnings that reading them gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with open_source(source, **options) as video:
            frames = list(video)
    assert all(frame.format == video.format for frame in frames)
    assert all(warning.category is D2gvWarning for warning in caught), [str(warning) for warning in caught]
    return frames, [str(warning.message) for warning in caught]


def read_cleanly(source, **options):
    frames, messages = read(source, **options)
    assert messages == []
    return frames


def read_with_warning(source, words, **options):
    frames, messages = read(source, **options)
    assert len(messages) == 1 and words in messages[0], messages
    return frames


def write(path, frames, **options):
    with open_sink(path, frames[0].format, **options) as sink:
        for frame in frames:
            sink.write(frame)
    return path


def noise(format, count=3):
    random = np.random.default_rng(1)
    return [
        Frame(tuple(random.integers(0, format.peak + 1, shape, format.dtype) for shape in format.plane_shapes), format)
        for _ in range(count)
    ]


def flat(format, *values):
    planes = zip(format.plane_shapes, values, strict=True)
    return Frame(tuple(np.full(shape, value, format.dtype) for shape, value in planes), format)


def lossless(path, frames, milliseconds=None, codec="libx264", prepare=lambda stream: None):
    format = frames[0].format
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, LOSSLESS.get(codec, {}))
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = format.width, format.height, pixel_format_name(format)
        context.time_base = Fraction(1, 1000)
        prepare(stream)
        for frame, time in zip(frames, milliseconds or range(0, 40 * len(frames), 40), strict=True):
            picture = to_av_frame(frame)
            picture.pts = time
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))
    return path


def greys(values, format=SMALL):
    return [flat(format, value, 128, 128) for value in values]


def raw(frames):
    return b"".join(plane.tobytes() for frame in frames for plane in frame.planes)


def levels(frames):
    """Each frame's mean luma."""
    return [round(frame.planes[0].mean()) for frame in frames]


def run_tool(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    result = subprocess.run([tool, "-v", "error", *map(str, arguments)], capture_output=True, stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stderr
    return result.stdout


def ffmpeg(*arguments):
    return run_tool("ffmpeg", "-y", *arguments)


def ffmpeg_raw(path, pixel_format):
    return ffmpeg("-i", path, "-f", "rawvideo", "-pix_fmt", pixel_format, "-")


def probe(path):
    return json.loads(run_tool("ffprobe", "-count_frames", "-show_streams", "-of", "json", path))["streams"][0]


def pattern_video(path, options="", size="48x32", rate="25", frames=4):
    ffmpeg("-f", "lavfi", "-i", f"testsrc=size={size}:rate={rate}", "-frames:v", frames, *options.split(), path)
    return path


class Trickle(io.RawIOBase):
    """A pipe that gives at most a few bytes at a time."""

    def __init__(self, data, step=7):
        self.data, self.step = io.BytesIO(data), step

    def readable(self):
        return True

    def readinto(self, buffer):
        return self.data.readinto(memoryview(buffer)[: self.step])


def pipe_in(monkeypatch, data, step=7):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Trickle(data, step))))
    return "-"
