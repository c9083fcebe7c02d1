"""Requests for one address: redirects, proxies, and asking again after a failure that may pass."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import mktime_tz, parsedate_tz
from typing import TypeVar
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3 import BaseHTTPResponse as Response

from d2gvcodec.errors import InputError
from d2gvcodec.files.base import Span
from d2gvcodec.version import __version__

TIMEOUT_SECONDS = 15.0  # to connect, and between two pieces of an answer
PAUSES = (0.25, 0.5, 1.0, 2.0)  # seconds before each further attempt at a request
SILENT_ATTEMPTS = 2  # of those attempts, how many may time out
LONGEST_WAIT_SECONDS = 60  # that a server's Retry-After may ask for
MAX_REDIRECTS = 10
CONNECTIONS = 4

WHOLE, PARTIAL, PAST_THE_END = 200, 206, 416
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)

Result = TypeVar("Result")


class _Failure(Exception):
    """Why a request failed."""


class _Setback(_Failure):
    """Asking again may mend it, after `wait` seconds."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


class _Silence(_Setback):
    """Nothing came in time."""


class Client:
    """Remembers where its address was redirected to, for as long as that place answers."""

    def __init__(self, address: str) -> None:
        self.name = re.sub(r"(?<=://)[^/?#]*@", "", address, count=1)  # without a password
        self._first_address = self._address = address
        self._pools: dict[tuple[int, str | None], urllib3.PoolManager] = {}  # a forked process needs its own
        self._closed = False

    def fetch(self, span: Span | None, use: Callable[[Response], Result]) -> Result:
        """Gives `use` the answer for a span, or for the whole file. If either meets a setback, both are done again."""
        pauses, silences = list(PAUSES), 0
        with self.errors():
            while True:
                try:
                    with _as_failures():
                        return use(self._get(span))
                except _Setback as setback:
                    silences += isinstance(setback, _Silence)
                    if not pauses or silences == SILENT_ATTEMPTS or self._closed:
                        raise
                    time.sleep(max(pauses.pop(0), setback.wait))
                    self._address = self._first_address  # which may know of a mirror in better health

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            with _as_failures():
                yield
        except _Failure as failure:
            raise InputError(f"{self.name}: {failure}") from failure.__cause__

    def close(self) -> None:
        self._closed = True
        for (process, _), pool in list(self._pools.items()):
            if process == os.getpid():
                pool.clear()

    def _get(self, span: Span | None) -> Response:
        if (address := self._address) != self._first_address:
            try:
                return self._follow(address, span)
            except _Setback:
                raise
            except _Failure:  # a signed address that has expired: hosts answer 400, 401, 403, 404 or 410
                pass
        return self._follow(self._first_address, span)

    def _follow(self, address: str, span: Span | None) -> Response:
        for _ in range(MAX_REDIRECTS + 1):
            response = self._request(address, span)
            if response.status == WHOLE or (span and response.status in (PARTIAL, PAST_THE_END)):
                self._address = address
                return response
            response.close()
            if not (target := response.get_redirect_location()):
                raise _refusal(response)
            address = urljoin(address, target)
            if urlsplit(address).scheme not in ("http", "https"):
                raise _Failure(f"redirects to {address}, which is not an http or https address")
        raise _Failure(f"redirects more than {MAX_REDIRECTS} times")

    def _request(self, address: str, span: Span | None) -> Response:
        parts = urllib3.util.parse_url(address)
        headers = urllib3.make_headers(user_agent=f"d2gvcodec/{__version__}", basic_auth=_credentials(address))
        if span:
            headers["Range"] = f"bytes={span[0]}-{span[1] - 1}"
        proxy = None if proxy_bypass(parts.netloc or "") else getproxies().get(parts.scheme or "")
        if (key := (os.getpid(), proxy)) not in self._pools:
            self._pools.setdefault(key, _open_pool(proxy))
        return self._pools[key].request(
            "GET",
            address,
            headers=headers,
            redirect=False,
            retries=False,
            timeout=TIMEOUT_SECONDS,
            preload_content=False,
        )


def _open_pool(proxy: str | None) -> urllib3.PoolManager:
    if proxy is None:
        return urllib3.PoolManager(maxsize=CONNECTIONS)
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    headers = urllib3.make_headers(proxy_basic_auth=_credentials(proxy))
    return urllib3.ProxyManager(proxy, proxy_headers=headers, maxsize=CONNECTIONS)


def _credentials(address: str) -> str | None:
    return unquote(urllib3.util.parse_url(address).auth or "", "latin-1") or None


def _refusal(response: Response) -> _Failure:
    reason = f"the server answered {response.status} {response.reason}"
    if response.status not in PASSING_STATUSES:
        return _Failure(reason)
    wait = _asked_wait(response)
    if wait > LONGEST_WAIT_SECONDS:
        return _Failure(f"{reason}, and asks for a wait of {wait:.0f} seconds; try again then")
    return _Setback(reason, wait)


def _asked_wait(response: Response) -> float:
    """Retry-After, in seconds. A date is read by the server's own clock, where the answer shows that."""
    asked = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+", asked):
        return float(asked)
    with suppress(ValueError, OverflowError):
        if then := parsedate_tz(asked):
            now = parsedate_tz(response.headers.get("Date", ""))
            return mktime_tz(then) - (mktime_tz(now) if now else time.time())
    return 0.0


@contextmanager
def _as_failures() -> Iterator[None]:
    try:
        yield
    except (urllib3.exceptions.HTTPError, OSError, ValueError) as error:
        raise _failure_of(error) from error


def _failure_of(error: Exception) -> _Failure:
    kinds = urllib3.exceptions
    if isinstance(error, kinds.ProxyError):
        failure = _failure_of(error.original_error)
        return type(failure)(f"at the proxy: {failure}")
    if isinstance(error, kinds.NewConnectionError):
        return _Setback(f"cannot connect: {getattr(error.__cause__, 'strerror', None) or error}")
    if isinstance(error, kinds.TimeoutError | TimeoutError):
        return _Silence(f"the server sent nothing for {TIMEOUT_SECONDS:g} seconds")
    if isinstance(error, kinds.ProtocolError):
        return _Setback("the connection broke before the server's answer was whole")
    if isinstance(error, kinds.SSLError) and "CERTIFICATE" not in str(error):
        return _Setback(f"cannot fetch: {error}")  # how a connection that breaks may look through TLS
    if isinstance(error, ValueError):
        return _Failure("is not a valid address, or redirects to one that is not")
    return _Failure(f"cannot fetch: {error}")
