"""Bytes from a web server, by range requests where it serves them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3 import BaseHTTPResponse as Response

from d2gvcodec.errors import InputError
from d2gvcodec.files.background import in_background, result_of
from d2gvcodec.files.base import ByteSource, Span
from d2gvcodec.files.local import CHUNK_BYTES, PipeSource
from d2gvcodec.version import __version__

TIMEOUT_SECONDS = 15.0  # to connect, and between two pieces of an answer
ATTEMPTS = 2  # of each request, where the connection fails
MAX_REDIRECTS = 10
CONNECTIONS = 4
FIRST_SPAN = (0, 16)  # less than any header

_WHOLE, _PARTIAL, _PAST_THE_END = 200, 206, 416


def open_address(address: str) -> ByteSource:
    client = _Client(address)
    try:
        with client.errors():
            response = client.get(FIRST_SPAN)
            if response.status != _WHOLE and (size := _stated_size(response)) is not None:
                return RangeSource(client, size, response)
            if response.status != _WHOLE:  # ranges of no stated whole are no use for --keep
                response.close()
                response = client.get(None)
            return _as_pipe(client, response)
    except BaseException:
        client.close()
        raise


class _Client:
    """Sends requests for one address, and remembers where it was redirected to."""

    def __init__(self, address: str) -> None:
        self.name = re.sub(r"(?<=://)[^/?#]*@", "", address, count=1)  # without a password
        self._address = address
        self._pools: dict[str | None, urllib3.PoolManager] = {}

    def get(self, span: Span | None) -> Response:
        address = self._address
        for _ in range(MAX_REDIRECTS + 1):
            response = self._request(address, span)
            if response.status == _WHOLE or (span and response.status in (_PARTIAL, _PAST_THE_END)):
                self._address = address
                return response
            response.close()
            if not (target := response.get_redirect_location()):
                raise InputError(f"{self.name}: the server answered {response.status} {response.reason}")
            address = urljoin(address, target)
            if urlsplit(address).scheme not in ("http", "https"):
                raise InputError(f"{self.name}: redirects to {address}, which is not an http or https address")
        raise InputError(f"{self.name}: redirects more than {MAX_REDIRECTS} times")

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except (urllib3.exceptions.HTTPError, OSError, ValueError) as error:
            raise InputError(f"{self.name}: {_explain(error)}") from error

    def close(self) -> None:
        for pool in list(self._pools.values()):
            pool.clear()

    def _request(self, address: str, span: Span | None) -> Response:
        parts = urllib3.util.parse_url(address)
        headers = urllib3.make_headers(user_agent=f"d2gvcodec/{__version__}", basic_auth=_credentials(address))
        if span:
            headers["Range"] = f"bytes={span[0]}-{span[1] - 1}"
        proxy = None if proxy_bypass(parts.netloc or "") else getproxies().get(parts.scheme or "")
        if proxy not in self._pools:
            self._pools[proxy] = _open_pool(proxy)
        retries = urllib3.Retry(ATTEMPTS - 1, respect_retry_after_header=False)
        return self._pools[proxy].request(
            "GET",
            address,
            headers=headers,
            redirect=False,
            retries=retries,
            timeout=TIMEOUT_SECONDS,
            preload_content=False,
        )


class RangeSource(ByteSource):
    free_gap = 512  # about the size of a request and its answer's headers

    def __init__(self, client: _Client, size: int, first: Response) -> None:
        self.name, self.size, self._client = client.name, size, client
        self._version = first.headers.get("ETag")
        self._lead = self._receive(first, FIRST_SPAN) if size else b""

    def read(self, start: int, stop: int) -> bytes:
        stop = self.measure(stop)
        parts = [self._lead[start:stop]]
        start += len(parts[0])
        with self._client.errors():
            while start < stop:  # a server may send less than it was asked for
                parts.append(self._receive(self._client.get((start, stop)), (start, stop)))
                start += len(parts[-1])
        return b"".join(parts)

    def read_spans(self, spans: Sequence[Span]) -> list[bytes]:
        read_in_turn = super().read_spans
        answers = [in_background(read_in_turn, spans[first::CONNECTIONS]) for first in range(CONNECTIONS)]
        return [result_of(answers[place % CONNECTIONS])[place // CONNECTIONS] for place in range(len(spans))]

    def close(self) -> None:
        self._client.close()

    def _receive(self, response: Response, span: Span) -> bytes:
        """At least the first of the span's bytes."""
        try:
            version = response.headers.get("ETag")
            if _stated_size(response) not in (None, self.size) or (version and self._version not in (None, version)):
                raise InputError(f"{self.name}: changed on the server while it was being read; try again")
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


def _as_pipe(client: _Client, response: Response) -> PipeSource:
    def take(count: int) -> bytes:
        with client.errors():
            return response.read(count)

    def release() -> None:
        response.close()
        client.close()

    return PipeSource(client.name, take, release, _stated_size(response))


def _open_pool(proxy: str | None) -> urllib3.PoolManager:
    if proxy is None:
        return urllib3.PoolManager(maxsize=CONNECTIONS)
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    headers = urllib3.make_headers(proxy_basic_auth=_credentials(proxy))
    return urllib3.ProxyManager(proxy, proxy_headers=headers, maxsize=CONNECTIONS)


def _credentials(address: str) -> str | None:
    return unquote(urllib3.util.parse_url(address).auth or "", "latin-1") or None


def _stated_size(response: Response) -> int | None:
    """The whole file's size, where the answer gives it."""
    if response.headers.get("Content-Encoding", "identity") != "identity":
        return None
    name, pattern = ("Content-Length", r"(\d+)") if response.status == _WHOLE else ("Content-Range", r"bytes .*/(\d+)")
    found = re.fullmatch(pattern, response.headers.get(name, "").strip())
    return int(found[1]) if found else None


def _stated_start(response: Response) -> int | None:
    if response.status == _WHOLE:
        return 0
    found = re.match(r"bytes (\d+)-", response.headers.get("Content-Range", ""))
    return int(found[1]) if found else None


def _explain(error: BaseException) -> str:
    kinds = urllib3.exceptions
    if isinstance(error, kinds.MaxRetryError) and error.reason:
        error = error.reason
    if isinstance(error, kinds.NewConnectionError):
        return f"cannot connect: {getattr(error.__cause__, 'strerror', None) or error}"
    if isinstance(error, kinds.TimeoutError | TimeoutError):
        return f"the server sent nothing for {TIMEOUT_SECONDS:g} seconds"
    if isinstance(error, kinds.ProtocolError):
        return "the connection broke before the server's answer was whole"
    if isinstance(error, ValueError):
        return "is not a valid address, or redirects to one that is not"
    return f"cannot fetch: {error}"
