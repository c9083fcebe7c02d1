"""A source's sound reaches the stream, in step with its pictures."""

import io
import re
import sys
import warnings
from fractions import Fraction
from functools import partial

import av
import numpy as np
import pytest
import stand_in

import d2gvcodec
from d2gvcodec.cli.encode import encode_command
from d2gvcodec.encoder import pipeline
from d2gvcodec.encoder.jobs.tasks import Coder
from d2gvcodec.encoder.measure import EncodedGop
from d2gvcodec.errors import D2gvError, D2gvWarning, InputError, OptionError
from tests.commands import call
from tests.sounds import BRIGHT, DARK, beep_times, beeps, flash_packets, flashes_and_beeps
from tests.streams import reader_of

pytestmark = pytest.mark.filterwarnings("error:.*audio:d2gvcodec.D2gvWarning")


def as_flat_frames(frames, settings, **unused):
    packets = flash_packets([frame.planes[0][-1, -1] for frame in frames], frames[0].format)
    return EncodedGop(len(frames), tuple(packets), np.ones((1, 3)), (128.0,) * 3, 0)


@pytest.fixture
def flat(monkeypatch):
    """An encoder that keeps each frame's brightness, and takes no time."""
    monkeypatch.setattr(pipeline, "CODER", Coder(as_flat_frames))
    monkeypatch.setattr(pipeline, "split_into_gops", stand_in.split_evenly)
    return partial(pipeline.encode, threads=1, device="cpu")


def film(path, seconds=2, at=(0.4, 1.6), *, fps=25, origin=0, heard=None, shift=lambda time: 0, **sound):
    """Flashes and beeps. `heard` lists the spans of seconds that have sound, and `shift` moves its timestamps."""
    rate, layout = sound.get("rate", 48000), av.AudioLayout(sound.get("layout", "mono"))
    codecs = ("mpeg2video", "mp2") if path.suffix == ".ts" else ("mpeg4", "aac") if path.suffix == ".mp4" else None
    video_codec, audio_codec = codecs or ("ffv1", "pcm_s16le")
    bright = {round(second * fps) for second in at}
    samples = beeps(seconds, [float(frame / fps) for frame in bright], layout.nb_channels, rate)
    samples += np.random.default_rng(0).uniform(-1, 1, (len(samples), 1)) * sound.get("noise", 0)
    with av.open(str(path), "w") as container:
        video, audio = container.add_stream(video_codec, fps), container.add_stream(audio_codec, rate, layout=layout)
        video.codec_context.width = video.codec_context.height = 16
        for number in range(round(seconds * fps)):
            planes = np.full((24, 16), 128, np.uint8)
            planes[:16] = BRIGHT if number in bright else DARK
            picture = av.VideoFrame.from_ndarray(planes, "yuv420p")
            picture.pts = number + round(origin * fps)
            container.mux(video.encode(picture))
        step = rate // (25 if seconds < 100 else 1)
        for start, stop in heard or [(0, seconds)]:
            for first in range(round(start * rate), round(stop * rate), step):
                part = samples[max(first, 0) :][:step] * (first >= 0)
                block = av.AudioFrame.from_ndarray((32000 * part).astype(np.int16).reshape(1, -1), "s16", layout.name)
                block.sample_rate, block.time_base = rate, Fraction(1, rate)
                block.pts = first + round((origin + shift(first / rate)) * rate)
                container.mux(audio.encode(block))
        container.mux(video.encode(None) + audio.encode(None))
    return path


def assert_in_step(output, count, **selection):
    flashes, heard = flashes_and_beeps(output, **selection)
    assert len(flashes) == count
    assert heard == pytest.approx(flashes, abs=0.003)


@pytest.mark.parametrize(
    ("name", "rate", "layout", "channels"),
    [
        ("a.mp4", 44100, "stereo", 2),
        ("a.ts", 32000, "mono", 1),
        ("a.avi", 96000, "5.1(side)", 6),
        ("a.nut", 22050, "2.1", 3),
        ("a.nut", 48000, "7.1.4", 8),
    ],
)
def test_any_rate_and_layout_is_kept_in_step(flat, tmp_path, output, name, rate, layout, channels):
    flat(film(tmp_path / name, 0.8, at=[0.2, 0.6], rate=rate, layout=layout), output)
    assert reader_of(output.read_bytes()).header.sound.channels.count == channels
    assert_in_step(output, 2)


@pytest.mark.parametrize(
    "sound",
    [
        {"heard": [(0.32, 2)]},
        {"heard": [(0, 1.72)]},
        {"heard": [(0, 0.6), (1.6, 2)]},
        {"heard": [(0, 0.6), (0.64, 2)]},
        {"heard": [(-1, 2)], "origin": 5},
        {"shift": lambda time: 0.015 * (round(25 * time) % 2)},
        {"shift": lambda time: 0.03 * (time == 1)},
    ],
    ids=["late", "ends early", "long gap", "short gap", "starts before", "jitter", "one late stamp"],
)
def test_sound_that_is_not_continuous_stays_in_step(flat, tmp_path, output, sound):
    flat(film(tmp_path / "a.mkv", **sound), output)
    assert_in_step(output, 2)


@pytest.mark.parametrize("origin", [0, 100], ids=["starts again", "jumps"])
def test_sound_follows_a_clock_that_is_not_continuous(flat, tmp_path, output, origin):
    parts = film(tmp_path / "a.ts", origin=1), film(tmp_path / "b.ts", at=[0.8], origin=1 + origin)
    (tmp_path / "both.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    with warnings.catch_warnings(action="ignore"):
        flat(tmp_path / "both.ts", output)
    assert_in_step(output, 3)


def test_the_first_of_many_unknown_channels_are_kept(flat, tmp_path, output):
    with pytest.warns(D2gvWarning, match="11 audio channels have no known layout"):
        flat(film(tmp_path / "a.mkv", 0.6, at=[0.4], layout="11 channels"), output)
    assert_in_step(output, 1)


def test_the_rate_and_the_layout_may_change(flat, tmp_path, output):
    parts = film(tmp_path / "a.ts", origin=1), film(tmp_path / "b.ts", origin=3, rate=32000, layout="stereo")
    (tmp_path / "both.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    with warnings.catch_warnings(action="ignore"):
        flat(tmp_path / "both.ts", output)
    assert_in_step(output, 4)


def test_skip_and_frames_choose_the_sound_too(flat, tmp_path, output):
    flat(film(tmp_path / "a.mp4", 4, at=(0.4, 2.4, 3.6)), output, skip=53, frames=20)
    assert reader_of(output.read_bytes()).header.sound.pieces[0].length == 20 * 1920
    assert flashes_and_beeps(output) == ([0.28], pytest.approx([0.28], abs=0.003))


def test_frames_with_no_sound_make_a_silent_stream(flat, tmp_path, output):
    flat(film(tmp_path / "a.mkv", heard=[(0, 0.6)]), output, skip=25)
    assert reader_of(output.read_bytes()).header.sound is None


def test_the_end_of_ten_minutes_is_in_step(flat, tmp_path, output):
    fps = Fraction(3000, 1001)
    flat(film(tmp_path / "a.mkv", 600, at=[599], fps=fps, rate=4410), output, keyint=1000, audio_bitrate="8k")
    assert_in_step(output, 1, skip=1790)
    d2gvcodec.cut([output, output], tmp_path / "twice.d2gv", skip=7)
    assert_in_step(tmp_path / "twice.d2gv", 1, skip=2 * 1790)


def test_a_pipe_and_a_resumed_encode_give_the_same_bytes(encode, coder, tmp_path, output, monkeypatch):
    source = film(tmp_path / "a.mp4")
    encode(source, tmp_path / "plain.d2gv")
    assert reader_of((tmp_path / "plain.d2gv").read_bytes()).header.sound
    coder.order("refuse", BRIGHT)
    with pytest.raises(InputError, match="refuses"):
        encode(film(tmp_path / "b.mkv"), output)
    assert encode(tmp_path / "b.mkv", output).resumed
    encode(tmp_path / "b.mkv", tmp_path / "at-once.d2gv")
    assert output.read_bytes() == (tmp_path / "at-once.d2gv").read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(source.read_bytes())))
    encode("-", tmp_path / "piped.d2gv")
    assert (tmp_path / "piped.d2gv").read_bytes() == (tmp_path / "plain.d2gv").read_bytes()


def sound_bitrate(output):
    layer = reader_of(output.read_bytes()).sound_layer
    return layer and 8 * (layer.end - layer.start) / 2


@pytest.mark.parametrize(("bitrate", "asked", "sound"), [(60e3, None, 20e3), (200e3, 150e3, 150e3)])
def test_a_bitrate_is_the_whole_files(encode, tmp_path, output, bitrate, asked, sound):
    result = encode(film(tmp_path / "a.mkv", noise=0.05), output, bitrate=bitrate, audio_bitrate=asked)
    assert 0.97 * bitrate <= result.bitrate == 4 * output.stat().st_size <= bitrate
    assert sound_bitrate(output) == pytest.approx(sound, rel=0.25)


@pytest.mark.parametrize(("bitrate", "asked"), [(10e3, None), (30e3, 64e3), (8e3, 7e3)])
def test_a_bitrate_too_low_for_sound_leaves_it_out(encode, tmp_path, output, bitrate, asked):
    with pytest.warns(D2gvWarning, match="audio is left out, since --bitrate is too low"):
        result = encode(film(tmp_path / "a.mkv", noise=0.05), output, bitrate=bitrate, audio_bitrate=asked)
    assert 0.97 * bitrate <= result.bitrate <= bitrate and not sound_bitrate(output)


def test_a_bitrate_too_low_for_pictures_still_fails(encode, tmp_path, output):
    with pytest.raises(D2gvError, match="cannot hold the first layer"), pytest.warns(D2gvWarning):
        encode(film(tmp_path / "a.mkv"), output, bitrate=1000)


def test_no_audio_costs_nothing_and_says_nothing(flat, tmp_path, output):
    assert call(encode_command, film(tmp_path / "a.mkv"), "-o", output, "--no-audio", "--threads", 1, "-q")[::2] == (
        0,
        [],
    )
    assert reader_of(output.read_bytes()).header.sound is None


def test_another_speed_of_pictures_leaves_the_sound_out(flat, tmp_path, output):
    flat(film(tmp_path / "a.mkv"), output, fps=25)
    assert_in_step(output, 2)
    with pytest.warns(D2gvWarning, match="--fps changes the speed"):
        flat(tmp_path / "a.mkv", output, fps=50, overwrite=True)
    assert reader_of(output.read_bytes()).header.sound is None


def test_damaged_sound_is_silent_where_it_is_damaged(flat, tmp_path, output):
    source = film(tmp_path / "a.mp4", noise=0.01)
    with av.open(str(source)) as container:
        packet = next(bytes(each) for each in container.demux(audio=0) if each.pts > 48000)
    source.write_bytes(source.read_bytes().replace(packet, b"\x55" * len(packet)))
    with pytest.warns(D2gvWarning, match="audio is damaged"):
        flat(source, output)
    assert_in_step(output, 2)


def test_the_main_track_is_the_default_one(flat, tmp_path, output):
    sources = film(tmp_path / "a.mkv", at=[1]), film(tmp_path / "b.mkv")
    with av.open(str(sources[0])) as other, av.open(str(sources[1])) as main, av.open(tmp_path / "two.mkv", "w") as two:
        templates = (main.streams.video[0], other.streams.audio[0], main.streams.audio[0])
        tracks = {template: two.add_stream_from_template(template, opaque=True) for template in templates}
        tracks[templates[2]].disposition = av.stream.Disposition.default
        for packet in [*main.demux(), *other.demux(audio=0)]:
            if packet.size:
                packet.stream = tracks[packet.stream]
                two.mux(packet)
    with pytest.warns(D2gvWarning, match="other audio tracks are left out"):
        flat(tmp_path / "two.mkv", output)
    with d2gvcodec.open(output, device="cpu") as video:
        assert beep_times(video.audio()) == pytest.approx([0.4, 1.6], abs=0.003)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"audio_bitrate": "5k"}, "from 6k to 2048k, not 5000"),
        ({"audio_bitrate": "loud"}, "not a bitrate"),
        ({"audio_bitrate": "64k", "no_audio": True}, "cannot be used together"),
    ],
)
def test_wrong_options_are_refused(encode, clip, output, options, message):
    with pytest.raises(OptionError, match=re.escape(message)):
        encode(clip, output, **options)
