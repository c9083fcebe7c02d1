"""A web server on loopback that serves one file, as well or as badly as a test asks."""

import gzip
import math
import os
import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock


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
        if self.path in server.redirects:
            return self.answer(302, b"", {"Location": server.redirects[self.path]})
        if not self.path.endswith(".d2gv"):
            return self.answer(404, b"nothing here", {})
        if len(server.paths) >= server.stalls_from:
            server.stalled.set()
            return server.finished.wait()
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if server.manner == "gzip":
            return self.answer(200, gzip.compress(data), {"Content-Encoding": "gzip"})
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
        self.answer(206, data[start:stop], {"Content-Range": f"bytes {start}-{stop - 1}/{total}"})

    def answer(self, status, body, headers):
        manner = self.server.manner
        self.send_response(status)
        headers = headers | ({"Connection": "close"} if manner == "no length" else {"Content-Length": len(body)})
        for name, value in (headers | {"ETag": self.server.etag}).items():
            self.send_header(name, value)
        self.end_headers()
        if manner.startswith("breaks off") and len(body) > 200:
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
        server.stalled, server.finished = threading.Event(), threading.Event()
        server.root = f"http://127.0.0.1:{server.server_port}"
        server.address = f"{server.root}/clip.d2gv"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.finished.set()
            server.shutdown()
