"""Measures the player in Chromium: `python -m tools.measure_player STREAM`. docs/player.md has the results.

It needs the test extra, and an idle machine. Every figure but the last is of STREAM.
"""

import argparse
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.player.browsers import launch_chromium
from tests.player.hosting import hosted
from tests.player.viewer import Viewer
from tests.sounds import flash_stream
from tests.streams import FORMAT, reader_of

# The calls are made, but draw nothing: a software GPU would take the cores that the page needs.
WITHOUT_DRAWING = """
    const { drawElements, drawArrays } = WebGL2RenderingContext.prototype;
    Object.assign(WebGL2RenderingContext.prototype, {
      drawElements(mode, count, ...rest) { drawElements.call(this, mode, 0, ...rest) },
      drawArrays(mode) { drawArrays.call(this, mode, 0, 0) },
    });
    const blank = document.createElement("canvas").toDataURL();
    HTMLCanvasElement.prototype.toDataURL = () => blank;
    addEventListener("loadstart", () => (window.loadedAt = performance.now()), true);
    addEventListener("playing", () => (window.startedAt ??= performance.now()), true);
"""
# Each animation frame is 1/60 s after the last, so that a slow machine skips none of a silent stream's frames.
STEADY_DISPLAY = """
    let [now, real] = [0, 0];
    const realFrame = requestAnimationFrame;
    performance.now = () => now;
    window.requestAnimationFrame = (callback) => realFrame((time) => {
      if (time !== real) [now, real] = [now + 1000 / 60, time];
      callback(now);
    });
"""
# Parses every GoP, as a worker does, several times over. Gives each pass's bits in a microsecond.
PARSE = """async (passes) => {
    const [{ readerOf }, { readHeader }, { usablePackets }] = await Promise.all(
      ["panes", "header", "layers"].map((name) => import(`./decoder/${name}.js`)));
    const priors = await Promise.all(["priors-v1.json", "priors.json"].map(async (name) => (await fetch(name)).json()));
    const bytes = new Uint8Array(await (await fetch("video.d2gv")).arrayBuffer());
    const [header, read] = [readHeader(bytes), ({ start, end }) => bytes.subarray(start, end)];
    const gops = header.codings.map((_, gop) => usablePackets(header.layers, gop, bytes.length, read).payloads);
    const bits = 8 * gops.flat().reduce((sum, { length }) => sum + length, 0);
    return Array.from({ length: passes }, () => {
      const began = performance.now();
      header.codings.forEach(({ frames, syntax }, gop) => {
        const reader = readerOf(header, frames, priors[syntax === 1 ? 0 : 1], syntax);
        if (!gops[gop].every((payload) => reader.read(payload))) throw new Error("a packet is invalid");
      });
      return bits / 1000 / (performance.now() - began);
    });
}"""
SMALL = (160, 90)
# Sends the time of each beep's first sample.
EAR = b"""
let last = -1;
registerProcessor("ear", class extends AudioWorkletProcessor {
  process([[samples = []]]) {
    const loud = samples.findIndex((sample) => Math.abs(sample) > 0.15);
    if (loud >= 0 && currentTime > last + 0.1) this.port.postMessage(currentTime + loud / sampleRate);
    if (loud >= 0) last = currentTime;
    return true;
  }
});
"""
# Notes when each flash is drawn, and when each beep leaves the element, on the sound's clock.
WATCH = """async (video) => {
    const context = new AudioContext();
    await context.audioWorklet.addModule("ear.js");
    const ear = new AudioWorkletNode(context, "ear");
    context.createMediaElementSource(video.shadowRoot.querySelector("#speaker")).connect(ear).connect(context.destination);
    Object.assign(window, { beeps: [], flashes: [] });
    ear.port.onmessage = ({ data }) => beeps.push(data);
    const probe = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    video.addEventListener("frame", () => {
      const now = context.currentTime;
      probe.drawImage(video.shadowRoot.querySelector("canvas"), 0, 0, 1, 1);
      if (probe.getImageData(0, 0, 1, 1).data[1] > 128) flashes.push(now);
    });
}"""


def parsing(viewer: Viewer, stream: Path) -> str:
    with hosted(stream) as server:
        viewer.page.goto(f"{server.address}bare.html")
        first, *later = viewer.page.evaluate(PARSE, 16)
    return f"parsing on one thread: {first:.1f} Mbit/s at first, then a median of {statistics.median(later):.1f}"


def quarter_size(viewer: Viewer, stream: Path) -> str:
    header = reader_of(stream).header
    with hosted(stream) as server:
        viewer.open(server, (header.format.width // 4, header.format.height // 4), WITHOUT_DRAWING)
        viewer.still()
        viewer.video.evaluate("(video) => video.play()")
        viewer.until("video.ended")
        for gop in range(len(header.gop_frames)):  # so that a slow machine does not fetch less
            viewer.seek(sum(header.gop_frames[:gop]))
        return f"a quarter as wide: {viewer.get('bytesFetched') / stream.stat().st_size:.1%} of the file"


def slow_link(viewer: Viewer, stream: Path) -> str:
    header = reader_of(stream).header
    rate = stream.stat().st_size * float(header.format.rate) / sum(header.gop_frames) / 3
    with hosted(stream, bytes_a_second=rate) as server:
        viewer.open(server, SMALL, WITHOUT_DRAWING, autoplay="", muted="", max_bytes="Infinity")
        viewer.until("video.ended")
    start, stalls = viewer.page.evaluate("startedAt - loadedAt"), len(viewer.events("waiting"))
    return f"a third of the rate, {rate / 125:.0f} kbit/s: play starts after {start:.0f} ms, and stalls {stalls} times"


def script_time(viewer: Viewer, stream: Path) -> str:
    """Of the main thread's processor time, from before the first request to the last frame."""
    with hosted(stream) as server:
        viewer.open(server, SMALL, WITHOUT_DRAWING + STEADY_DISPLAY, preload="none", muted="", max_bytes="Infinity")
        session = viewer.page.context.new_cdp_session(viewer.page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def spent() -> dict[str, float]:
            return {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}

        before = spent()
        viewer.video.evaluate(
            """(video) => new Promise((resolve) => {
                video.addEventListener("frame", ({ detail }) => detail.settled && !video.ended && video.play());
                video.onended = resolve;
                video.preload = "auto";
                video.load();
            })"""
        )
        after = spent()
    quality = viewer.video.evaluate("(video) => video.getVideoPlaybackQuality()")
    frames = quality["totalVideoFrames"] - quality["droppedVideoFrames"]
    script, tasks = (1000 * (after[name] - before[name]) / frames for name in ("ScriptDuration", "TaskDuration"))
    return f"main thread, for each of {frames} frames: {script:.2f} ms of script, {tasks:.2f} ms in all"


def step(viewer: Viewer, _: Path) -> str:
    rate, frames = 25, 15_000
    marks = [start + offset for start in (0, frames // 2, frames - 75) for offset in (25, 40, 55)]
    with tempfile.TemporaryDirectory() as folder:
        stream = Path(folder, "flashes.d2gv")
        stream.write_bytes(flash_stream(frames, marks, replace(FORMAT, rate=Fraction(rate)), keyint=250))
        with hosted(stream) as server:
            server.site["ear.js"] = EAR
            viewer.open(server, nocontrols="")
            viewer.video.click()
            viewer.video.evaluate(WATCH)
            for first in marks[::3]:
                viewer.seek(first - 15)
                viewer.video.evaluate("(video) => video.play()")
                viewer.until(f"video.currentTime > {(first + 40) / rate}")
                viewer.video.evaluate("(video) => video.pause()")
    beeps, flashes = viewer.page.evaluate("[beeps, flashes]")
    lags = [1000 * min((flash - beep for beep in beeps), key=abs) for flash in flashes]
    return (
        f"{len(flashes)} flashes after their beeps, over three seeks in ten minutes: median "
        f"{statistics.median(lags):.0f} ms, from {min(lags):.0f} to {max(lags):.0f}; a frame is {1000 // rate}"
    )


MEASURES: dict[str, Callable[[Viewer, Path], str]] = {
    "parse": parsing,
    "size": quarter_size,
    "link": slow_link,
    "script": script_time,
    "step": step,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stream", type=Path)
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=list(MEASURES))
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright) or parser.exit(1, "found no chromium on PATH\n")
        viewer = Viewer(browser.new_page())
        viewer.page.set_default_timeout(0)
        for name in arguments.only:
            print(MEASURES[name](viewer, arguments.stream), flush=True)


if __name__ == "__main__":
    main()
