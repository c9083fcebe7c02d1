"""Sound out of a stream: as samples, in other people's files, from prefixes, and past damage."""

import io
import json
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.bitstream.header import Header, write_header
from d2gvcodec.bitstream.sound_reader import read_chunks
from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.bitstream.sound_syntax import Piece, SoundEntry, join_packets, split_packets
from d2gvcodec.cli.decode import decode
from d2gvcodec.cli.info import info
from d2gvcodec.media.opus import silent_packet
from d2gvcodec.picture import VideoFormat
from d2gvcodec.sound import Channels
from tests.commands import call
from tests.sounds import beeps, coded_sound, flash_stream, flashes_and_beeps, played
from tests.streams import changed, opaque_gops, reader_of, stream_of
from tests.web_server import serving

NTSC = VideoFormat(32, 24, Fraction(30000, 1001))
FLASHES = [7, 44, 80]
SECONDS = [float(frame / NTSC.rate) for frame in FLASHES]
STREAM = flash_stream(100, FLASHES, NTSC, keyint=50, channels=2)
SAMPLES = 160160
SOUND = reader_of(STREAM).sound_layer


@pytest.fixture(autouse=True)
def clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clip.d2gv").write_bytes(STREAM)


def audio_of(data, **selection):
    with d2gvcodec.open(io.BytesIO(data), device="cpu") as video:
        return video.audio(**selection), video.damaged


@cache
def whole():
    return audio_of(STREAM)[0]


def test_the_samples_are_in_step_and_last_as_long_as_the_video():
    assert (whole().shape, whole().dtype) == ((SAMPLES, 2), np.float32)
    assert flashes_and_beeps(STREAM) == (SECONDS, pytest.approx(SECONDS, abs=0.001))


def test_a_span_is_that_part_of_the_whole():
    part, _ = audio_of(STREAM, skip=44, frames=10)
    assert len(part) == 16016
    np.testing.assert_allclose(part, whole()[70470:][:16016], atol=0.01)


def test_a_silent_stream_has_no_samples():
    assert audio_of(flash_stream(3, [], channels=0)) == (None, False)


@pytest.mark.parametrize("channels", [3, 6, 7, 8])
def test_each_channel_keeps_its_place(channels):
    samples = np.concatenate([beeps(0.1, [0.02], channels) * row for row in np.eye(channels)])
    found, _ = audio_of(stream_of(opaque_gops([[9]], 25), sound=coded_sound(samples)))
    loudest = np.abs(found[: len(samples)]).reshape(channels, -1, channels).max(axis=1).argmax(axis=1)
    assert loudest.tolist() == list(range(channels))


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.webm", "a.mov", "a.ts", "a.nut"])
@pytest.mark.parametrize("skip", [0, 41])
def test_a_beep_and_a_flash_stay_together_in_each_container(name, skip):
    assert call(decode, "clip.d2gv", "-o", name, "--skip", skip, "--frames", 45, "-q") == (0, "", [])
    flashes, heard, _ = played(name)
    assert len(flashes) == 2
    assert heard == pytest.approx(flashes, abs=0.002)


@pytest.mark.parametrize("name", ["a.wav", "a.opus", "a.mkv"])
def test_a_file_has_the_samples_and_no_more(name):
    assert call(decode, "clip.d2gv", "-o", name).status == 0
    np.testing.assert_allclose(played(name)[2], whole(), atol=0.002)


def test_opus_is_copied_and_not_coded_again():
    call(decode, "clip.d2gv", "-o", "a.opus")
    with av.open("a.opus") as container:
        written = [bytes(packet) for packet in container.demux() if packet.size]
    assert written == [packet for chunk in read_chunks(reader_of(STREAM), range(SAMPLES)) for packet in chunk.packets]


def test_another_rate_of_frames_leaves_the_sound_at_its_speed():
    call(decode, "clip.d2gv", "-o", "a.wav", "--fps", 10, "--skip", 10)
    assert played("a.wav")[1] == pytest.approx([second - 1 for second in SECONDS[1:]], abs=0.001)


def test_no_audio_leaves_it_out():
    assert call(decode, "clip.d2gv", "-o", "a.mkv", "--no-audio", "--frames", 2).status == 0
    with av.open("a.mkv") as container:
        assert not container.streams.audio
    assert call(decode, "clip.d2gv", "-o", "a.wav", "--no-audio").status == 2


def test_a_silent_stream_makes_no_sound_file():
    Path("silent.d2gv").write_bytes(flash_stream(3, [], channels=0))
    assert call(decode, "silent.d2gv", "-o", "a.wav") == (1, "", ["d2gv-decode: silent.d2gv: has no audio for a.wav"])
    assert not Path("a.wav").exists()


def test_the_sound_follows_the_layers_that_make_a_picture_worth_showing():
    sound = coded_sound(beeps(1, [0.1, 0.5]))
    for size, before in (100, 2), (1000, 2), (20000, 1):
        reader = reader_of(stream_of(opaque_gops([[size] * 12], 25), sound=sound))
        assert reader.layers[before - 1].end == reader.sound_layer.start
        assert reader.layers[before].start == reader.sound_layer.end


def test_every_prefix_has_the_chunks_that_it_holds_whole():
    stream = stream_of(opaque_gops([[9, 9]], 75), sound=coded_sound(beeps(2.1, []), bitrate=6000))
    chunks = [chunk.packets for chunk in read_chunks(reader_of(stream), range(10**6))]
    ends = reader_of(stream).sound_layer.packets_start + np.cumsum([len(join_packets(each)) + 2 for each in chunks])
    for length in range(reader_of(stream).header_bytes, len(stream)):
        found = [(chunk.packets, chunk.damage) for chunk in read_chunks(reader_of(stream[:length]), range(10**6))]
        held = [(each if end <= length else [], None) for each, end in zip(chunks, ends, strict=True)]
        assert found == (held if length >= reader_of(stream).sound_layer.packets_start else [])


def test_a_budget_that_ends_in_the_sound_says_so_and_is_not_damage():
    done = call(decode, "clip.d2gv", "-o", "a.mkv", "--bytes", SOUND.end - 1, "-q")
    assert done.status == 0 and len(done.lines) == 1 and "only part of the audio" in done.lines[0]
    assert len(played("a.mkv")[2]) == SAMPLES
    done = call(decode, "clip.d2gv", "-o", "b.mkv", "--bytes", SOUND.start, "-q", "--frames", 2)
    assert done.status == 0 and "none of the audio" in done.lines[0] and not len(played("b.mkv")[2])


def test_a_changed_byte_costs_one_second_of_sound_and_no_picture():
    packet = max(list(read_chunks(reader_of(STREAM), range(SAMPLES)))[1].packets, key=len)
    Path("bad.d2gv").write_bytes(changed(STREAM, STREAM.index(packet)))
    done = call(decode, "bad.d2gv", "-o", "a.mkv", "-q")
    assert done.status == 3 and len(done.lines) == 1 and "audio from 0.99 to 1.99 s" in done.lines[0]
    flashes, heard, samples = played("a.mkv")
    assert (len(flashes), len(samples)) == (3, SAMPLES)
    assert heard == pytest.approx(flashes[::2], abs=0.002)
    assert call(info, "bad.d2gv").status == 3
    assert call(decode, "bad.d2gv", "-o", "a.wav", "--frames", 20).status == 0
    assert call(decode, "bad.d2gv", "-o", "a.y4m").status == 0


def test_every_changed_byte_of_the_sound_is_found():
    stream = stream_of(opaque_gops([[9]], 75), sound=coded_sound(beeps(2.1, []), bitrate=6000))
    layer = reader_of(stream).sound_layer
    for position in range(layer.start, layer.end):
        chunks = list(read_chunks(reader_of(changed(stream, position)), range(10**6)))
        assert any(chunk.damage or chunk.bad_index for chunk in chunks)
        assert sum(not chunk.packets for chunk in chunks) <= 1 + (position < layer.packets_start)


@pytest.mark.parametrize("packet", [b"\xfb", b"\xf0\xff\xfe", b"\xf9\xff\xfe\xff\xfe"], ids=["cut", "10 ms", "40 ms"])
def test_an_opus_packet_that_is_not_valid_is_damage(packet):
    spool = SoundSpool(io.BytesIO(), Channels(1))
    spool.add_packets([silent_packet(spool.channels), packet])
    spool.pieces.append(Piece(0, 0, 1920))
    with pytest.warns(d2gvcodec.D2gvWarning, match="Opus packet is not valid"):
        samples, damaged = audio_of(stream_of(opaque_gops([[9]], 1), sound=spool))
    assert damaged and len(samples) == 1920


def test_a_chunk_must_hold_exactly_its_packets():
    packets = [b"a", b"b" * 254, b"c" * 255, b"d" * 1000]
    payload = join_packets(packets)
    assert split_packets(payload, 4) == packets
    wrong = [(payload, 3), (payload, 5), (payload[:-1], 4), (payload + b"\0", 5), (payload + b"\xff", 4)]
    assert [split_packets(*each) for each in wrong] == [None] * 5


def test_a_span_fetches_only_its_own_chunks():
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (48000 * 8, 1))
    stream = stream_of(opaque_gops([[9]] * 8, 25), sound=coded_sound(noise))
    with serving(stream) as server, d2gvcodec.open(server.address, device="cpu") as video:
        assert len(video.audio(skip=105, frames=10)) == 19200
    assert sum(stop - start for start, stop in server.spans) < len(stream) / 6


def test_a_header_that_claims_ages_of_sound_costs_no_time():
    sound = SoundEntry(Channels(2), (Piece(0, 0, 2**39),), 2**44, 0)
    slow = VideoFormat(8, 8, Fraction(1, 2**31 - 1))
    data = write_header(Header(slow, (1024,) * 1024, (), sound=sound))
    Path("long.d2gv").write_bytes(data)
    assert call(info, "long.d2gv").status == 0
    assert d2gvcodec.cut("long.d2gv", "cut.d2gv", skip=1).frames == 2**20 - 1
    with pytest.raises(d2gvcodec.StreamError, match="longer than the limit"):
        audio_of(data)


def test_info_lists_the_sound():
    audio = json.loads(call(info, "clip.d2gv", "--json").out)["audio"]
    assert (audio["channels"], audio["seconds"], audio["complete"]) == (2, SAMPLES / 48000, True)
    assert (audio["start"], audio["end"]) == (SOUND.start, SOUND.end)
    text = call(info, "clip.d2gv").out
    assert "Opus, stereo, 3.34 s" in text and f"audio{SOUND.end:>13}" in text
