"""How many layers the player takes: for its size, for a slow device, and for the picture over the seek bar."""

import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.bitstream.layer_table import ENOUGH_SCALES
from d2gvcodec.player.site import WEB
from tests.player.conftest import gops_of
from tests.player.hosting import hosted
from tests.player.viewer import distance, pixels
from tests.streams import reader_of, stream_of

# A GPU that takes ten seconds over each drawing, by its own account.
SLOW_DEVICE = """async () => {
    const { Renderer } = await import("./element/gl/renderer.js");
    const { collect } = Renderer.prototype;
    Renderer.prototype.collect = function () { return collect.call(this).map(() => 10) };
}"""
# Devices that can draw some share of the bytes in a frame's time, and hold three drawings in their queue.
SIMULATION = """
    const { Governor } = await import(process.argv[1]);
    const run = (capacity, rate, refresh) => {
      const governor = new Governor();
      let [queue, shares, lost] = [0, [], 0];
      for (let frame = 0; frame < 3000; frame++) {
        for (const tick of [2 * frame, 2 * frame + 1]) governor.tick(tick / refresh);
        queue = Math.max(queue - 1, 0) + governor.share / capacity(frame);
        const skipped = Math.max(Math.floor(queue) - 2, 0) + Math.ceil(rate / refresh) - 1;
        [queue, lost] = [Math.min(queue, 3), lost + skipped];
        governor.judge(1 / rate, skipped, queue / rate + 1 / refresh);
        shares.push(governor.share);
      }
      return { least: Math.min(...shares), median: shares.toSorted()[1500], last: shares.at(-1), lost };
    };
    const spell = (frame) => (frame < 100 ? 0.01 : 9);
    const runs = [run(() => 9, 25, 60), run(() => 9, 60, 30), run(() => 0.5, 25, 60), run(spell, 25, 60)];
    console.log(JSON.stringify(runs));
"""


@pytest.fixture
def tabled_stream(short_stream, tmp_path):
    """Its header says that three layers are enough from a third of the size down."""
    reader = reader_of(short_stream.read_bytes())
    small = np.full((len(ENOUGH_SCALES), len(reader.layers), 3), 1e4)
    small[np.array(ENOUGH_SCALES) >= 3, 2:] = 1e-3
    gops = [replace(gop, small_errors=small) for gop in gops_of(reader)]
    path = tmp_path / "tabled.d2gv"
    path.write_bytes(stream_of(gops, reader.header.format))
    return path


def test_a_small_element_fetches_what_it_needs_and_more_when_it_grows(viewer, tabled_stream):
    with hosted(tabled_stream) as server:
        viewer.open(server, (40, 30))
        viewer.still()
        ends = [layer["end"] for layer in viewer.get("layers")]
        with d2gvcodec.open(tabled_stream, max_bytes=ends[2]) as video:
            assert distance(viewer.seek(7), video.frame(7, size=(40, 30)).to_rgb()) <= 2
        assert max(span.stop for span in server.spans[1:]) == ends[2]
        viewer.video.evaluate("(video) => { still = null; video.style.cssText = '' }")
        with d2gvcodec.open(tabled_stream) as video:
            assert distance(viewer.still(7), video.frame(7).to_rgb()) <= 2

        viewer.open(server, (40, 30), max_bytes="Infinity")
        viewer.still()
        assert viewer.events("frame")[-1]["layers"] == len(ends)


def test_a_slow_device_draws_fewer_layers_until_it_is_paused(viewer, short_stream):
    with hosted(short_stream) as server:
        viewer.open(server, (32, 24), loop="", max_bytes="Infinity")
        whole = viewer.still()
        layers = len(viewer.get("layers"))
        viewer.page.evaluate(SLOW_DEVICE)
        viewer.video.evaluate("(video) => { video.playbackRate = 0.25; video.play() }")
        viewer.until(f"log.some((event) => event.settled && event.layers < {layers / 2})")
        viewer.video.evaluate("(video) => video.pause()")
        assert distance(viewer.seek(0), whole) == 0


def test_the_governor_finds_what_a_device_can_draw(node):
    command = [node, "--input-type=module", "-e", SIMULATION, (WEB / "element" / "governor.js").as_uri()]
    quick, slow_display, slow, recovering = json.loads(subprocess.check_output(command))
    assert quick["least"] == slow_display["least"] == 1
    assert 0.3 < slow["median"] <= 0.5 and slow["lost"] < 10
    assert recovering["least"] == 1 / 16 and recovering["last"] == 1


def test_the_seek_bar_shows_a_picture_from_the_first_layers(viewer, long_stream):
    watch = """(box) => new MutationObserver(() => { window.preview = box.firstChild?.toDataURL() })
        .observe(box, { childList: true })"""
    with hosted(long_stream) as server:
        viewer.open(server, (256, 192))
        viewer.still()
        ends = [layer["end"] for layer in viewer.get("layers")]
        server.spans.clear()
        viewer.page.locator("#preview").evaluate(watch)
        bar = viewer.page.get_by_role("slider", name="Seek")
        bar.hover(position={"x": bar.bounding_box()["width"] - 1, "y": 12})
        viewer.until("window.preview && video.networkState === video.NETWORK_IDLE")
        reach = min(end for end in ends if end >= max(span.stop for span in server.spans))
        assert reach <= max(ends[-1] / 8, ends[0]) and viewer.get("currentTime") == 0
        found = pixels(viewer.page.evaluate("preview"))
    distances = []
    for end in ends[: ends.index(reach) + 1]:
        with d2gvcodec.open(long_stream, max_bytes=end) as video:
            distances.append(distance(found, video.frame(39).to_rgb()))
    assert min(distances) <= 2
    assert viewer.page.locator("#preview").get_attribute("data-time") == "0:07"
