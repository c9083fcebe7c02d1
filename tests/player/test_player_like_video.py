"""What code that was written for <video> relies on, subtitles, and a library of controls."""

from pathlib import Path

from tests.player.conftest import missing
from tests.player.hosting import hosted
from tests.player.sounding import sounding_stream, tones
from tests.sounds import coded_sound

MEDIA_CHROME = Path(__file__).parents[2] / "node_modules" / "media-chrome" / "dist" / "iife" / "index.js"
SUBTITLES = b"""WEBVTT

00:00.000 --> 00:02.000
<v Ann><b>One</b> &lt;img src=x&gt; <img src=x onerror=alert(1)>&amp;

00:05.000 --> 00:06.000
Two
lines
"""
TRACKS = '<track src="a.vtt" label="First" srclang="en" default><track src="a.vtt" label="Second" srclang="fr">'
LIFE = """async () => {
    const video = document.body.appendChild(document.createElement("d2gv-video"));
    const next = (type) => new Promise((resolve) => video.addEventListener(type, resolve, { once: true }));
    const outcome = (promise) => promise.then(() => "plays", ({ name }) => name);
    const spans = (ranges) => Array.from(ranges, (_, i) => [ranges.start(i), ranges.end(i)]);
    const events = [];
    for (const type of `loadstart durationchange resize loadedmetadata loadeddata canplay canplaythrough play playing
        pause ended ratechange volumechange emptied error`.split(/\\s+/)) {
      video.addEventListener(type, () => events.push(type));
    }
    Object.assign(video, { preload: "none", src: "video.d2gv" });
    const found = { idle: [video.readyState, video.networkState, events.length] };
    const interrupted = outcome(video.play());
    video.pause();
    found.interrupted = await interrupted;
    await next("canplaythrough");
    found.ready = [video.readyState === video.HAVE_ENOUGH_DATA, spans(video.seekable), spans(video.buffered)];
    Object.assign(video, { playbackRate: 2, volume: 0.5 });
    try { video.volume = 2 } catch ({ name }) { found.tooLoud = name }
    const ended = next("ended");
    found.played = [await outcome(video.play()), await ended && spans(video.played)];
    video.src = "absent.d2gv";
    found.absent = [await outcome(video.play()), video.error.code, video.playbackRate, video.volume];
    return { ...found, events: events.join(" ") };
}"""


def test_the_life_of_an_element(viewer, short_stream):
    with hosted(short_stream) as server:
        viewer.page.goto(f"{server.address}bare.html")
        assert viewer.page.evaluate(LIFE) == {
            "idle": [0, 1, 0],
            "interrupted": "AbortError",
            "ready": [True, [[0, 0.4]], [[0, 0.2]]],
            "tooLoud": "IndexSizeError",
            "played": ["plays", [[0, 0.4]]],
            "absent": ["NotSupportedError", 4, 1, 0.5],
            "events": "loadstart play pause durationchange resize loadedmetadata loadeddata canplay canplaythrough "
            "ratechange volumechange play playing pause ended ratechange emptied loadstart play error",
        }


def test_subtitles_are_text(viewer, long_stream):
    subtitles = viewer.page.locator("#subtitles")
    with hosted(long_stream) as server:
        server.site["a.vtt"] = SUBTITLES
        viewer.open(server)
        viewer.video.evaluate("(video, tracks) => { video.innerHTML = tracks }", TRACKS)
        assert subtitles.locator("p").text_content() == "One <img src=x> &"
        assert subtitles.locator("*").count() == 2  # the line, and its background
        viewer.seek(15)
        assert subtitles.text_content() == ""
        viewer.seek(25)
        assert subtitles.text_content() == "Two\nlines"
        assert viewer.page.evaluate("document.querySelector('track').track.activeCues[0].startTime") == 5
        modes = []
        for _ in range(2):
            viewer.page.get_by_role("button", name="Subtitles").click()
            modes.append(viewer.video.evaluate("(video) => Array.from(video.textTracks, ({ mode }) => mode)"))
        assert modes == [["disabled", "showing"], ["disabled", "disabled"]]
        subtitles.locator("p").wait_for(state="detached")


def test_under_media_chrome(viewer, tmp_path):
    if not MEDIA_CHROME.exists():
        missing("media-chrome, from `npm ci`")
    page = viewer.page
    names = ["play-button", "mute-button", "captions-button", "playback-rate-button", "seek-forward-button"]
    markup = f"""<media-controller autohide="-1" style="width: 320px; height: 120px">
        <d2gv-video slot="media" src="video.d2gv" nocontrols>{TRACKS}</d2gv-video>
        <media-control-bar>{"".join(f"<media-{name}></media-{name}>" for name in names)}</media-control-bar>
    </media-controller>"""

    def press(name, state):
        page.locator(f"media-{name}-button").click()
        page.locator(f"media-{name}-button{state}").wait_for()

    with hosted(sounding_stream(tmp_path, 60, coded_sound(tones(1, [])))) as server:
        server.site |= {"a.vtt": SUBTITLES, "media-chrome.js": MEDIA_CHROME}
        page.goto(f"{server.address}bare.html")
        page.add_script_tag(url="media-chrome.js")
        page.evaluate("(markup) => { document.body.innerHTML = markup }", markup)
        page.locator("media-controller[mediaduration='60'][mediapaused][mediasubtitlesshowing*=First]").wait_for()
        press("captions", ":not([mediasubtitlesshowing])")
        press("mute", "[mediavolumelevel=off]")
        press("playback-rate", "[mediaplaybackrate='1.2']")
        press("seek-forward", "[mediacurrenttime='30']")
        viewer.still(300)
        press("play", ":not([mediapaused])")
        page.locator("media-controller[mediahasplayed]:not([medialoading])").wait_for()
        press("play", "[mediapaused]")
        assert viewer.get("paused") and viewer.get("muted") and viewer.get("playbackRate") == 1.2
