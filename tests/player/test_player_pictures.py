"""The canvas against the Python decoder."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import d2gvcodec
from tests.player.hosting import hosted
from tests.player.viewer import distance

VECTORS = Path(__file__).parents[2] / "conformance" / "vectors"
WITHOUT_FLOAT_BLENDING = """{
    const { getExtension } = WebGL2RenderingContext.prototype;
    WebGL2RenderingContext.prototype.getExtension = function (name) {
      if (name !== "EXT_float_blend") return getExtension.call(this, name);
      window.refusals = 1;
      return null;
    };
}"""


def decoded(stream, folder, *options):
    command = [sys.executable, "-m", "d2gvcodec.cli.decode", stream, "-o", folder / "%02d.png", "-q", *options]
    subprocess.run(command, check=True)
    return [np.asarray(Image.open(path).convert("RGB")) for path in sorted(folder.glob("*.png"))]


@pytest.mark.parametrize(("size", "density"), [((128, 96), 1), ((52, 39), 1), ((160, 120), 2)])
def test_the_canvas_matches_the_decoder_at_the_screens_size(viewer, new_viewer, short_stream, tmp_path, size, density):
    expected = decoded(short_stream, tmp_path, "--size", f"{size[0] * density}x{size[1] * density}")
    viewer = viewer if density == 1 else new_viewer(device_scale_factor=density)
    with hosted(short_stream) as server:
        viewer.open(server, size, nocontrols="", max_bytes="Infinity")
        for frame in (0, 4, 5, 9):
            assert distance(viewer.seek(frame), expected[frame]) <= 2
        viewer.video.screenshot(path=tmp_path / "screen.png")
    assert distance(np.asarray(Image.open(tmp_path / "screen.png").convert("RGB")), expected[9]) <= 2


def test_every_kind_of_stream_matches(viewer):
    names = ["encoded-paper", "format-411", "format-420-left", "format-422", "format-mono", "depth-10", "size-3x41"]
    names += ["syntax-lighting", "syntax-meshes", "syntax-sheets", "syntax-plain-field", "cut-header-only"]
    names += ["v2-encoded-paper", "v2-syntax-stages", "v2-syntax-strengths", "v2-syntax-meshes", "v2-joined"]
    names += ["v2-panes", "v2-panes-gap", "v2-panes-smaller"]
    with hosted(VECTORS / "refuse-area" / "stream.d2gv") as server:
        viewer.open(server)
        assert "a frame is past the limit on drawn area" in viewer.page.get_by_role("alert").inner_text()
        for name in names:
            stream = server.site[name] = VECTORS / name / "stream.d2gv"
            viewer.set(src=name)
            found = viewer.seek(1)
            with d2gvcodec.open(stream) as video:
                assert distance(found, video.frame(1, size=found.shape[1::-1]).to_rgb()) <= 2, name


def test_a_smaller_picture_of_a_grouped_stream_matches(viewer):
    stream = VECTORS / "encoded-paper" / "stream.d2gv"
    with hosted(stream) as server, d2gvcodec.open(stream) as video:
        viewer.open(server, (24, 16))
        assert distance(viewer.seek(2), video.frame(2, scale=2).to_rgb()) <= 2


@pytest.mark.parametrize("cut_by", ["the server", "max-bytes"])
def test_every_frame_is_shown_from_the_first_tenth(viewer, short_stream, tmp_path, cut_by):
    tenth = short_stream.stat().st_size // 10
    prefix = tmp_path / "prefix.d2gv"
    prefix.write_bytes(short_stream.read_bytes()[:tenth])
    expected = decoded(prefix, tmp_path)
    assert len(expected) == 10 and all(picture.std(axis=(0, 1)).min() > 3 for picture in expected)  # none is flat
    with hosted(prefix if cut_by == "the server" else short_stream) as server:
        viewer.open(server, max_bytes=tenth if cut_by == "max-bytes" else "")
        for frame, picture in enumerate(expected):
            assert distance(viewer.seek(frame), picture) <= 2
        assert max(span.stop for span in server.spans) <= tenth
    assert not viewer.notices()  # a prefix is not damage


def test_later_layers_correct_what_is_already_shown(viewer, short_stream):
    with hosted(short_stream) as server:
        size = short_stream.stat().st_size
        viewer.open(server, max_bytes=size // 8)
        viewer.seek(2)
        for budget in (size // 4, size // 2, size, size // 3):
            viewer.video.evaluate("(video, budget) => { still = null; video.maxBytes = budget }", budget)
            with d2gvcodec.open(short_stream, max_bytes=budget) as video:
                assert distance(viewer.still(2), video.frame(2).to_rgb()) <= 2


def test_without_float_blending_the_picture_is_the_same(viewer, short_stream):
    with hosted(short_stream) as server:
        viewer.open(server)
        exact = viewer.still()
        viewer.open(server, prelude=WITHOUT_FLOAT_BLENDING)
        assert distance(viewer.still(), exact) <= 1
        assert viewer.page.evaluate("refusals") > 0


def test_the_picture_returns_after_a_lost_context(viewer, short_stream):
    with hosted(short_stream) as server:
        viewer.open(server)
        before = viewer.still()
        viewer.page.locator("#picture").evaluate("""(canvas) => {
            const loser = canvas.getContext("webgl2").getExtension("WEBGL_lose_context");
            canvas.addEventListener("webglcontextlost", () => setTimeout(() => loser.restoreContext()));
            still = null;
            loser.loseContext();
        }""")
        assert distance(viewer.still(), before) == 0
