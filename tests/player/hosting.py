"""The player's site on loopback, over a link that a test can watch and spoil."""

import threading
import time
from contextlib import contextmanager

from d2gvcodec.player.server import Handler, SiteServer
from d2gvcodec.player.site import STREAM_NAME, site_of

BARE_PAGE = b'<!doctype html><link rel="icon" href="data:,"><script type="module" src="d2gv-video.js"></script><body>'
PIECE_BYTES = 64


class WatchedHandler(Handler):
    def send_header(self, name, value):
        if name != "Content-Security-Policy" or self.path != "/bare.html":  # that page may use a second host
            super().send_header(name, value)

    def do_GET(self):
        if self.path.endswith(STREAM_NAME):
            if self.server.failing:
                return self.send_error(503)
            if not self.server.ranges:
                del self.headers["Range"]
        super().do_GET()

    def send_span(self, file, span):
        server = self.server
        if not self.path.endswith(STREAM_NAME):
            return super().send_span(file, span)
        server.spans.append(span)
        for start in span[::PIECE_BYTES]:
            piece = range(start, min(start + PIECE_BYTES, span.stop))
            with server.link:  # all connections share it
                if server.bytes_a_second:
                    time.sleep(len(piece) / server.bytes_a_second)
            super().send_span(file, piece)


@contextmanager
def hosted(stream, *, ranges=True, bytes_a_second=None, handler=WatchedHandler):
    with SiteServer(site_of(stream) | {"bare.html": BARE_PAGE}, handler=handler) as server:
        server.ranges, server.bytes_a_second, server.failing = ranges, bytes_a_second, False
        server.spans, server.asked, server.link = [], [], threading.Lock()
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
