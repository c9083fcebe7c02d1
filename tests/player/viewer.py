"""A browser tab with a <d2gv-video> in it."""

import base64
import io

import numpy as np
from PIL import Image

# A canvas can be read only in the task that drew it.
RECORDER = """
    window.log = [];
    for (const type of ["frame", "waiting", "ended"]) {
      addEventListener(type, (event) => log.push({ type, ...event.detail }), true);
    }
    addEventListener("frame", ({ target, detail }) => {
      if (!detail.settled || !target.paused) return;
      window.still = { ...detail, png: target.shadowRoot.querySelector("canvas").toDataURL() };
    }, true);
"""
INSERT = """([attributes, size]) => {
    const video = document.createElement("d2gv-video");
    for (const [name, value] of Object.entries(attributes)) video.setAttribute(name, value);
    if (size) Object.assign(video.style, { width: `${size[0]}px`, height: `${size[1]}px` });
    video.shadowRoot.querySelector("#spinner").style.animation = "none"; // it is dear without a GPU
    const notice = video.shadowRoot.querySelector("[role=status]");
    const record = () => log.push({ type: "notice", text: notice.textContent });
    new MutationObserver(record).observe(notice, { childList: true });
    document.body.append(video);
}"""


class Viewer:
    def __init__(self, page):
        self.page, self.video = page, page.locator("d2gv-video")
        self.errors = []
        page.on("pageerror", lambda error: self.errors.append(error))
        page.add_init_script(RECORDER)

    def open(self, server, size=None, prelude="", **attributes):
        """`prelude` is a script that changes the browser for this page."""
        self.page.goto(f"{server.address}bare.html")
        self.page.evaluate(f"() => {{ {prelude} }}")
        named = {name.replace("_", "-"): value for name, value in attributes.items()}
        self.page.evaluate(INSERT, [{"src": "video.d2gv", **named}, size])

    def get(self, name):
        return self.video.evaluate("(video, name) => video[name]", name)

    def set(self, **properties):
        self.video.evaluate("(video, properties) => { Object.assign(video, properties) }", properties)

    def until(self, condition):
        self.page.wait_for_function(
            f"(_, video = document.querySelector('d2gv-video')) => Boolean({condition})", polling=30
        )

    def events(self, kind):
        return [event for event in self.page.evaluate("log") if event["type"] == kind]

    def notices(self):
        return {event["text"] for event in self.events("notice")} - {""}

    def still(self, frame=0):
        """The canvas as RGB, once it shows this frame with all the layers that it will get."""
        self.until(f"window.still?.frame === {frame}")
        return pixels(self.page.evaluate("still.png"))

    def seek(self, frame):
        self.until("video.frameRate")
        self.video.evaluate("(video, frame) => { still = null; video.currentTime = frame / video.frameRate }", frame)
        return self.still(frame)


def pixels(address):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGB"))


def distance(found, expected):
    assert found.shape == expected.shape
    return np.abs(found.astype(int) - expected).max()
