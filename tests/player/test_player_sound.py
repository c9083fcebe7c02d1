"""The sound: what is heard, the picture's step with it, and the rules on autoplay.

What is heard is counted in samples, which a busy machine can delay but does not change.
"""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from d2gvcodec.sound import SAMPLE_RATE
from tests.player.conftest import gops_of
from tests.player.hosting import BARE_PAGE, hosted
from tests.player.sounding import RATE, long_sound, sounding_stream, tones
from tests.sounds import coded_sound
from tests.streams import FORMAT, changed, drawable_gops, reader_of, stream_of

TAP = b"""
registerProcessor("tap", class extends AudioWorkletProcessor {
  process([[samples = []]]) {
    const energy = samples.reduce((sum, sample) => sum + sample * sample, 0);
    if (energy > 1e-3) this.port.postMessage(energy / sampleRate);
    return true;
  }
});
"""
LISTEN = """async (video) => {
    const speaker = video.shadowRoot.querySelector("#speaker");
    const context = new AudioContext();
    await context.audioWorklet.addModule("tap.js");
    const tap = new AudioWorkletNode(context, "tap", { channelCount: 1, channelCountMode: "explicit" });
    context.createMediaElementSource(speaker).connect(tap).connect(context.destination);
    Object.assign(window, { heard: 0, lags: [] });
    tap.port.onmessage = ({ data }) => (heard += data / 0.125);  // the tone's power
    video.addEventListener("frame", ({ detail }) => lags.push(speaker.currentTime * video.frameRate - detail.frame));
}"""
SOUND_SPAN = """async () => {
    const { readHeader } = await import("./decoder/header.js");
    return readHeader(new Uint8Array(await (await fetch("video.d2gv")).arrayBuffer())).sound.layer;
}"""
UNTOUCHED = b"""
import "./d2gv-video.js";
const video = document.body.appendChild(document.createElement("d2gv-video"));
const outcome = () => video.play().then(() => "plays", ({ name }) => name);
video.src = "video.d2gv";
const found = { early: await outcome(), late: await outcome(), paused: video.paused };
video.muted = video.loop = true;
found.muted = await outcome();
video.muted = false;
await new Promise((resolve) => video.addEventListener("pause", resolve));
console.info(JSON.stringify(found));
"""


def listen(viewer, server):
    server.site["tap.js"] = TAP
    viewer.open(server, nocontrols="")
    viewer.still()
    viewer.video.click()
    viewer.video.evaluate(LISTEN)


def heard_from(viewer, seconds):
    """The seconds of tone from there to the end."""
    viewer.video.evaluate("(video, seconds) => { heard = 0; video.currentTime = seconds; video.play() }", seconds)
    viewer.until("video.ended")
    return viewer.page.evaluate("heard")


def test_the_picture_keeps_step_after_a_seek_to_the_end_of_ten_minutes(viewer, tmp_path):
    sound = long_sound(600, tones(2, [(0.2, 0.9)]))
    with hosted(sounding_stream(tmp_path, 600, sound)) as server:
        listen(viewer, server)
        assert heard_from(viewer, 598.6) == pytest.approx(0.3, abs=0.02)
        assert heard_from(viewer, 598.1) == pytest.approx(0.7, abs=0.03)
        assert viewer.get("bytesFetched") < 0.1 * server.site["video.d2gv"].stat().st_size
        lags = viewer.page.evaluate("lags.slice(0, -1)")
    assert lags and min(lags) > -1 and np.median(lags) < 1


@pytest.mark.parametrize("channels", [2, 6])
def test_pieces_are_heard_in_their_places_with_silence_between(viewer, tmp_path, channels):
    sound = coded_sound(tones(0.5, [(0.25, 0.45)], channels), start=SAMPLE_RATE // 3)
    (piece,) = sound.pieces
    sound.pieces[0] = replace(piece, skip=piece.skip + 4800, length=piece.length - 4800)  # as a trim leaves it
    with hosted(sounding_stream(tmp_path, 1, sound)) as server:
        listen(viewer, server)
        whole = heard_from(viewer, 0)
        assert heard_from(viewer, 1 / 3 + 0.25) == pytest.approx(whole / 2, rel=0.15) and whole > 0.18
    assert not viewer.notices()


def test_damage_costs_its_second_and_a_prefix_is_no_damage(viewer, tmp_path):
    stream = sounding_stream(tmp_path, 2, coded_sound(tones(1.9, [(0.7, 0.9), (1.3, 1.6)])))
    with hosted(stream) as server:
        listen(viewer, server)
        last = viewer.video.evaluate(SOUND_SPAN)["end"] - 1
        viewer.set(maxBytes=last)
        assert heard_from(viewer, 0.5) == pytest.approx(0.2, abs=0.02)
        assert not viewer.notices()
        stream.write_bytes(changed(stream.read_bytes(), last))
        viewer.set(maxBytes=1e9)
        viewer.video.evaluate("(video) => video.load()")
        assert heard_from(viewer, 0.5) == pytest.approx(0.2, abs=0.02)
    assert viewer.notices() == {"The file is damaged: the sound is lost from 1.0 to 1.9 s."}


def test_the_sound_waits_for_a_stalled_picture_and_follows_a_loop(viewer, tmp_path):
    stream = tmp_path / "loop.d2gv"
    format = replace(FORMAT, rate=Fraction(RATE))
    stream.write_bytes(stream_of(drawable_gops([5, 5]), format, sound=coded_sound(tones(10 / RATE, []))))
    speaker = "video.shadowRoot.querySelector('#speaker')"
    with hosted(stream) as server:
        viewer.open(server, loop="", muted="")
        viewer.still()
        viewer.until(f"{speaker}.buffered.length && {speaker}.buffered.end(0) >= 0.5")
        with server.link:
            viewer.video.evaluate("(video) => video.play()")
            viewer.until(f"video.currentTime >= 5 / {RATE} && {speaker}.paused && video.readyState < 3")
            assert not viewer.get("paused") and viewer.events("waiting")
        viewer.until(f"video.currentTime < 5 / {RATE} && {speaker}.currentTime < 5 / {RATE} && !{speaker}.paused")
        assert not viewer.events("ended")


def test_the_sound_is_fetched_before_the_detail_and_goes_on_without_frames(viewer, long_stream, tmp_path):
    reader, stream = reader_of(long_stream.read_bytes()), tmp_path / "long.d2gv"
    stream.write_bytes(stream_of(gops_of(reader), reader.header.format, sound=coded_sound(tones(8, []))))
    with hosted(stream) as server:
        # A hidden tab gets no animation frames.
        viewer.open(server, prelude="requestAnimationFrame = () => 1", autoplay="", muted="", max_bytes="Infinity")
        viewer.until(f"video.currentTime > 0.5 && video.bytesFetched > {stream.stat().st_size / 2}")
        sound, last = viewer.video.evaluate(SOUND_SPAN), viewer.get("layers")[-1]["end"]
        starts = [span.start for span in server.spans]
    detail = next(place for place, start in enumerate(starts) if start > (sound["end"] + last) / 2)
    early = sum(len(span) for span in server.spans[:detail] if sound["base"] <= span.start < sound["end"])
    assert early > 0.45 * (sound["end"] - sound["base"])  # four seconds of the eight


def test_volume_mute_and_speed(viewer, tmp_path):
    role = viewer.page.get_by_role
    with hosted(sounding_stream(tmp_path, 1, coded_sound(tones(1, [(0.2, 0.6)])))) as server:
        listen(viewer, server)
        viewer.set(controls=True, playbackRate=2)
        role("button", name="Mute").click()
        assert heard_from(viewer, 0) == 0
        viewer.page.keyboard.press("m")
        for _ in range(5):
            viewer.page.keyboard.press("ArrowDown")
        assert (viewer.get("volume"), viewer.get("muted")) == (0.5, False)
        assert heard_from(viewer, 0) == pytest.approx(0.4 / 2 * 0.5**2, rel=0.2)


def test_only_muted_play_starts_without_the_viewer(new_viewer, tmp_path):
    viewer = new_viewer()
    with hosted(sounding_stream(tmp_path, 2, coded_sound(tones(2, [(0, 2)])))) as server:
        # The page runs by itself, since the browser takes a test's every question for a gesture.
        server.site |= {"bare.html": BARE_PAGE.replace(b"d2gv-video.js", b"untouched.js"), "untouched.js": UNTOUCHED}
        with viewer.page.expect_console_message(lambda message: message.text.startswith("{")) as said:
            viewer.page.goto(f"{server.address}bare.html")
    found = json.loads(said.value.text)
    assert found == {"early": "NotAllowedError", "late": "NotAllowedError", "paused": True, "muted": "plays"}


def test_a_browser_without_opus_plays_the_pictures(viewer, tmp_path):
    with hosted(sounding_stream(tmp_path, 0.4, coded_sound(tones(0.4, [])))) as server:
        viewer.open(server, prelude="MediaSource.isTypeSupported = () => false", autoplay="")
        viewer.until("video.ended")
    assert viewer.notices() == {"This browser cannot play the sound."}
