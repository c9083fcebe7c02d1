"""d2gv-cut: the pictures are the same as before, and the sound stays in step."""

import io
import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import d2gvcodec
from conformance.run import VECTORS
from d2gvcodec.bitstream.sound_reader import read_chunks
from d2gvcodec.cli.cut import cut_command
from d2gvcodec.errors import D2gvWarning
from d2gvcodec.picture.hdr import LightLevel, Mastering
from tests.commands import call
from tests.sounds import beeps, coded_sound, flash_stream, flashes_and_beeps
from tests.streams import FORMAT, Gop, changed, drawable_gops, filled, opaque_gops, read_all, reader_of, stream_of

GOPS = drawable_gops([4, 3, 4])
STREAM = stream_of(GOPS)
OLD = (VECTORS / "cut-bytes/stream.d2gv").read_bytes()
NTSC = replace(FORMAT, rate=Fraction(30000, 1001))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.d2gv").write_bytes(STREAM)


def cut(*streams, **options):
    result = d2gvcodec.cut([io.BytesIO(stream) for stream in streams], "out.d2gv", overwrite=True, **options)
    data = Path("out.d2gv").read_bytes()
    assert result.size == len(data) == reader_of(data).whole_bytes
    assert not any(gop.damage for gop in read_all(reader_of(data)))
    return data


def pictures(data, **budget):
    with d2gvcodec.open(io.BytesIO(data), device="cpu", threads=1, **budget) as video:
        return [b"".join(plane.tobytes() for plane in frame.planes) for frame in video]


def packets(data, limit=None):
    return [gop.packets for gop in read_all(reader_of(data, limit))]


def test_a_copy_has_the_same_bytes():
    assert cut(STREAM) == STREAM
    tiny = (VECTORS / "example/stream.d2gv").read_bytes()  # its header is longer in version 2
    assert packets(cut(tiny, keep=1)) == packets(tiny)
    sounding = flash_stream(60, [5], NTSC)
    assert cut(sounding) == sounding


@pytest.mark.parametrize(("skip", "frames"), [(0, 1), (1, 2), (3, 5), (4, 3), (5, None), (10, 99)])
def test_a_trim_starts_and_ends_at_any_frame(skip, frames):
    assert pictures(cut(STREAM, skip=skip, frames=frames)) == pictures(STREAM)[skip:][:frames]


def test_trims_and_joins_can_be_repeated_and_take_version_1():
    new = stream_of(GOPS, reader_of(OLD).header.format)
    assert reader_of(OLD).header.version == 1
    joined = cut(cut(OLD, skip=1), cut(new, skip=2, frames=7), OLD)
    wanted = pictures(OLD)[1:] + pictures(new)[2:9] + pictures(OLD)
    assert pictures(joined) == wanted
    assert pictures(cut(joined, skip=1, frames=len(wanted) - 2)) == wanted[1:-1]
    assert pictures(cut(OLD, new, skip=len(pictures(OLD)) + 1)) == pictures(new)[1:]


def test_times_between_frames_are_the_same_after_a_trim():
    trimmed = io.BytesIO(cut(STREAM, skip=2))
    with d2gvcodec.open(trimmed, device="cpu") as after, d2gvcodec.open("in.d2gv", device="cpu") as before:
        for time in 0.5, 1.25:
            assert np.array_equal(after.frame(time).planes[0], before.frame(time + 2).planes[0])
        assert np.array_equal(after.batch([3, 0]), before.batch([5, 2]))


def test_gops_with_no_packet_keep_their_colour_in_a_join():
    dark = stream_of([replace(gop, mean=(20, 90, 200)) for gop in GOPS])
    inputs = (
        dark[: reader_of(dark).header_bytes],
        STREAM[: reader_of(STREAM).layers[0].end - 1],
        stream_of([Gop(2, [])]),
    )
    assert pictures(cut(*inputs)) == [picture for data in inputs for picture in pictures(data)]


@pytest.mark.parametrize("data", [STREAM, OLD], ids=["version 2", "version 1"])
@pytest.mark.parametrize("budget", [{"keep": 0.4}, {"max_bytes": 520}, {"bitrate": "20k"}])
def test_a_budget_gives_the_pictures_that_a_decoder_gets_from_it(data, budget):
    assert pictures(cut(data, **budget)) == pictures(data, **budget)


@settings(derandomize=True, deadline=None, max_examples=12, database=None)
@given(st.integers(0, 10**6), st.integers(60, 3000), st.integers(0, 5))
def test_a_budget_is_filled_in_the_streams_order_and_never_passed(tmp_path_factory, seed, limit, skip):
    random = np.random.default_rng(seed)
    shapes = random.integers([3, 1], [7, 5], (2, 2))
    inputs = [io.BytesIO(stream_of(opaque_gops(random.choice([0, 9, 200], shape), 2))) for shape in shapes]
    paths = [tmp_path_factory.getbasetemp() / name for name in ("whole.d2gv", "small.d2gv")]
    d2gvcodec.cut(inputs, paths[0], skip=skip, overwrite=True)
    d2gvcodec.cut(
        [io.BytesIO(each.getvalue()) for each in inputs], paths[1], skip=skip, max_bytes=limit, overwrite=True
    )
    whole, small = (path.read_bytes() for path in paths)
    assert min(len(whole), limit - 230) <= len(small) <= limit
    assert any(packets(small) == packets(whole, size) for size in range(max(len(small), 60), len(small) + 100))


def test_a_smaller_file_states_its_own_quality():
    before = reader_of(STREAM)
    after = reader_of(cut(STREAM, max_bytes=before.layers[1].end - 1)).header
    assert after.estimated and after.layers[0] == before.header.layers[0]
    assert after.layers[0].psnr <= after.layers[1].psnr < before.header.layers[1].psnr


def graded(sizes, psnr, needs):
    """One GoP with layers of these sizes and qualities, of which every small picture needs so many."""
    errors = np.outer(255**2 / 10 ** (np.array(psnr) / 10), [768, 192, 192])
    small = np.where(np.arange(1, len(sizes) + 1) < needs, 1e4, 0)[:, None] * np.ones((8, 1, 3))
    return stream_of([replace(opaque_gops([sizes], 1)[0], errors=errors, small_errors=small)])


def test_a_join_puts_together_the_layers_that_help_as_much():
    fine, coarse = graded([100] * 6, [20, 24, 27, 29, 31, 32], 2), graded([100, 200, 300], [20, 27, 32], 2)
    joined = reader_of(cut(coarse, fine))
    assert joined.packet_sizes(range(2)).T.tolist() == [[102, 0, 202, 0, 0, 302], [102] * 6]
    assert [layer.psnr for layer in joined.header.layers] == [20, 21.55, 27, 27.9, 28.55, 32]
    assert joined.header.enough == (3,) * 8
    assert reader_of(cut(fine, max_bytes=150)).header.enough == (1,) * 8


def test_the_sound_stays_in_step_through_a_trim_and_a_join():
    mono, stereo = flash_stream(100, [7, 40, 95], NTSC), flash_stream(50, [0, 30], NTSC, channels=2)
    silent = flash_stream(13, [], NTSC, channels=0)
    joined = cut(cut(mono, skip=33), silent, stereo, cut(mono, frames=9), skip=2)
    flashes, heard = flashes_and_beeps(joined)
    assert flashes == [float(frame / NTSC.rate) for frame in (5, 60, 78, 108, 135)]
    assert heard == pytest.approx(flashes, abs=0.001)
    assert reader_of(joined).header.sound.channels.count == 2


def test_many_joins_do_not_drift():
    flashes, heard = flashes_and_beeps(cut(*[flash_stream(1, [], NTSC)] * 100, flash_stream(3, [1], NTSC)), skip=99)
    assert heard == pytest.approx(flashes, abs=0.0003) and len(heard) == 1


def test_the_sound_of_a_trim_is_right_from_its_first_sample():
    tone = 0.3 * np.sin(np.arange(96000) / 20)[:, None]
    data = stream_of(opaque_gops([[9]] * 2, 25), sound=coded_sound(tone))
    with d2gvcodec.open(io.BytesIO(cut(data, skip=25, frames=7))) as after, d2gvcodec.open(io.BytesIO(data)) as before:
        np.testing.assert_allclose(after.audio(), before.audio()[48000:][: 7 * 1920], atol=0.03)


def test_a_budget_keeps_all_the_sound_or_none():
    data = stream_of(opaque_gops([[100] * 40], 25), sound=coded_sound(beeps(1, [0.1, 0.5])))
    end = reader_of(data).sound_layer.end
    assert reader_of(cut(data, max_bytes=end)).header.sound.pieces == reader_of(data).header.sound.pieces
    with pytest.warns(D2gvWarning, match="audio is left out"):
        small = reader_of(cut(data, max_bytes=end - 100))
    assert small.header.sound is None and end - 205 < small.whole_bytes <= end - 100


def test_damage_is_reported_and_left_out():
    data = flash_stream(100, [5, 35, 65], keyint=50)
    in_sound = max(list(read_chunks(reader_of(data), range(10**6)))[1].packets, key=len)
    Path("bad.d2gv").write_bytes(changed(data, data.index(in_sound)))
    done = call(cut_command, "bad.d2gv", "-o", "a.d2gv", "-q")
    assert done.status == 3 and "damage in the audio" in done.lines[0]
    assert flashes_and_beeps("a.d2gv") == ([0.2, 1.4, 2.6], pytest.approx([0.2, 2.6], abs=0.001))
    bad = changed(STREAM, STREAM.index(filled(GOPS[1])[1]))
    with pytest.warns(D2gvWarning, match="damage in frames 4 to 6"):
        assert packets(cut(bad)) == packets(bad) != packets(STREAM)


def test_a_prefix_gives_the_sound_that_it_holds():
    data = flash_stream(50, [5])
    prefix = data[: reader_of(data).sound_layer.end - 1]  # its last chunk has one packet
    assert reader_of(cut(prefix, skip=49)).header.sound.pieces[0].length == 1920 - 312
    assert reader_of(cut(data[: reader_of(data).sound_layer.start])).header.sound is None


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"width": 30}, "size is 30x24, and that of in.d2gv is 32x24"),
        ({"rate": Fraction(30)}, "frame rate is 30, and that of in.d2gv is 25"),
        ({"aspect": Fraction(4, 3)}, "pixel aspect is 4/3, and that of in.d2gv is unknown"),
        ({"chroma": "444"}, "chroma sampling is 444"),
        ({"siting": "left"}, "siting is left"),
        ({"depth": 10}, "bit depth is 10"),
        ({"full_range": True}, "range is full"),
        ({"matrix": 1}, "matrix is 1"),
        ({"primaries": 9}, "primaries is 9"),
        ({"transfer": 16}, "transfer function is 16"),
        ({"mastering": Mastering(*range(10))}, "mastering display is G(0,1)"),
    ],
)
def test_inputs_that_differ_get_one_line_and_nothing_is_written(other, words):
    Path("other.d2gv").write_bytes(stream_of(GOPS, replace(FORMAT, **other)))
    done = call(cut_command, "in.d2gv", "other.d2gv", "-o", "out.d2gv")
    assert done.status == 1 and len(done.lines) == 1 and words in done.lines[0]
    assert sorted(os.listdir()) == ["in.d2gv", "other.d2gv"]


def test_grouping_and_surround_sound_must_agree_too():
    with pytest.raises(d2gvcodec.D2gvError, match="beta"):
        cut(STREAM, stream_of(GOPS, beta=2))
    with pytest.raises(d2gvcodec.D2gvError, match="audio channels is 6, and that of the stream is 2"):
        cut(flash_stream(1, [], channels=0), flash_stream(1, [], channels=2), flash_stream(1, [], channels=6))


def test_a_join_states_the_highest_light_levels():
    inputs = [stream_of(GOPS, replace(FORMAT, light_level=LightLevel(*level))) for level in [(900, 200), (700, 300)]]
    assert reader_of(cut(*inputs)).header.format.light_level == (900, 300)
    assert reader_of(cut(*inputs, STREAM)).header.format.light_level is None


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("in.d2gv", 2, "Missing option"),
        ("in.d2gv -o in.d2gv -y", 1, "is the input"),
        ("missing.d2gv -o out.d2gv", 1, "No such file"),
        ("in.d2gv -o out.d2gv --skip 11", 2, "leaves nothing: the video has 11 frames"),
        ("in.d2gv -o out.d2gv --frames 0", 2, "--frames"),
        ("in.d2gv -o out.d2gv --keep 2", 2, "--keep"),
        ("in.d2gv -o out.d2gv --keep 0.5 --bytes 99", 2, "cannot be used together"),
        ("in.d2gv -o out.d2gv --bytes 10", 1, "less than the header"),
        ("- - -o out.d2gv", 2, "only one"),
    ],
)
def test_a_wrong_request_gets_one_line(arguments, status, words):
    done = call(cut_command, *arguments.split())
    assert done.status == status and len(done.lines) == 1 and words in done.lines[0]
    assert os.listdir() == ["in.d2gv"] and Path("in.d2gv").read_bytes() == STREAM


def test_it_works_between_pipes_and_needs_neither_torch_nor_pyav():
    program = "import sys; sys.modules.update(torch=None, av=None); from d2gvcodec.cli.cut import main; main()"
    data = flash_stream(30, [5])
    done = subprocess.run(
        [sys.executable, "-c", program, "-", "-o", "-", "--skip", "2"], input=data, capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, cut(data, skip=2))
    assert done.stderr.startswith(b"d2gv-cut: standard output: 28 frames, ")
