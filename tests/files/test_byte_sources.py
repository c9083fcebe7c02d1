"""Files, pipes and web servers give the same packets, and no more is read than is needed."""

import io
import os
import socket
from contextlib import closing
from types import SimpleNamespace

import pytest

from d2gvcodec.errors import InputError, OptionError, StreamError
from d2gvcodec.files import open_bytes, web_client
from tests.streams import opaque_gops, read_all, reader_of, stream_of
from tests.web_server import serving

GOPS = opaque_gops([[900, 1500, 2000]] * 6)
STREAM = stream_of(GOPS)
PACKETS = [gop.packets for gop in GOPS]


pytestmark = pytest.mark.usefixtures("waits")


def packets_at(location, limit=None):
    reader = reader_of(location, limit)
    with closing(reader.source):
        return [gop.packets for gop in read_all(reader)]


def trickle(file):
    return SimpleNamespace(read=lambda count: file.read(min(count, 7)))


def fetched(server):
    return sum(stop - start for start, stop in server.spans)


def test_a_pipe_with_short_reads_is_read_no_further_than_the_prefix():
    assert packets_at(trickle(io.BytesIO(STREAM))) == PACKETS
    file = io.BytesIO(STREAM)
    assert packets_at(trickle(file), 7000) == packets_at(STREAM[:7000])
    assert file.tell() == 7000


def test_an_endless_pipe_is_left_after_one_byte_too_many():
    file = io.BytesIO(STREAM)
    assert reader_of(SimpleNamespace(read=lambda count: file.read(count) or bytes(count))).has_trailing_bytes


def test_a_pipe_that_would_block_is_not_taken_for_a_short_stream():
    file = io.BytesIO(STREAM[:500])
    with pytest.raises(InputError, match="blocking pipe"):
        reader_of(SimpleNamespace(read=lambda count: file.read(count) or None))


def test_a_callers_file_is_read_from_its_position_and_left_open():
    file = io.BytesIO(b"before" + STREAM)
    file.seek(6)
    assert packets_at(file) == PACKETS
    assert not file.closed


def test_what_cannot_be_read_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.d2gv: cannot read: No such file"):
        open_bytes(tmp_path / "gone.d2gv")
    with pytest.raises(InputError, match="Is a directory"):
        open_bytes(tmp_path)
    for wrong in STREAM, io.StringIO("text"), 7:
        with pytest.raises(OptionError, match="binary file"):
            open_bytes(wrong)


def test_a_file_that_shrinks_is_an_error(tmp_path):
    path = tmp_path / "clip.d2gv"
    path.write_bytes(STREAM)
    reader = reader_of(path)
    os.truncate(path, 1000)
    with closing(reader.source), pytest.raises(InputError, match="became shorter"):
        read_all(reader)


@pytest.mark.parametrize(
    "manner", ["ranges", "short ranges", "no total", "no ranges", "no length", "gzip", "gzip before the range"]
)
def test_every_kind_of_server_gives_the_same_packets(manner):
    with serving(STREAM, manner) as server:
        assert packets_at(server.address) == PACKETS
        assert packets_at(server.address, 7000) == packets_at(STREAM[:7000])
        server.data = STREAM[:9000]
        assert packets_at(server.address) == packets_at(STREAM[:9000])
        server.data = b""
        with pytest.raises(StreamError, match="is empty"):
            reader_of(server.address)


def test_a_small_prefix_takes_three_requests_on_one_connection():
    with serving(STREAM) as server:
        packets_at(server.address, 7000)
    assert (len(server.spans), fetched(server), server.connections) == (3, 7000, 1)


def test_one_gop_of_three_hours_takes_two_small_requests_for_each_layer():
    gops = opaque_gops([[30, 40, 50]] * 5400, frames=50)
    with serving(stream_of(gops)) as server:
        (gop,) = reader_of(server.address).read(range(4000, 4001))
    assert gop.packets == gops[4000].packets
    assert len(server.spans) == 2 + 2 * 3
    assert fetched(server) < 800


def test_neighbouring_gops_share_requests_and_no_byte_is_fetched_twice():
    gops = opaque_gops([[3000, 4000, 5000]] * 100)
    with serving(stream_of(gops)) as server:
        assert packets_at(server.address) == [gop.packets for gop in gops]
    assert len(server.spans) == 2 + 3 + 3 * 3
    assert fetched(server) == len(server.data)


def test_a_server_may_stop_serving_ranges():
    with serving(STREAM) as server:
        reader = reader_of(server.address)
        server.manner = "no ranges"
        assert [gop.packets for gop in reader.read(range(2, 4))] == PACKETS[2:4]


def test_a_redirect_is_followed_once():
    with serving(STREAM) as server:
        server.redirects = {"/old": f"{server.root}/older", "/older": "clip.d2gv"}
        assert packets_at(f"{server.root}/old") == PACKETS
    assert server.paths == ["/old", "/older"] + ["/clip.d2gv"] * 3


def test_a_redirect_to_a_file_or_in_a_circle_is_refused(tmp_path):
    (tmp_path / "clip.d2gv").write_bytes(STREAM)
    with serving(STREAM) as server:
        server.redirects = {"/file": (tmp_path / "clip.d2gv").as_uri(), "/circle": "/circle"}
        with pytest.raises(InputError, match="not an http or https address"):
            open_bytes(f"{server.root}/file")
        with pytest.raises(InputError, match="more than 10 times"):
            open_bytes(f"{server.root}/circle")


def test_a_password_is_sent_and_never_shown():
    with serving(STREAM) as server, pytest.raises(InputError) as caught:
        open_bytes(server.root.replace("//", "//me:p%40ss@") + "/gone")
    assert str(caught.value) == f"{server.root}/gone: the server answered 404 Not Found"
    assert server.authorization == "Basic bWU6cEBzcw=="


def test_the_environments_proxy_is_used(monkeypatch):
    with serving(b"") as origin, serving(STREAM) as proxy, monkeypatch.context() as patch:
        patch.setenv("http_proxy", proxy.root)
        patch.setenv("no_proxy", "")
        assert packets_at(origin.address) == PACKETS
    assert (proxy.paths, origin.paths) == ([origin.address] * 3, [])


@pytest.mark.parametrize(
    ("manner", "message"),
    [
        ("breaks off", "connection broke"),
        ("breaks off whole", "connection broke"),
        ("wrong ranges", "did not send the bytes"),
    ],
)
def test_a_broken_answer_is_not_taken_for_a_short_stream(manner, message):
    with serving(STREAM, manner) as server, pytest.raises(InputError, match=message):
        packets_at(server.address)


@pytest.mark.parametrize("change", [{"etag": '"two"'}, {"data": STREAM + b"more"}], ids=["etag", "size"])
def test_a_file_that_changes_on_the_server_is_an_error(change):
    with serving(STREAM) as server, pytest.raises(InputError, match="changed on the server"):
        reader = reader_of(server.address)
        vars(server).update(change)
        read_all(reader)


def test_a_silent_server_times_out(monkeypatch):
    monkeypatch.setattr(web_client, "TIMEOUT_SECONDS", 0.1)
    with serving(STREAM) as server, pytest.raises(InputError, match=r"sent nothing for 0\.1 seconds"):
        server.stalls_from = 1
        open_bytes(server.address)
    assert len(server.paths) <= 2


def test_a_refused_connection_and_a_bad_address_are_named(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with socket.socket() as deaf, pytest.raises(InputError, match="cannot connect: Connection refused"):
        deaf.bind(("127.0.0.1", 0))
        open_bytes(f"http://127.0.0.1:{deaf.getsockname()[1]}/clip.d2gv")
    for address in "http://", "http://[":
        with pytest.raises(InputError, match="not a valid address"):
            open_bytes(address)
