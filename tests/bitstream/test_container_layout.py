"""What the writer makes, and that the reader gives it back."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2gvcodec.bitstream.checksum import seal, sealed_size, unseal
from d2gvcodec.bitstream.container import least_size, stream_size, write_stream
from d2gvcodec.bitstream.header import Coding, Header, read_header, write_header
from d2gvcodec.bitstream.layer_table import LayerEntry
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import VideoFormat
from tests.streams import FORMAT, Gop, filled, opaque_gops, read_all, reader_of, stream_of

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
terms, codes = st.integers(1, 2**31 - 1), st.integers(0, 255)
ratios = st.builds(Fraction, terms, terms)
formats = st.builds(
    VideoFormat,
    st.integers(1, 16384),
    st.integers(1, 4096),
    ratios,
    st.none() | ratios,
    st.sampled_from(["mono", "411", "420", "422", "444"]),
    st.sampled_from(["centre", "left", "topleft"]),
    st.integers(8, 16),
    st.none() | st.booleans(),
    codes,
    codes,
    codes,
)
headers = st.builds(
    Header,
    formats,
    st.lists(st.sampled_from([1, 50, 1024]), min_size=1).map(tuple),
    st.lists(st.builds(LayerEntry, st.integers(1, 2**44), st.integers(0, 2000).map(lambda n: n / 20))).map(tuple),
    st.tuples(codes, codes, codes),
    st.integers(0, 255 * 256).map(lambda n: n / 256),
    st.dictionaries(st.integers(3, 255), st.binary()).map(lambda fields: tuple(sorted(fields.items()))),
)


@seeded
@given(headers)
def test_a_header_comes_back(header):
    assert read_header(write_header(header)) == header


@seeded
@given(st.sampled_from([1, 2, 3, 64, 65, 66, 130, 300]), st.integers(1, 4), st.integers(0, 10**6), st.data())
def test_any_run_of_gops_comes_back(count, layers, seed, data):
    random = np.random.default_rng(seed)
    gops = opaque_gops(random.choice([0, 1, 40, 5000], (count, layers), p=[0.4, 0.3, 0.2, 0.1]))
    stream = stream_of(gops)
    first = data.draw(st.integers(0, count - 1))
    run = range(first, data.draw(st.integers(first + 1, count)))
    found = [(gop.number, gop.packets, gop.damage, gop.bad_index) for gop in reader_of(stream).read(run)]
    assert found == [(number, filled(gops[number]), None, None) for number in run]
    assert stream_size(FORMAT, gops) == len(stream) == reader_of(stream).whole_bytes


def test_the_example_in_the_spec_is_what_the_writer_makes():
    text = (Path(__file__).parents[2] / "spec/container.md").read_text().split("## 10. Example")[1]
    listed = bytes.fromhex(" ".join(re.findall(r"^\| *\d+ *\| *`([0-9A-F ]+)`", text, re.MULTILINE)))
    errors = np.outer([1e-3, 1e-4], [768, 192, 192]) * 255**2
    gops = [Gop(frames, packets, errors=errors * frames) for frames, packets in [(3, [b"ab", b""]), (2, [b"c", b"d"])]]
    assert stream_of(gops).hex(" ") == listed.hex(" ")


def test_the_checksums_are_the_standard_ones():
    assert seal(b"123456789")[-2:] == (0x29B1).to_bytes(2, "little")
    assert seal(bytes(4096))[-4:] == (0xC71C0011).to_bytes(4, "little")


@pytest.mark.parametrize(("payload", "sealed"), [(1, 3), (4094, 4096), (4095, 4099)])
def test_the_checksum_grows_with_the_block(payload, sealed):
    block = seal(b"x" * payload, b"here")
    assert len(block) == sealed_size(payload) == sealed
    assert (unseal(block, b"here"), unseal(block, b"there")) == (b"x" * payload, None)


def test_a_small_file_spends_under_four_bytes_on_each_layer():
    sizes = np.random.default_rng(0).integers(700, 1500, 50)
    assert len(stream_of(opaque_gops([sizes], 50), VideoFormat(1280, 720))) < sizes.sum() + 26 + 50 * 4


def test_each_gop_has_its_own_syntax_and_hidden_frames():
    codings = (Coding(1, 7, 0), Coding(1), Coding(1), Coding(2), Coding(2, 0, 3))
    header = Header(FORMAT, (5,) * 5, (), codings=codings, estimated=True)
    found = [(gop.frames, gop.coding) for gop in read_all(reader_of(write_header(header)))]
    assert found == list(zip([12, 5, 5, 5, 8], codings, strict=True))
    assert read_header(write_header(header)) == header


def test_the_header_says_how_many_layers_each_scale_needs():
    whole = np.array([[768, 192, 192]]) * np.array([[900], [900], [90], [30], [10]])
    small = np.array([900, 900, 90, 30, 12])[:, None] / np.array([1, 2, 4, 8, 10, 16, 100, 200])[:, None, None]
    gops = [Gop(n, [b"a", b"", b"b", b"c", b"d"], errors=n * whole, small_errors=small * [1, 1, 1]) for n in (2, 5)]
    header = read_header(stream_of(gops))
    assert header.enough == (4, 4, 3, 3, 2, 2, 1, 1)
    assert [header.enough_layers(scale) for scale in (0.5, 1, 2.9, 3, 7, 99)] == [4, 4, 4, 3, 2, 1]
    assert [gop.packets for gop in reader_of(stream_of(gops)).read(range(2), 2)] == [[b"a", b"b"]] * 2
    assert read_header(stream_of([gops[0], replace(gops[1], small_errors=None)])).enough_layers(99) == 4


def test_empty_layers_are_dropped_and_an_empty_packet_costs_its_index_entry():
    gops = opaque_gops([[9, 0, 9], [9, 0, 0], [9, 0, 9]])
    reader = reader_of(stream_of(gops))
    assert [layer.end - layer.start for layer in reader.layers] == [3 + 33, 3 + 22]
    assert least_size(FORMAT, gops) == reader.layers[0].end


def test_a_stream_may_have_no_layers():
    gops = opaque_gops([[0, 0]] * 2)
    reader = reader_of(stream_of(gops))
    assert [gop.packets for gop in read_all(reader)] == [[], []]
    assert least_size(FORMAT, gops) == reader.header_bytes == reader.whole_bytes


@pytest.mark.parametrize(("chroma", "depth", "psnr"), [("420", 8, 32.5), ("420", 10, 32.5), ("mono", 8, 30)])
def test_a_layers_psnr_weighs_the_planes(chroma, depth, psnr):
    format = VideoFormat(32, 24, chroma=chroma, depth=depth)
    errors = np.array([[768e-3, 192e-4, 192e-4], [0, 0, 0]]) * format.peak**2
    gops = [Gop(frames, [b"a", b"b"], errors=frames * errors) for frames in (2, 5)]
    assert [layer.psnr for layer in read_header(stream_of(gops, format)).layers] == [psnr, 100]


def test_the_fallback_colour_is_the_mean_of_all_frames():
    gops = [Gop(3, [b"a"], mean=(100, -9, 300)), Gop(1, [b"a"], mean=(200, 0, 255))]
    assert read_header(stream_of(gops)).fallback == (125, 0, 255)


def test_the_writer_loads_each_gop_twice():
    class Lazy(Sequence):
        gops, loads = opaque_gops([[5] * 30] * 40), 0

        def __len__(self):
            return 40

        def __getitem__(self, number):
            self.loads += number < 40
            return self.gops[number]

    lazy = Lazy()
    assert stream_of(lazy) == stream_of(Lazy.gops)
    assert lazy.loads == 80


@pytest.mark.parametrize("seekable", [True, False])
def test_the_writer_starts_where_the_file_is(seekable):
    gops, file = opaque_gops([[5, 6], [7, 0]]), io.BytesIO()
    file.seekable = lambda: seekable
    file.write(b"before")
    size = write_stream(file, FORMAT, gops)
    assert (file.getvalue(), file.tell()) == (b"before" + stream_of(gops), 6 + size)


@pytest.mark.parametrize(
    ("format", "gops", "message"),
    [
        (VideoFormat(16385, 2), [Gop(1, [b"a"])], "width is 16385"),
        (FORMAT, [Gop(1025, [b"a"])], "GoP length is 1025"),
        (FORMAT, [Gop(1, [b"a"] * 65)], "layers is 65"),
        (FORMAT, [], "at least one frame"),
    ],
)
def test_the_writer_writes_nothing_that_cannot_be_read(format, gops, message):
    file = io.BytesIO()
    with pytest.raises(StreamError, match=message):
        write_stream(file, format, gops)
    assert file.getvalue() == b""
