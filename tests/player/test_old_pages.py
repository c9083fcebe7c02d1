"""A page written against the <d2gv-video> of release 1.0.0 keeps working, with a file from that release."""

import math

import numpy as np
import pytest

import d2gvcodec
from tests.player.hosting import hosted
from tests.player.viewer import distance
from tests.promises.interface import RELEASE, recorded

STREAM, FACTS = RELEASE / "medium.d2gv", recorded()["streams"]["medium"]
EVENTS = ["loadstart", "loadedmetadata", "progress", "canplay", "waiting", "play", "pause", "seeking", "seeked"]
EVENTS += ["timeupdate", "ended", "error", "frame"]
LISTEN = f"""
    window.heard = new Set();
    for (const type of {EVENTS}) {{
      addEventListener(type, ({{ target }}) => target.localName === "d2gv-video" && heard.add(type), true);
    }}
"""


def do(viewer, statements):
    return viewer.video.evaluate(f"video => {{ {statements} }}")


def test_properties_methods_and_events(new_viewer):
    viewer = new_viewer()  # a script stays with its tab
    viewer.page.add_init_script(LISTEN)
    with hosted(STREAM) as server:
        viewer.open(server)
        with np.load(STREAM.with_suffix(".npz")) as pictures:
            first = tuple(pictures[f"whole {plane}"][0] for plane in range(3))
        assert distance(viewer.still(), d2gvcodec.Frame(first, d2gvcodec.VideoFormat(64, 48)).to_rgb()) <= 2
        assert viewer.events("frame")[-1].keys() >= {"frame", "layers", "settled"}
        expected = {"src": "video.d2gv", "loop": False, "maxBytes": math.inf, "currentTime": 0, "duration": 14 / 25}
        expected |= {"paused": True, "ended": False, "frameRate": 25, "videoWidth": 64, "videoHeight": 48}
        expected |= {"totalBytes": FACTS["bytes"], "error": None}
        assert {name: viewer.get(name) for name in expected} == pytest.approx(expected)
        assert FACTS["header_bytes"] < viewer.get("bytesFetched") <= FACTS["bytes"]
        for key in "end", "psnr":
            assert [layer[key] for layer in viewer.get("layers")] == pytest.approx(
                [each[key] for each in FACTS["layers"]]
            )

        do(viewer, "video.currentTime = 0.44; video.play(); video.pause(); video.play()")
        viewer.until("video.ended")
        do(viewer, "video.load(); video.play()")
        viewer.until("heard.has('waiting')")
        do(viewer, "video.src = 'absent.d2gv'")
        viewer.until("video.error instanceof Error")
    assert viewer.page.evaluate("[...heard].sort()") == sorted(EVENTS)


def test_attributes(viewer):
    budget = FACTS["layers"][len(FACTS["layers"]) // 2]["end"]
    with hosted(STREAM) as server:
        viewer.open(server, autoplay="", loop="", nocontrols="", max_bytes=str(budget))
        viewer.until("log.some((event, at) => event.frame < Math.max(...log.slice(0, at).map((e) => e.frame ?? 0)))")
        assert [viewer.get(name) for name in ("paused", "loop", "maxBytes")] == [False, True, budget]
        assert max(span.stop for span in server.spans) <= max(budget, FACTS["header_bytes"])
        controls = viewer.page.locator("[part~=controls]")
        assert (controls.count(), controls.is_visible()) == (1, False)
        do(viewer, "video.loop = false; video.maxBytes = 1e6")
        assert [viewer.video.get_attribute(name) for name in ("loop", "max-bytes")] == [None, "1000000"]
        viewer.until("video.ended")
