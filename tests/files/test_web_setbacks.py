"""Hosts that are busy, whose signed addresses expire, or that compress what they send."""

import random
import time
from contextlib import closing
from email.utils import formatdate

import pytest

from d2gvcodec.errors import InputError
from d2gvcodec.files import open_bytes
from tests import web_server
from tests.web_server import serving

DATA = random.Random(0).randbytes(5000)
SPANS = [(start, start + 500) for start in range(0, 5000, 500)]


def read(address):
    with closing(open_bytes(address)) as source:
        return source.read(0, len(DATA))


@pytest.mark.parametrize("status", [408, 429, 500, 502, 503, 504])
def test_a_busy_server_is_asked_again_when_opening_and_when_reading(status, waits):
    with serving(DATA) as server:
        server.refusals = dict.fromkeys([1, 3, 4, 5, 6], (status, {}))
        assert read(server.address) == DATA
    assert waits == [0.25, 0.25, 0.5, 1, 2]


@pytest.mark.parametrize(("status", "requests"), [(503, 5), (403, 1), (404, 1), (501, 1)])
def test_attempts_are_bounded(status, requests, waits):
    with serving(DATA) as server, pytest.raises(InputError, match=rf"clip\.d2gv: the server answered {status} "):
        server.expired = {"/clip.d2gv": status}
        read(server.address)
    assert len(server.paths) == requests


@pytest.mark.parametrize(("asked", "seconds"), [("7", 7), ("0", 0.25), ("-3", 0.25), ("soon", 0.25), ("²", 0.25)])
def test_retry_after_is_honoured(asked, seconds, waits):
    with serving(DATA) as server:
        server.refusals = {2: (429, {"Retry-After": asked})}
        assert read(server.address) == DATA
    assert waits == [seconds]


def test_a_date_in_retry_after_is_read_by_the_servers_clock(waits, monkeypatch):
    yesterday = time.time() - 86400
    monkeypatch.setattr(web_server.Handler, "date_time_string", lambda self: formatdate(yesterday, usegmt=True))
    with serving(DATA) as server:
        server.refusals = {1: (503, {"Retry-After": formatdate(yesterday + 20, usegmt=True)})}
        assert read(server.address) == DATA
    assert waits == [20]


def test_a_long_wait_is_refused_at_once(waits):
    with serving(DATA) as server, pytest.raises(InputError, match="429 Too Many Requests, and asks for a wait of 3600"):
        server.refusals = {1: (429, {"Retry-After": "3600"})}
        read(server.address)
    assert waits == []


def test_a_range_that_breaks_off_is_asked_for_again(waits):
    with serving(DATA) as server:
        server.breaks_at = 2
        assert read(server.address) == DATA
    assert waits == [0.25]


@pytest.mark.parametrize("status", [400, 401, 403, 404, 410, 503])
def test_an_expired_address_is_renewed_from_the_first(status, waits):
    with serving(DATA) as server:
        server.redirects = {"/video": "/monday.d2gv"}
        with closing(open_bytes(f"{server.root}/video")) as source:
            server.redirects, server.expired = {"/video": "/tuesday.d2gv"}, {"/monday.d2gv": status}
            assert source.read(0, 1000) + source.read(1000, 5000) == DATA
            assert server.paths[2:] == ["/monday.d2gv", "/video", "/tuesday.d2gv", "/tuesday.d2gv"]
            server.expired["/tuesday.d2gv"] = 403
            with pytest.raises(InputError, match="/video: the server answered 403"):
                source.read(100, 200)
    assert server.paths[6:] == ["/tuesday.d2gv", "/video", "/tuesday.d2gv"]


@pytest.mark.parametrize("manner", ["gzip after the range", "gzip before long ranges"])
def test_compressed_ranges_give_way_to_one_copy_of_the_whole_file(manner):
    with serving(DATA, manner) as server, closing(open_bytes(server.address)) as source:
        assert source.read(20, 40) == DATA[20:40]
        assert b"".join(source.read_spans(SPANS)) == DATA
        requests = len(server.paths)
        assert requests - len(server.spans) == 1
        assert (source.read(4000, 9000), len(server.paths)) == (DATA[4000:], requests)


@pytest.mark.parametrize(
    "change", [{"etag": '"two"'}, {"data": DATA + b"more"}, {"data": DATA[:-1]}, {"data": DATA[::-1]}]
)
def test_the_whole_file_must_be_the_one_that_was_opened(change):
    with serving(DATA, "gzip after the range") as server, closing(open_bytes(server.address)) as source:
        vars(server).update(change)
        with pytest.raises(InputError, match="changed on the server"):
            source.read(0, 1000)


def test_a_compression_that_cannot_be_undone_is_named(monkeypatch):
    monkeypatch.setattr(web_server, "COMPRESSED", {"Content-Encoding": "br"})
    monkeypatch.setattr("urllib3.BaseHTTPResponse.CONTENT_DECODERS", ["gzip"])
    with serving(DATA, "gzip") as server, pytest.raises(InputError, match="compresses it as 'br'"):
        read(server.address)
