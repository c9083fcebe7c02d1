"""The element's controls and messages, and the page of d2gv-play."""

import shutil

import pytest

import d2gvcodec
from tests.player.hosting import hosted
from tests.player.viewer import distance
from tests.streams import changed

WITHOUT_WEBGL = "HTMLCanvasElement.prototype.getContext = () => null"


def test_the_keyboard(viewer, long_stream):
    press = viewer.page.keyboard.press
    with hosted(long_stream) as server:
        viewer.open(server)
        viewer.still()
        press("Tab")
        steps = [("ArrowRight", 25), (".", 26), ("ArrowLeft", 1), ("End", 39), (",", 38), ("5", 20), ("Home", 0)]
        for key, frame in steps:
            press(key)
            viewer.still(frame)
        press("Space")
        viewer.until("video.currentTime > 0")
        press("k")
        assert viewer.get("paused")
        press("f")
        viewer.until("document.fullscreenElement === video && video.shadowRoot.querySelector('canvas').width > 128")
        press("f")
        viewer.until("!document.fullscreenElement")


def test_the_buttons_and_the_seek_bar(viewer, long_stream):
    role = viewer.page.get_by_role
    with hosted(long_stream) as server:
        viewer.open(server, (320, 240))
        viewer.still()
        role("slider", name="Seek").fill("37")
        viewer.still(37)
        assert role("slider").get_attribute("aria-valuetext") == "0:07 of 0:08"
        role("button", name="Play").click()
        viewer.until("video.ended && video.paused")
        role("button", name="Play").click()
        role("button", name="Pause").click()
        assert viewer.get("paused") and viewer.get("currentTime") < 7
        role("button", name="Full screen").click()
        role("button", name="Exit full screen").click()
        viewer.until("!document.fullscreenElement")


def test_a_loop_starts_again(viewer, short_stream):
    with hosted(short_stream) as server:
        viewer.open(server, loop="", autoplay="")
        viewer.until("log.filter((event) => event.type === 'frame').some((e, i, all) => e.frame < all[i - 1]?.frame)")
        assert not viewer.get("paused") and not viewer.events("ended")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (None, "the file was not found"),
        (lambda data: changed(data, 8), "the header is damaged (its checksum is wrong)"),
        (lambda data: b"<html>", "this is not a D2GV stream"),
    ],
)
def test_a_file_that_cannot_be_played_gets_a_message(viewer, short_stream, tmp_path, spoil, message):
    stream = tmp_path / "spoilt.d2gv"
    if spoil:
        stream.write_bytes(spoil(short_stream.read_bytes()))
    with hosted(stream) as server:
        viewer.open(server)
        assert viewer.page.get_by_role("alert").inner_text() == f"This video cannot be played: {message}."


def test_no_webgl_gets_a_message(viewer, short_stream):
    with hosted(short_stream) as server:
        viewer.open(server, prelude=WITHOUT_WEBGL)
        assert "this browser has no WebGL2" in viewer.page.get_by_role("alert").inner_text()


@pytest.mark.filterwarnings("ignore::d2gvcodec.D2gvWarning")
def test_a_damaged_packet_is_named_and_the_rest_is_shown(viewer, short_stream, tmp_path):
    data, stream = short_stream.read_bytes(), tmp_path / "damaged.d2gv"
    stream.write_bytes(changed(data, len(data) - 1))
    with hosted(stream) as server, d2gvcodec.open(stream) as video:
        viewer.open(server)
        assert distance(viewer.seek(7), video.frame(7).to_rgb()) <= 2
        assert viewer.notices() == {"The file is damaged: frames 5 to 9 lack detail."}


def test_a_file_name_that_holds_html_stays_text(viewer, short_stream, tmp_path):
    name = "<img src=x onerror=alert(1)>\"'&amp;<b>.d2gv"
    with hosted(shutil.copy(short_stream, tmp_path / name)) as server:
        viewer.page.goto(server.address)
        viewer.until("document.title !== 'D2GV player' && window.still")
    assert viewer.page.title() == viewer.page.get_by_role("heading").inner_text() == name
    assert viewer.page.locator("img[src], b").count() == 0


def test_the_pages_budget_and_size(viewer, short_stream):
    page = viewer.page
    with hosted(short_stream) as server:
        page.goto(server.address)
        viewer.still()
        assert page.locator("#fetched-text").inner_text().startswith(f"{viewer.get('bytesFetched') / 1000:.1f} kB of")
        page.get_by_label("Size", exact=True).select_option(index=2)
        viewer.until("video.shadowRoot.querySelector('canvas').width === 64")
        budgets = []
        for position in ("600", "1000"):
            page.get_by_label("Byte budget").fill(position)
            budgets.append(viewer.get("maxBytes"))
            with d2gvcodec.open(short_stream, max_bytes=budgets[-1]) as video:
                assert distance(viewer.seek(0), video.frame(0, scale=2).to_rgb()) <= 2
        assert 2 * budgets[0] < budgets[1] == short_stream.stat().st_size
