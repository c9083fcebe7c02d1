"""d2gv-play: its server and its export."""

import http.client
import os
import signal
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from d2gvcodec.cli.common import run
from d2gvcodec.cli.play import play
from d2gvcodec.player.site import PRIORS
from tests.player.hosting import hosted


def ask(address, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=10)) as connection:
        connection.request(method, path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.getheader("Content-Range"), answer.read()


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        run(play, list(map(str, arguments)))
    return stop.value.code


def test_the_command_serves_on_loopback_and_opens_a_browser(short_stream):
    command = [sys.executable, "-m", "d2gvcodec.cli.play", short_stream]
    environment = os.environ | {"BROWSER": "echo opened %s"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            address = process.stdout.readline().strip()
            assert urlsplit(address).hostname == "127.0.0.1"
            assert process.stdout.readline() == f"opened {address}\n"
            assert ask(address, "/video.d2gv") == (200, None, short_stream.read_bytes())
        finally:
            process.send_signal(signal.SIGTERM)


def test_nothing_else_is_reachable(short_stream, long_stream):
    with hosted(short_stream) as server:
        assert server.server_address[0] == "127.0.0.1"
        assert ask(server.address, "/priors.json")[2] == PRIORS["priors.json"].read_bytes()
        for path in ["/long.d2gv", str(long_stream), "/../server.py", "/%2e%2e/site.py", "/decoder/", "/decoder/../"]:
            assert ask(server.address, path)[0] == 404, path
        assert ask(server.address, "/", Host="localhost:8000")[0] == 200
        for host in ["other.invalid", "localhost.other.invalid", ""]:
            assert ask(server.address, "/video.d2gv", Host=host)[0] == 403
        assert ask(server.address, "/video.d2gv", "PUT")[0] == 501


def test_ranges(tmp_path):
    stream = tmp_path / "digits"
    stream.write_bytes(b"0123456789")
    with hosted(stream) as server:
        get = partial(ask, server.address, "/video.d2gv")
        assert get(Range="bytes=2-4") == (206, "bytes 2-4/10", b"234")
        assert get(Range="bytes=8-99") == get(Range="bytes=8-") == get(Range="bytes=-2") == (206, "bytes 8-9/10", b"89")
        assert get(Range="bytes=10-") == (416, "bytes */10", b"")
        assert get(Range="bytes=4-2") == get(Range="bytes=0-1,3-4") == get(Range="x") == (200, None, b"0123456789")
        assert get("HEAD") == (200, None, b"")


def test_an_export_plays_from_a_folder_of_another_server(viewer, short_stream, tmp_path):
    assert status_of(short_stream, "--export", tmp_path / "site") == 0
    assert [path.name for path in tmp_path.iterdir()] == ["site"]
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            viewer.page.goto(f"http://127.0.0.1:{server.server_port}/site/")
            assert viewer.still().std() > 10
        finally:
            server.shutdown()


def test_an_export_takes_an_empty_folder_and_no_other(short_stream, tmp_path, capsys):
    assert status_of(short_stream, "--export", tmp_path) == 0
    assert (tmp_path / "video.d2gv").read_bytes() == short_stream.read_bytes()
    (tmp_path / "index.html").write_text("mine")
    assert status_of(short_stream, "--export", tmp_path) == 1
    assert "is not an empty folder" in capsys.readouterr().err
    assert (tmp_path / "index.html").read_text() == "mine"


def test_bad_input_gets_one_line(short_stream, tmp_path, capsys):
    site = tmp_path / "site"
    with hosted(short_stream) as server:
        cases = [
            ([tmp_path / "absent.d2gv", "--export", site], 1),
            ([__file__, "--export", site], 1),
            (["-"], 2),
            ([tmp_path], 2),
            ([short_stream, "--export", site, "--port", 8000], 2),
            ([short_stream, "--export", site / "deeper"], 1),
            ([short_stream, "--no-browser", "--port", server.server_address[1]], 1),
        ]
        for arguments, status in cases:
            assert status_of(*arguments) == status, arguments
            assert len(capsys.readouterr().err.splitlines()) == 1
    assert not list(tmp_path.iterdir())
