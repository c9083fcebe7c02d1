import os
import shutil
import sys
from dataclasses import replace
from fractions import Fraction

import pytest

import d2gvcodec
from tests.clips import panning, to_frames
from tests.player.browsers import launch_chromium, launch_firefox
from tests.player.viewer import Viewer
from tests.streams import Gop, read_all, reader_of, stream_of

PATIENCE_MS = 60_000


def missing(what):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"the player's tests need {what}")


@pytest.fixture(scope="package", params=["chromium", "firefox"])
def browser(request):
    if (
        request.param == "firefox"
        and sys.platform == "linux"
        and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    ):
        pytest.skip("Firefox needs a display, such as xvfb-run's")
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        missing("playwright")
    with sync_playwright() as playwright:
        if request.param == "chromium":
            yield launch_chromium(playwright) or missing("chromium on PATH")
            return
        try:
            firefox = launch_firefox(playwright) or pytest.skip("Firefox is not installed")
            firefox.new_page().close()
        except Error as error:
            pytest.skip(f"this Playwright cannot drive this Firefox: {error.message.splitlines()[0]}")
        yield firefox


def gops_of(reader):
    """For `stream_of`, to write them again."""
    layers = len(reader.layers)
    return [Gop(gop.frames, [*gop.packets, *[b""] * layers][:layers]) for gop in read_all(reader)]


def open_tab(browser, **options):
    page = browser.new_page(viewport={"width": 480, "height": 480}, **options)
    page.set_default_timeout(PATIENCE_MS)
    return Viewer(page)


@pytest.fixture(scope="package")
def shared_viewer(browser):
    return open_tab(browser)


@pytest.fixture
def viewer(shared_viewer):
    """A tab, which tests share because a new one is dear. A script's uncaught error in it fails the test."""
    shared_viewer.errors.clear()
    yield shared_viewer
    shared_viewer.page.evaluate("document.body.replaceChildren()")
    assert not shared_viewer.errors


@pytest.fixture
def new_viewer(browser):
    """Opens tabs with options of their own."""
    viewers = []

    def make(**options):
        viewers.append(open_tab(browser, **options))
        return viewers[-1]

    yield make
    for each in viewers:
        each.page.close()
    assert not any(each.errors for each in viewers)


@pytest.fixture
def node():
    return shutil.which("node") or missing("node on PATH")


@pytest.fixture(scope="package")
def short_stream(tmp_path_factory):
    """A real encode of 128x96: two GoPs of five frames."""
    path = tmp_path_factory.mktemp("player") / "short.d2gv"
    d2gvcodec.encode(to_frames(panning(1, 128, 96, 10, speed=2)), path, preset="fast", crf=8, keyint=5, threads=1)
    return path


@pytest.fixture(scope="package")
def long_stream(short_stream):
    """Those GoPs over again: eight of them, of one second each."""
    reader = reader_of(short_stream.read_bytes())
    path = short_stream.with_name("long.d2gv")
    path.write_bytes(stream_of(4 * gops_of(reader), replace(reader.header.format, rate=Fraction(5))))
    return path
