import io
import os
import subprocess
import sys
import warnings
from dataclasses import replace

import pytest
from render_cases import FORMATS, TIMES, covering_scene, name_of, scene_of

import d2gvcodec
from d2gvcodec import render
from d2gvcodec.errors import D2gvWarning, StreamError
from d2gvcodec.picture import VideoFormat
from d2gvcodec.render import gpu, open_renderer
from d2gvcodec.render.gpu.device import HARDWARE, DeviceError, find_adapter
from d2gvcodec.render.gpu.painter import GpuPainter
from d2gvcodec.render.gpu.self_check import largest_difference
from d2gvcodec.render.interface import MOST_OVERDRAW
from d2gvcodec.scene import Scene
from tests.streams import drawable_gops, stream_of

CPU = open_renderer("cpu")


@pytest.fixture(scope="module")
def renderer():
    if os.environ.get("CI") != "true" and find_adapter(software=True) is None:
        pytest.skip("there is no GPU and no software device; install mesa-vulkan-drivers")
    return open_renderer("gpu")


@pytest.fixture
def as_hardware(renderer, monkeypatch):
    """Lets `auto` find the tests' device, and check it afresh."""
    monkeypatch.setattr(render, "may_have_gpu", lambda: True)
    monkeypatch.setattr(gpu, "find_adapter", lambda software: "adapter")
    monkeypatch.setattr(gpu, "Device", lambda adapter: renderer.device)
    monkeypatch.setattr(gpu, "_checked_renderer", gpu._checked_renderer.__wrapped__)


@pytest.fixture(scope="module")
def stream():
    return stream_of(drawable_gops([4, 3]))


def difference(renderer, scene, format, time):
    return largest_difference(renderer.prepare(scene, format).paint(time), CPU.prepare(scene, format).paint(time))


@pytest.mark.parametrize("format", FORMATS, ids=name_of)
def test_pictures_are_within_a_level_of_the_cpus(renderer, format):
    for seed, time in enumerate(TIMES):
        assert difference(renderer, scene_of(seed), format, time) <= 1


def test_no_primitives_and_more_than_one_summary_word_of_them(renderer):
    for scene in (Scene.flat(100, 58, 1, (16, 130, 240)), scene_of(1, 2100), scene_of(1).top(0)):
        assert difference(renderer, scene, FORMATS[0], 0) <= 1


@pytest.mark.parametrize(("keep", "scale", "fps"), [(1, 1, 25), (0.6, 2.5, 60), (0.3, 0.5, 50), (0.8, 4, 25)])
def test_cut_streams_decode_as_on_the_cpu(renderer, stream, keep, scale, fps):
    def frames(device):
        with d2gvcodec.open(io.BytesIO(stream), keep=keep, device=device, threads=3) as video:
            return list(video.frames(scale=scale, fps=fps))

    assert max(largest_difference(*pair) for pair in zip(frames("gpu"), frames("cpu"), strict=True)) <= 1


def test_a_frame_uploads_no_primitives(renderer, monkeypatch):
    painter, upload, sizes = renderer.prepare(scene_of(1, 1000), FORMATS[0]), renderer.device.upload, []
    monkeypatch.setattr(renderer.device, "upload", lambda array, to: sizes.append(array.nbytes) or upload(array, to))
    assert largest_difference(painter.paint(3), painter.paint(3)) == 0
    assert 0 < max(sizes) < 1000


def test_the_area_limit_is_kept(renderer):
    format = VideoFormat(8, 8)
    assert difference(renderer, covering_scene(MOST_OVERDRAW), format, 0) == 0
    with pytest.raises(StreamError, match="cover the picture"):
        renderer.prepare(covering_scene(MOST_OVERDRAW + 1), format).paint(0)


def test_auto_takes_a_gpu_that_passes(as_hardware, renderer):
    assert open_renderer("auto").gpu.device is renderer.device


def test_auto_leaves_a_software_device_alone(renderer):
    adapter = find_adapter(software=False)
    assert adapter is None or adapter.info["adapter_type"] in HARDWARE


def test_a_device_that_draws_wrongly_is_not_used(as_hardware, monkeypatch):
    paint = GpuPainter.paint
    monkeypatch.setattr(GpuPainter, "paint", lambda painter, time: paint(painter, time + 0.1))
    with pytest.raises(DeviceError, match="fails its self-check"):
        open_renderer("gpu")
    with pytest.warns(D2gvWarning, match="fails its self-check.*on the CPU instead") as told:
        assert difference(open_renderer("auto"), scene_of(0), FORMATS[0], 1) == 0
    assert len(told) == 1


def test_auto_goes_on_after_the_device_is_lost(as_hardware, renderer, monkeypatch):
    def lose(*arguments, **options):
        raise RuntimeError("device\nlost")

    auto, scene, format = open_renderer("auto"), scene_of(0), FORMATS[0]
    painter = auto.prepare(scene, format)
    monkeypatch.setattr(renderer.device, "run", lose)
    with pytest.warns(D2gvWarning, match="failed: device lost") as told:
        frames = [painter.paint(1), painter.paint(1), auto.prepare(scene, format).paint(1)]
    assert len(told) == 1
    assert max(largest_difference(frame, CPU.prepare(scene, format).paint(1)) for frame in frames) == 0


def test_a_picture_too_large_for_the_device(as_hardware, renderer, monkeypatch):
    auto, format = open_renderer("auto"), replace(FORMATS[0], width=4000)
    monkeypatch.setattr(renderer.device, "largest_buffer", 100_000)
    with pytest.raises(DeviceError, match="buffers of 100000 bytes"):
        renderer.prepare(scene_of(0), format)
    with pytest.warns(D2gvWarning, match="on the CPU instead"):
        assert difference(auto, scene_of(0), format, 0) == 0


def test_no_device_is_an_error_only_when_named(as_hardware, monkeypatch):
    monkeypatch.setattr(gpu, "find_adapter", lambda software: None)
    with pytest.raises(DeviceError, match="no GPU was found"):
        open_renderer("gpu")
    with warnings.catch_warnings(action="error"):
        assert difference(open_renderer("auto"), scene_of(0), FORMATS[0], 0) == 0


@pytest.mark.skipif(render.may_have_gpu(), reason="this machine may have a GPU")
def test_auto_does_not_load_wgpu_without_a_gpu():
    code = "import sys, d2gvcodec.render as r; r.open_renderer('auto'); sys.exit('wgpu' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_owners_check(renderer, stream, tmp_path):
    (path := tmp_path / "in.d2gv").write_bytes(stream)
    command = [sys.executable, "-m", "d2gvcodec.decoder.check_gpu", path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert renderer.device.name in result.stdout
    assert result.stdout.count("largest difference") == 4
