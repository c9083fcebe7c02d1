"""Serves a site on loopback. An address is looked up in the site's table, and never becomes a path."""

import io
import os
import re
import socketserver
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import PurePosixPath
from typing import BinaryIO

from d2gvcodec.errors import D2gvError
from d2gvcodec.player.site import MEDIA_TYPES, Site

LOOPBACK = "127.0.0.1"
# A page elsewhere can point its own name at loopback, but its requests then carry that name. Any port will do, so that
# a tunnel may forward one.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?", re.IGNORECASE)
_RANGE = re.compile(r"bytes=(\d{0,18})-(\d{0,18})")
_CHUNK_BYTES = 1 << 16
_HEADERS = {
    "Accept-Ranges": "bytes",
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; media-src blob:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def requested_span(header: str | None, size: int) -> range | None:
    """The bytes that a Range header asks for, which may be none. None means the whole, as for a form not known here."""
    asked = _RANGE.fullmatch(header or "")
    first, last = asked.groups() if asked else ("", "")
    if not first:
        return range(max(size - int(last), 0), size) if last else None
    if last and int(last) < int(first):
        return None
    return range(int(first), min(int(last) + 1, size) if last else size)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60
    server: "SiteServer"

    def handle(self) -> None:
        with suppress(ConnectionError):  # the player drops requests that a seek makes useless
            super().handle()

    def do_GET(self) -> None:
        if not _OWN_HOST.fullmatch(self.headers["Host"] or ""):
            return self.send_error(HTTPStatus.FORBIDDEN, "This server answers only to localhost")
        name = self.path.partition("?")[0].removeprefix("/") or "index.html"
        try:
            content = self.server.site[name]
            file = io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")
        except (KeyError, OSError):
            return self.send_error(HTTPStatus.NOT_FOUND)
        with file:
            self._send(file, MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream"))

    do_HEAD = do_GET

    def _send(self, file: BinaryIO, media_type: str) -> None:
        size = file.seek(0, os.SEEK_END)
        span = requested_span(self.headers["Range"], size)
        if span is None:
            span = range(size)
            self.send_response(HTTPStatus.OK)
        elif span:
            self.send_response(HTTPStatus.PARTIAL_CONTENT)
            self.send_header("Content-Range", f"bytes {span.start}-{span.stop - 1}/{size}")
        else:
            self.send_response(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE)
            self.send_header("Content-Range", f"bytes */{size}")
        for name, value in {"Content-Type": media_type, "Content-Length": str(len(span)), **_HEADERS}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.send_span(file, span)

    def send_span(self, file: BinaryIO, span: range) -> None:
        for start in span[::_CHUNK_BYTES]:
            file.seek(start)
            self.wfile.write(file.read(min(_CHUNK_BYTES, span.stop - start)))

    def log_message(self, format: str, *arguments: object) -> None:
        """A player makes hundreds of requests, and none is news."""


class SiteServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = os.name == "posix"  # on Windows this would let another program take the port
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, site: Site, port: int = 0, handler: type[Handler] = Handler) -> None:
        self.site = site
        try:
            super().__init__((LOOPBACK, port), handler)
        except OSError as error:
            raise D2gvError(f"cannot serve on port {port}: {error.strerror}; choose another with --port") from error

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.server_address[1]}/"
