"""The whole decoder, through the public API, on streams of random scenes."""

import io
import warnings
import weakref
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import d2gvcodec
from d2gvcodec import D2gvError, D2gvWarning, OptionError, StreamError, VideoFormat
from d2gvcodec.bitstream.packet import SYNTAX, SceneReader, write_packets
from d2gvcodec.decoder.pipeline import Decoder
from d2gvcodec.render import interface, open_renderer
from d2gvcodec.scene.order import Layer
from tests.scenes import random_scene
from tests.streams import FORMAT, Gop, changed, drawable_gops, filled, mend, reader_of, stream_of
from tests.web_server import serving

GOPS = drawable_gops([3, 1, 4])
STREAM = stream_of(GOPS)
HEADER_BYTES = reader_of(STREAM).header_bytes

pytestmark = pytest.mark.filterwarnings("error::d2gvcodec.D2gvWarning")


def opened(data=STREAM, **options):
    return d2gvcodec.open(io.BytesIO(data), device="cpu", **options)


def samples(frame):
    return np.concatenate([plane.ravel() for plane in frame.planes]).tolist()


def decoded(data=STREAM, budget=None, **options):
    with opened(data, **(budget or {})) as video:
        return [samples(frame) for frame in video.frames(**options)]


def scene_of(gop, packets=None, coded=FORMAT):
    reader = SceneReader(coded.width, coded.height, gop.frames, SYNTAX)
    for packet in filled(gop)[:packets]:
        reader.read(packet)
    return reader.scene()


def drawn(scene, times=None, format=FORMAT, filtered=True):
    """What the renderer gives with no decoder around it."""
    painter = open_renderer("cpu").prepare(scene, format, filtered)
    return [samples(painter.paint(time)) for time in times or range(scene.frames)]


WHOLE = [picture for gop in GOPS for picture in drawn(scene_of(gop))]


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_frames_are_each_gops_scene_in_order(threads):
    assert len({tuple(picture) for picture in WHOLE}) == 8
    assert decoded(budget={"threads": threads}) == WHOLE


def test_any_frame_or_run_of_frames_is_the_same_as_in_the_whole():
    with opened() as video:
        assert (len(video), video.format) == (8, FORMAT)
        assert [samples(video.frame(index)) for index in (7, 0, 3, np.int64(4), 2)] == [
            WHOLE[n] for n in (7, 0, 3, 4, 2)
        ]
        for skip in range(8):
            assert [samples(frame) for frame in video.frames(skip=skip, frames=3)] == WHOLE[skip : skip + 3]
        assert [samples(frame) for frame in video] == WHOLE
        assert video.frame(5, scale=2).to_rgb().shape == (12, 16, 3)
        assert not video.damaged


@pytest.mark.parametrize(
    "format",
    [
        VideoFormat(1, 1),
        VideoFormat(17, 9, Fraction(30000, 1001), Fraction(128, 117), "422", "left", 10, True, 9, 9, 16),
        VideoFormat(9, 5, chroma="mono", depth=16),
    ],
)
def test_the_format_comes_back(format):
    (gop,) = drawable_gops([2], format)
    with opened(stream_of([gop], format)) as video:
        frames = list(video)
    assert [frame.format for frame in frames] == [format] * 2
    assert [samples(frame) for frame in frames] == drawn(scene_of(gop, coded=format), format=format)


def test_every_prefix_decodes_to_all_frames_from_the_packets_that_it_holds():
    scenes = [random_scene(seed, 32, 24, frames, count=4, field=False) for seed, frames in enumerate([2, 1])]
    layers = [Layer(np.arange(first, first + 2)) for first in (0, 2)]
    gops = [Gop(scene.frames, write_packets(scene, layers)) for scene in scenes]
    stream = stream_of(gops)
    flat = [90] * 768 + [100] * 192 + [160] * 192
    stages = [[[flat] * gop.frames, drawn(scene_of(gop, 1)), drawn(scene_of(gop, 2))] for gop in gops]
    for length in range(reader_of(stream).header_bytes, len(stream) + 1):
        held = [sum(stream.index(packet) + len(packet) + 2 <= length for packet in gop.packets) for gop in gops]
        assert decoded(stream[:length]) == stages[0][held[0]] + stages[1][held[1]]


def test_each_budget_is_a_prefix_to_the_byte():
    end = reader_of(STREAM).layers[1].end
    assert decoded(STREAM[:end]) != decoded(STREAM[: end - 1])
    for length in end - 1, end:
        budgets = {"max_bytes": length, "keep": (length + 0.9) / len(STREAM), "bitrate": length * 25 + 24}
        for name, value in budgets.items():
            assert decoded(budget={name: value}) == decoded(STREAM[:length])
    assert decoded(budget={"keep": 1}) == decoded(budget={"max_bytes": 10**30}) == WHOLE


def test_keep_is_an_exact_share_of_the_bytes_that_are_there():
    with pytest.raises(StreamError, match=rf"--keep 0\.29 leaves 29 bytes, less than the header, .* {HEADER_BYTES}"):
        opened(STREAM[:100], keep=0.29)


def test_a_share_of_the_primitives():
    expected = [picture for gop in GOPS for picture in drawn(scene_of(gop).top(0.4))]
    assert decoded(budget={"keep_primitives": 0.4}) == expected != WHOLE


def test_a_share_of_the_primitives_is_the_decimal_as_written():
    packets = write_packets(random_scene(0, FORMAT.width, FORMAT.height, 1, count=100), [Layer(np.arange(100))])
    scene = scene_of(Gop(1, list(packets)))
    pictures = decoded(stream_of([Gop(1, list(packets))]), {"keep_primitives": 0.29})
    assert pictures == drawn(scene.top(Fraction(29, 100))) != drawn(scene.top(Fraction(28, 100)))


def test_grouping_leaves_out_small_primitives_at_smaller_sizes_only():
    scene, small = scene_of(GOPS[0]), VideoFormat(16, 12)
    beta = round(float(np.median(scene.primitives.sigma_max)) * 128) / 256
    stream = stream_of(GOPS[:1], beta=beta)
    grouped, whole = (drawn(part, format=small, filtered=False) for part in (scene.top(1, 2 * beta), scene))
    assert decoded(stream, scale=2) == grouped != whole
    assert decoded(stream) == WHOLE[:3]


def test_fps_draws_between_frames_fades_between_gops_and_holds_the_end():
    pictures = decoded(fps=100)
    assert pictures[::4] == WHOLE
    assert pictures[1:4] == drawn(scene_of(GOPS[0]), [0.25, 0.5, 0.75])
    earlier, later = np.array(drawn(scene_of(GOPS[0]), [2.25]) + drawn(scene_of(GOPS[1]), [-0.75]))
    assert pictures[9] == np.floor(0.75 * earlier + 0.25 * later + 0.5).tolist()
    assert pictures[28:] == WHOLE[-1:] * 4
    assert decoded(fps=100, skip=9, frames=6) == pictures[9:15]
    assert decoded(fps=6.25) == WHOLE[::4]
    with opened() as video:
        assert samples(video.frame(2.25)) == pictures[9]
        assert next(video.frames(fps=100)).format.rate == 100


def test_damage_costs_one_gop_its_later_layers_and_names_its_frames():
    with opened(changed(STREAM, STREAM.index(filled(GOPS[2])[1]))) as video:
        assert samples(video.frame(3)) == WHOLE[3]
        assert not video.damaged
        with pytest.warns(D2gvWarning, match="damage in frames 4 to 7 .*wrong checksum"):
            assert [samples(frame) for frame in video] == WHOLE[:4] + drawn(scene_of(GOPS[2], 1))
        assert video.damaged


def test_neighbouring_damaged_gops_share_one_warning():
    first, second = (STREAM.index(filled(gop)[0]) for gop in GOPS[:2])
    with pytest.warns(D2gvWarning, match="damage in frames 0 to 3 ") as caught:
        assert decoded(changed(changed(STREAM, first), second))[4:] == WHOLE[4:]
    assert len(caught) == 1


def test_damage_that_costs_nothing_is_still_told():
    with pytest.warns(D2gvWarning, match="other data after"):
        assert decoded(STREAM + b"\n") == WHOLE
    with pytest.warns(D2gvWarning, match="layer 0 has a damaged index near frames 0 to 2, which lost nothing"):
        assert decoded(changed(STREAM, reader_of(STREAM).layers[0].packets_start - 1)) == WHOLE


def test_an_invalid_packet_with_a_right_checksum_is_damage():
    first, second, *_ = filled(GOPS[0])
    with pytest.warns(D2gvWarning, match="frames 0 to 2 .packet 1 is not valid"):
        assert decoded(stream_of([Gop(3, [first, bytes(9), second])])) == drawn(scene_of(GOPS[0], 1))


def test_a_frame_past_the_limit_on_area_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(interface, "MOST_OVERDRAW", 0)
    with pytest.raises(StreamError, match=r"the stream: frames 4 to 7: .*cover the picture"):
        decoded(skip=4)


@settings(derandomize=True, deadline=None, max_examples=20, database=None)
@given(st.lists(st.tuples(st.integers(HEADER_BYTES, len(STREAM) - 1), st.integers(1, 255)), min_size=1, max_size=4))
def test_changed_bytes_under_mended_checksums_give_frames_or_a_refusal(changes):
    data = STREAM
    for position, mask in changes:
        data = changed(data, position, mask)
    with warnings.catch_warnings(), suppress(StreamError):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", D2gvWarning)
        assert len(decoded(mend(data))) == 8


def test_mending_undoes_a_change_to_any_checksum():
    for position in HEADER_BYTES - 1, reader_of(STREAM).layers[1].packets_start - 1, len(STREAM) - 1:
        assert mend(changed(STREAM, position)) == STREAM


def test_only_a_few_gops_are_held_however_long_the_video(monkeypatch):
    painters, prepare = weakref.WeakSet(), Decoder._prepare

    def watched(*arguments, **options):
        gop = prepare(*arguments, **options)
        painters.add(gop)
        return gop

    monkeypatch.setattr(Decoder, "_prepare", watched)
    with opened(stream_of([Gop(4, [b""])] * 50), threads=2) as video:
        assert 1 <= max(len(painters) for _ in video) <= 4


def test_chosen_frames_fetch_only_their_gop():
    with serving(stream_of(GOPS * 30)) as server, d2gvcodec.open(server.address, device="cpu") as video:
        assert [samples(frame) for frame in video.frames(skip=84, frames=4)] == WHOLE[4:]
    assert sum(stop - start for start, stop in server.spans) < len(server.data) / 8


def test_a_closed_video_says_so():
    with opened() as video:
        frames = iter(video)
        first = next(frames)
    assert samples(first) == WHOLE[0]
    for use in (lambda: next(frames), lambda: video.frame(0), video.frames):
        with pytest.raises(D2gvError, match="closed"):
            use()


@pytest.mark.parametrize("index", [-1, 8, 7.5, float("nan"), "3", None])
def test_a_frame_that_is_not_there(index):
    with opened() as video, pytest.raises(OptionError, match="frames 0 to 7"):
        video.frame(index)


@pytest.mark.parametrize(
    "options",
    [
        {"keep": 1.5},
        {"keep": 0.5, "max_bytes": 99},
        {"max_bytes": 1.5},
        {"bitrate": "x"},
        {"threads": 0},
        {"device": ""},
    ],
    ids=str,
)
def test_options_that_cannot_be_used(options):
    with pytest.raises(OptionError):
        d2gvcodec.open(io.BytesIO(STREAM), **options)


def test_every_public_name_loads_and_no_other():
    assert all(getattr(d2gvcodec, name) for name in d2gvcodec.__all__)
    assert not hasattr(d2gvcodec, "Decoder")
