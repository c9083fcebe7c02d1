"""The player against hosts that are busy, redirect to signed addresses, or compress."""

import gzip
import io
import time
from email.utils import formatdate

import pytest

import d2gvcodec
from d2gvcodec.player.site import STREAM_NAME
from tests.player.hosting import WatchedHandler, hosted
from tests.player.viewer import distance


class Host(WatchedHandler):
    def do_GET(self):
        if STREAM_NAME not in self.path:
            return super().do_GET()
        self.server.asked.append((time.monotonic(), self.path, self.headers["Range"]))
        self.answer()

    def answer(self):
        super().do_GET()

    def reply(self, status, **headers):
        self.send_response_only(status)
        for name, value in {"Content_Length": 0, **headers}.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()


def busy(status, times, **headers):
    class Busy(Host):
        def answer(self):
            return self.reply(status, **headers) if len(self.server.asked) <= times else super().answer()

    return Busy


class Signing(Host):
    signature = 0

    def answer(self):
        if "?" not in self.path:
            return self.reply(302, Location=f"{STREAM_NAME}?{self.signature}")
        return super().answer() if self.path.endswith(f"?{self.signature}") else self.reply(403)


class Compressing(Host):
    """Serves ranges of the compressed file, to any origin."""

    def _send(self, file, media_type):
        super()._send(io.BytesIO(gzip.compress(file.read())), media_type)

    def end_headers(self):
        self.send_header("Content-Encoding", "gzip")
        self.send_header("Access-Control-Allow-Origin", "*")
        super().end_headers()


def assert_shows(viewer, stream, frame):
    with d2gvcodec.open(stream) as video:
        assert distance(viewer.seek(frame), video.frame(frame).to_rgb()) <= 2


@pytest.mark.parametrize(
    ("status", "headers"),
    [
        (503, {"Retry_After": 1}),
        (429, {"Retry_After": formatdate(61, usegmt=True), "Date": formatdate(60, usegmt=True)}),
    ],
)
def test_a_busy_server_is_left_alone_as_long_as_it_asks(viewer, short_stream, status, headers):
    with hosted(short_stream, handler=busy(status, 1, **headers)) as server:
        viewer.open(server)
        assert_shows(viewer, short_stream, 1)
    assert server.asked[1][0] - server.asked[0][0] > 0.99


@pytest.mark.parametrize(
    ("handler", "requests", "message"),
    [
        (busy(429, 99), 5, "the server is not answering (status 429)"),
        (busy(503, 99, Retry_After=3600), 1, "the server is busy for 3600 seconds"),
        (busy(403, 99), 1, "the server answered with status 403"),
    ],
)
def test_retries_are_bounded(viewer, short_stream, handler, requests, message):
    with hosted(short_stream, handler=handler) as server:
        viewer.open(server)
        assert viewer.page.get_by_role("alert").inner_text() == f"This video cannot be played: {message}."
    assert len(server.asked) == requests


def test_the_first_address_is_asked_again_only_when_its_signature_expires(viewer, short_stream, monkeypatch):
    with hosted(short_stream, handler=Signing) as server:
        viewer.open(server)
        viewer.still()
        assert [path for _, path, _ in server.asked].count(f"/{STREAM_NAME}") == 1 < len(server.asked) - 2
        monkeypatch.setattr(Signing, "signature", 1)
        assert_shows(viewer, short_stream, 7)


@pytest.mark.parametrize("origin", ["same", "other"])
def test_a_host_that_compresses_ranges_is_asked_for_the_whole_file(viewer, short_stream, origin):
    with hosted(short_stream, handler=Compressing) as host, hosted(short_stream, handler=Host) as other:
        viewer.open(host if origin == "same" else other, src=f"{host.address}{STREAM_NAME}")
        assert_shows(viewer, short_stream, 7)
        assert viewer.get("totalBytes") == short_stream.stat().st_size
    assert [span for _, _, span in host.asked].index(None) == len(host.asked) - 1
