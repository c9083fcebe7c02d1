"""Bytes from a web server, by range requests where it serves them."""

import re
from collections.abc import Sequence
from functools import partial

from d2gvcodec.errors import InputError
from d2gvcodec.files.background import in_background, result_of
from d2gvcodec.files.base import ByteSource, Span
from d2gvcodec.files.forks import ProcessLock
from d2gvcodec.files.local import CHUNK_BYTES, PipeSource
from d2gvcodec.files.web_client import CONNECTIONS, WHOLE, Client, Response

FIRST_SPAN = (0, 16)  # less than any header


def open_address(address: str) -> ByteSource:
    client = Client(address)
    try:
        return client.fetch(FIRST_SPAN, partial(_open_first, client)) or client.fetch(None, partial(_as_pipe, client))
    except BaseException:
        client.close()
        raise


def _open_first(client: Client, response: Response) -> ByteSource | None:
    """None if the server's ranges are of no use: compressed, or of a whole whose size it does not state."""
    if response.status == WHOLE:
        return _as_pipe(client, response)
    if (size := _stated_size(response)) is not None:
        return RangeSource(client, size, response)
    response.close()
    return None


class RangeSource(ByteSource):
    """Many hosts compress only answers above some size, so that may first show in any range."""

    size: int
    free_gap = 512  # about the size of a request and its answer's headers

    def __init__(self, client: Client, size: int, first: Response) -> None:
        self.name, self.size, self._client = client.name, size, client
        self._version = _stated_version(first)
        self._copy: ByteSource | None = None  # of the whole file, once a range has come compressed
        self._copying = ProcessLock()
        self._lead = (self._receive(FIRST_SPAN, first) if size else None) or b""

    def read(self, start: int, stop: int) -> bytes:
        stop = self.measure(stop)
        parts = [self._lead[start:stop]]
        start += len(parts[0])
        while start < stop:  # a server may send less than it was asked for
            part = None if self._copy else self._client.fetch((start, stop), partial(self._receive, (start, stop)))
            parts.append(part or self._whole().read(start, stop))
            start += len(parts[-1])
        return b"".join(parts)

    def read_spans(self, spans: Sequence[Span]) -> list[bytes]:
        read_in_turn = super().read_spans
        answers = [in_background(read_in_turn, spans[first::CONNECTIONS]) for first in range(CONNECTIONS)]
        return [result_of(answers[place % CONNECTIONS])[place // CONNECTIONS] for place in range(len(spans))]

    def close(self) -> None:
        self._client.close()
        if self._copy:
            self._copy.close()

    def _receive(self, span: Span, response: Response) -> bytes | None:
        """At least the first of the span's bytes, or None if they came compressed."""
        try:
            if _is_compressed(response):  # hosts differ on whether the range counts bytes before that or after
                return None
            self._check_unchanged(response)
            position = _stated_start(response)
            while position is not None and position < span[0]:  # some caches ignore a range now and then
                skipped = response.read(min(span[0] - position, CHUNK_BYTES))
                position = position + len(skipped) if skipped else None
            data = response.read(span[1] - span[0]) if position == span[0] else b""
            if not data:
                raise InputError(f"{self.name}: the server did not send the bytes that were asked for")
            if len(data) < span[1] - span[0]:
                response.read(1)  # raises if the answer was shorter than it said
            return data
        finally:
            response.close()  # a connection whose answer was read to its end is back in the pool already

    def _whole(self) -> ByteSource:
        with self._copying:
            self._copy = self._copy or self._client.fetch(None, self._download)
            return self._copy

    def _download(self, response: Response) -> ByteSource:
        copy = _as_pipe(self._client, response, owns_client=False)
        try:
            self._check_unchanged(response)
            if len(copy.read(self.size - 1, self.size + 1)) != 1 or copy.read(*FIRST_SPAN) != self._lead:
                raise self._changed()
        except BaseException:
            copy.close()
            raise
        return copy

    def _check_unchanged(self, response: Response) -> None:
        version = _stated_version(response)
        if _stated_size(response) not in (None, self.size) or (version and self._version not in (None, version)):
            raise self._changed()

    def _changed(self) -> InputError:
        return InputError(f"{self.name}: changed on the server while it was being read; try again")


def _as_pipe(client: Client, response: Response, owns_client: bool = True) -> PipeSource:
    def take(count: int) -> bytes:
        with client.errors():
            return response.read(count)

    def release() -> None:
        response.close()
        if owns_client:
            client.close()

    if _is_compressed(response) and _encoding(response) not in response.CONTENT_DECODERS:
        response.close()
        raise InputError(f"{client.name}: the server compresses it as {_encoding(response)!r}, which cannot be read")
    return PipeSource(client.name, take, release, _stated_size(response))


def _encoding(response: Response) -> str:
    return response.headers.get("Content-Encoding", "").strip().lower()


def _is_compressed(response: Response) -> bool:
    """Hosts put other words in this header by mistake, such as utf-8 or aws-chunked, and browsers ignore those."""
    return _encoding(response) in ("gzip", "x-gzip", "deflate", "br", "zstd")


def _stated_version(response: Response) -> str | None:
    """The ETag, without the marks that hosts give that of a compressed copy."""
    return re.sub(r'^W/|-+(gzip|gz|deflate|df|br|zstd)(?="?$)', "", response.headers.get("ETag", "")) or None


def _stated_size(response: Response) -> int | None:
    """The whole file's size, where the answer gives it."""
    if _is_compressed(response):
        return None
    name, pattern = ("Content-Length", r"(\d+)") if response.status == WHOLE else ("Content-Range", r"bytes .*/(\d+)")
    found = re.fullmatch(pattern, response.headers.get(name, "").strip())
    return int(found[1]) if found else None


def _stated_start(response: Response) -> int | None:
    if response.status == WHOLE:
        return 0
    found = re.match(r"bytes (\d+)-", response.headers.get("Content-Range", ""))
    return int(found[1]) if found else None
