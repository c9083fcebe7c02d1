"""What the player asks of the server, and when."""

import d2gvcodec
from tests.player.hosting import hosted
from tests.player.viewer import distance
from tests.streams import read_all, reader_of

# The page's time stands still while the real machine is at work, so only the link's rate counts.
SIMULATED_LINK = """
    let [now, free, busy, arriving] = [0, 0, 0, []];
    const [realFetch, realFrame, realPost] = [fetch, requestAnimationFrame, Worker.prototype.postMessage];
    performance.now = () => now;
    window.fetch = async (...request) => {
      busy++;
      const response = await realFetch(request[0], { ...request[1], signal: null });
      const body = await response.arrayBuffer();
      free = Math.max(free, now) + (1000 * body.byteLength) / RATE;
      busy--;
      await new Promise((resolve) => arriving.push([free, resolve]));
      return new Response(body, response);
    };
    Worker.prototype.postMessage = function (job) {
      busy++;
      this.addEventListener("message", () => busy--, { once: true });
      realPost.call(this, job);
    };
    window.requestAnimationFrame = (callback) => realFrame(() => callback(now));
    setInterval(() => {
      if (busy) return;
      if (arriving[0]?.[0] <= now) arriving.shift()[1]();
      else now += 50;
    }, 10);
    addEventListener("playing", () => (window.startedAt ??= now), true);
"""


def test_a_seek_fetches_only_its_gop(viewer, long_stream):
    data = long_stream.read_bytes()
    packets = [packet for packet in read_all(reader_of(data))[5].packets if packet]
    with hosted(long_stream) as server:
        viewer.open(server)
        viewer.still()
        assert viewer.get("bytesFetched") == sum(map(len, server.spans)) < len(data) / 5
        server.spans.clear()
        viewer.seek(27)
        fetched = sorted(server.spans, key=lambda span: span.start)
        assert [data[span.start : span.stop - 2] for span in fetched] == packets  # each has a CRC of two bytes
        viewer.seek(2)
        assert len(server.spans) == len(packets)


def test_play_fetches_only_a_few_seconds_ahead(viewer, long_stream):
    with hosted(long_stream) as server:
        viewer.open(server)
        viewer.still()
        # With no frames drawn the play head stands still, and the fetching runs to its limit.
        viewer.video.evaluate("(video) => { requestAnimationFrame = () => 1; video.play() }")
        size = long_stream.stat().st_size
        viewer.page.wait_for_function(
            f"() => document.querySelector('d2gv-video').bytesFetched > {0.6 * size}", polling=50
        )
        viewer.page.wait_for_timeout(300)
        assert viewer.get("bytesFetched") < 0.7 * size  # five GoPs of the eight


def test_play_starts_at_once_and_goes_on_at_a_third_of_the_bitrate(viewer, long_stream):
    size, seconds, gops = long_stream.stat().st_size, 8, 8
    with hosted(long_stream) as server:
        viewer.open(server, prelude=SIMULATED_LINK.replace("RATE", str(size / seconds / 3)), autoplay="")
        viewer.until("video.ended")
        assert viewer.get("bytesFetched") < 0.4 * size
    assert viewer.page.evaluate("startedAt") <= 1000
    shown = viewer.events("frame")
    assert not viewer.events("waiting")
    assert {event["frame"] // 5 for event in shown} == set(range(gops))
    assert all(event["layers"] > 0 for event in shown)
    assert shown[-1]["layers"] > 1 and any(not event["settled"] for event in shown if event["frame"] >= 10)


def test_the_picture_sharpens_as_layers_arrive(viewer, short_stream):
    with hosted(short_stream, bytes_a_second=short_stream.stat().st_size / 4) as server:
        viewer.open(server)
        viewer.still()
    layers = [event["layers"] for event in viewer.events("frame")]
    assert layers == sorted(layers) and layers[0] < layers[-1] == len(viewer.get("layers"))


def test_a_server_that_ignores_ranges_is_asked_once(viewer, long_stream):
    with hosted(long_stream, ranges=False) as server, d2gvcodec.open(long_stream) as video:
        viewer.open(server)
        assert distance(viewer.seek(33), video.frame(33).to_rgb()) <= 2
        assert len(server.spans) == 1


def test_trying_again_after_an_outage_keeps_the_place(viewer, long_stream):
    with hosted(long_stream) as server:
        viewer.open(server)
        viewer.still()
        server.failing = True
        viewer.video.evaluate("(video) => { video.currentTime = 5 }")
        assert "the server is not answering" in viewer.page.get_by_role("alert").inner_text()
        server.failing = False
        viewer.page.get_by_role("button", name="Try again").click()
        viewer.still(25)
        assert viewer.get("error") is None
