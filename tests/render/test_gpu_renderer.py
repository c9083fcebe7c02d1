import io
import pickle
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from render_cases import FORMATS, HEIGHT, TIMES, WIDTH, covering_scene, name_of, scene_of

import d2gvcodec
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import VideoFormat
from d2gvcodec.render import Region, open_renderer
from d2gvcodec.render.gpu import device
from d2gvcodec.render.gpu.device import DeviceError
from d2gvcodec.render.gpu.painter import bin_levels
from d2gvcodec.render.gpu.self_check import largest_difference
from d2gvcodec.render.interface import MOST_OVERDRAW
from d2gvcodec.scene import Scene
from d2gvcodec.scene.grid import grids
from tests.scenes import random_scene
from tests.streams import drawable_gops, stream_of

CPU = open_renderer("cpu")


@pytest.fixture
def renderer(gpu_renderer):
    return gpu_renderer


@pytest.fixture(scope="module")
def stream():
    return stream_of(drawable_gops([4, 3]))


def difference(renderer, scene, format, time, region=None):
    return largest_difference(*(each.prepare(scene, format, True, region).paint(time) for each in (renderer, CPU)))


@pytest.mark.parametrize("format", FORMATS, ids=name_of)
def test_pictures_are_within_a_level_of_the_cpus(renderer, format):
    for seed, time in enumerate(TIMES):
        assert difference(renderer, scene_of(seed, version=1 + seed // 2 % 2), format, time) <= 1


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("size", [(51, 33), (120, 70), (35, 12), (20, 30), (3, 2)])
def test_a_region_at_any_size(renderer, version, size):
    scene, region = scene_of(2, version=version), Region(37, 11, 51, 33)
    assert difference(renderer, scene, VideoFormat(*size, depth=10), 2.5, region) <= 1


def test_no_primitives_and_thousands_of_them(renderer):
    for scene in (Scene.flat(100, 58, 1, (16, 130, 240)), scene_of(1, 2100), scene_of(1).top(0)):
        assert difference(renderer, scene, FORMATS[0], 0) <= 1


@pytest.mark.parametrize(("keep", "scale", "fps"), [(1, 1, 25), (0.6, 2.5, 60), (0.3, 0.5, 50), (0.8, 4, 25)])
def test_cut_streams_decode_as_on_the_cpu(renderer, stream, keep, scale, fps):
    def frames(device):
        with d2gvcodec.open(io.BytesIO(stream), keep=keep, device=device, threads=3) as video:
            return list(video.frames(scale=scale, fps=fps))

    assert max(largest_difference(*pair) for pair in zip(frames("gpu"), frames("cpu"), strict=True)) <= 1


def test_a_frame_uploads_no_primitives(renderer, monkeypatch):
    painter, ask, sizes = renderer.prepare(scene_of(1, 1000), FORMATS[0]), device._Process.ask, []
    monkeypatch.setattr(device._Process, "ask", lambda *call: sizes.append(len(pickle.dumps(call[1:]))) or ask(*call))
    assert largest_difference(painter.paint(3), painter.paint(3)) == 0
    assert len(sizes) == 2 and max(sizes) < 2000


@pytest.mark.parametrize("depth", [8, 16])
def test_the_order_of_a_list_does_not_change_the_picture(renderer, depth):
    painter = renderer.prepare(scene_of(0, 400), VideoFormat(WIDTH, HEIGHT, depth=depth))
    job, frame = painter.job, painter.describe_frame(3.0)
    backwards = replace(
        job, buffers=job.buffers | {name: job.buffers[name][::-1].copy() for name in ("primitives", "lives")}
    )
    for found, wanted in zip(*(renderer.device.draw(each, frame)[1:] for each in (job, backwards)), strict=True):
        assert np.array_equal(found, wanted)


def luma_work(renderer, scene, format):
    """Entries that the tiles read from their lists, and the pairs of a tile and a box that holds it."""
    painter = renderer.prepare(scene, replace(format, chroma="mono"))
    job = replace(painter.job, steps=painter.job.steps[:-1], results=["lists 0", "boxes"])  # all but the drawing
    lists, boxes = renderer.device.draw(job, painter.describe_frame(0.0))
    levels = bin_levels(grids(scene.width, scene.height, format)[0])
    lengths, read = np.diff(lists.view(np.uint32).reshape(-1, 2))[:, 0], 0
    columns, rows = (np.arange(side) for side in levels[0])
    for level, (across, down) in enumerate(levels):
        own, lengths = np.split(lengths, [across * down])
        read += int(own.reshape(down, across)[rows[:, None] >> level, columns >> level].sum())
    first, end = boxes.view(np.uint16).reshape(-1, 2, 2)[: len(scene)].astype(int).swapaxes(0, 1)
    return read, int((end - first).prod(1).sum())


def test_work_follows_the_tiles_covered_and_not_the_primitives_times_the_tiles(renderer):
    read, covered = luma_work(renderer, random_scene(0, 1920, 1080, 1, 100_000), VideoFormat(1920, 1080))
    assert 100_000 < covered < read < 1.3 * covered


def test_wide_primitives_on_coarser_bins(renderer):
    scene = scene_of(0)
    assert difference(renderer, scene, VideoFormat(12 * WIDTH, 9 * HEIGHT, chroma="mono"), 3) <= 1


def test_several_frames_are_in_flight_and_each_gets_its_own_picture(renderer, monkeypatch):
    from d2gvcodec.render.gpu import driver

    painter, submit, events, replies = renderer.prepare(scene_of(0), FORMATS[0]), driver.LoadedJob.submit, [], {}
    monkeypatch.setattr(driver.LoadedJob, "submit", lambda *call: events.append("start") or submit(*call))
    server = driver.Server(
        driver.Driver(driver.find_adapter(software=True)),
        lambda number, result: events.append("reply") or replies.update({number: result}),
    )
    server.requests.put((9, "load", painter.job))
    for time in range(5):
        server.requests.put((time, "draw", (9, painter.describe_frame(time))))
    while len(replies) < 6:
        server.advance()
    assert events[1:] == ["start"] * 3 + ["reply", "start"] * 2 + ["reply"] * 3
    for time in range(5):
        assert np.array_equal(replies[time][1], renderer.device.draw(painter.job, painter.describe_frame(time))[1])


def test_one_thread_still_keeps_frames_in_flight(renderer, monkeypatch):
    together, draw = threading.Barrier(3, timeout=60), device.Device.draw
    monkeypatch.setattr(device.Device, "draw", lambda *call: (together.wait(), draw(*call))[1])
    with d2gvcodec.open(io.BytesIO(stream_of(drawable_gops([3]))), device="gpu", threads=1) as video:
        assert len(list(video)) == 3


def test_a_gop_leaves_the_device_with_its_painter(renderer):
    process, painter = renderer.device._process, renderer.prepare(scene_of(0), FORMATS[0])
    request = process.load(painter.job), painter.describe_frame(0.0)
    assert process.ask("draw", request)
    del painter
    with pytest.raises(DeviceError):
        process.ask("draw", request)


def test_the_area_limit_is_kept(renderer):
    format = VideoFormat(8, 8)
    assert difference(renderer, covering_scene(MOST_OVERDRAW), format, 0) == 0
    with pytest.raises(StreamError, match="cover the picture"):
        renderer.prepare(covering_scene(MOST_OVERDRAW + 1), format).paint(0)


def test_the_owners_check(renderer, stream, tmp_path):
    (path := tmp_path / "in.d2gv").write_bytes(stream)
    command = [sys.executable, "-m", "d2gvcodec.decoder.check_gpu", path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert renderer.device.name in result.stdout
    assert result.stdout.count("largest difference") == 4
