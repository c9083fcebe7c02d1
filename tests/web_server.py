"""A web server on loopback that serves one file, as well or as badly as a test asks."""

import gzip
import math
import os
import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

COMPRESSED = {"Content-Encoding": "gzip"}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        self.server.connections += 1
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        server, data = self.server, self.server.data
        server.paths.append(self.path)
        server.authorization = self.headers["Authorization"]
        if refusal := server.refusals.pop(len(server.paths), None):
            return self.answer(refusal[0], b"not now", refusal[1])
        if self.path in server.expired:
            return self.answer(server.expired[self.path], b"expired", {})
        if self.path in server.redirects:
            return self.answer(302, b"", {"Location": server.redirects[self.path]})
        if not self.path.endswith(".d2gv"):
            return self.answer(404, b"nothing here", {})
        if len(server.paths) >= server.stalls_from:
            server.stalled.set()
            return server.finished.wait()
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if server.manner == "gzip" or (server.manner.startswith("gzip") and not asked):
            return self.answer(200, gzip.compress(data), COMPRESSED)
        if not asked or server.manner in ("no ranges", "no length", "breaks off whole"):
            return self.answer(200, data, {})
        start, stop = int(asked[1]), min(int(asked[2]) + 1, len(data))
        if start >= len(data):
            return self.answer(416, b"", {"Content-Range": f"bytes */{len(data)}"})
        if server.manner == "short ranges":
            stop = min(stop, start + 700)
        if server.manner == "wrong ranges" and start:
            start += 1
        server.spans.append((start, stop))
        total = "*" if server.manner == "no total" else len(data)
        body, headers = data[start:stop], {"Content-Range": f"bytes {start}-{stop - 1}/{total}"}
        if server.manner == "gzip after the range" and len(body) > 200:
            body, headers = gzip.compress(body), headers | COMPRESSED
        if server.manner == "gzip before the range" or (server.manner == "gzip before long ranges" and len(body) > 200):
            body, headers = gzip.compress(data)[start:stop], headers | COMPRESSED
        self.answer(206, body, headers)

    def answer(self, status, body, headers):
        manner = self.server.manner
        self.send_response(status)
        headers = headers | ({"Connection": "close"} if manner == "no length" else {"Content-Length": len(body)})
        etag = f"W/{self.server.etag}" if "Content-Encoding" in headers else self.server.etag
        for name, value in (headers | {"ETag": etag}).items():
            self.send_header(name, value)
        self.end_headers()
        if (manner.startswith("breaks off") and len(body) > 200) or len(self.server.paths) == self.server.breaks_at:
            body, self.close_connection = body[: len(body) // 2], True
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(data, manner="ranges"):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server, mock.patch.dict(os.environ, no_proxy="*"):
        server.data, server.manner, server.etag, server.redirects = data, manner, '"one"', {}
        server.paths, server.spans, server.connections = [], [], 0
        server.stalls_from = math.inf  # the first request, counted from 1, that gets no answer
        server.breaks_at = None  # the request whose answer breaks off
        server.refusals = {}  # by the request's number: a status and headers
        server.expired = {}  # by path: a status
        server.stalled, server.finished = threading.Event(), threading.Event()
        server.root = f"http://127.0.0.1:{server.server_port}"
        server.address = f"{server.root}/clip.d2gv"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.finished.set()
            server.shutdown()
