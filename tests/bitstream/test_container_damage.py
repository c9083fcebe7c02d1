"""Prefixes, changed bytes, and headers that claim too much."""

import tracemalloc
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2gvcodec.bitstream.checksum import seal
from d2gvcodec.bitstream.header import MAX_GOP_BYTES, Coding, Header, read_header, write_header
from d2gvcodec.bitstream.layer_table import LayerEntry
from d2gvcodec.bitstream.sound_syntax import Piece, SoundEntry
from d2gvcodec.bitstream.varint import varints
from d2gvcodec.errors import StreamError
from d2gvcodec.sound import Channels
from tests.streams import FORMAT, changed, filled, opaque_gops, read_all, reader_of, stream_of

SHAPES = {"one GoP": [[9, 3, 20]], "four GoPs": [[9, 3, 0, 6], [8, 0, 5, 0], [7, 0, 0, 260], [0, 4, 4, 4]]}
HEADER = Header(FORMAT, (5,), (LayerEntry(10, 30.0),))
FORMAT_FIELDS = varints(32, 24, 25, 1, 0, 2)
BEFORE_GOPS = FORMAT_FIELDS + bytes(4)


def header_with_body(body, version=1):
    return seal(b"D2GV" + bytes([version]) + varints(len(body)) + body)


def header_with_sound(**changes):
    return write_header(replace(HEADER, sound=replace(SoundEntry(Channels(1), (Piece(0, 312, 9),), 9, 1), **changes)))


@pytest.mark.parametrize("sizes", SHAPES.values(), ids=SHAPES)
def test_every_prefix_gives_exactly_the_packets_that_it_holds_whole(sizes):
    gops = opaque_gops(sizes)
    stream = stream_of(gops)
    header_bytes = reader_of(stream).header_bytes
    for length in range(header_bytes):
        with pytest.raises(StreamError, match=r"is empty|ends"):
            reader_of(stream[:length])
    for length in range(header_bytes, len(stream) + 1):
        whole = [[p for p in filled(gop) if stream.index(p) + len(p) + 2 <= length] for gop in gops]
        for reader in reader_of(stream[:length]), reader_of(stream, length):
            assert [(g.packets, g.damage, g.bad_index) for g in read_all(reader)] == [(p, None, None) for p in whole]


@pytest.mark.parametrize("sizes", SHAPES.values(), ids=SHAPES)
def test_every_changed_byte_is_found_and_costs_little(sizes):
    gops = opaque_gops(sizes)
    stream = stream_of(gops)
    intact = reader_of(stream)
    for position in range(len(stream)):
        in_index = any(layer.start <= position < layer.packets_start for layer in intact.layers)
        for mask in range(1, 256) if in_index or position < intact.header_bytes else (0x01, 0x80, 0xFF):
            if position < intact.header_bytes:
                with pytest.raises(StreamError):
                    reader_of(changed(stream, position, mask))
                continue
            found = read_all(reader_of(changed(stream, position, mask)))
            assert any(gop.damage or gop.bad_index is not None for gop in found)
            lost = [gop for gop in found if gop.packets != filled(gops[gop.number])]
            assert all(gop.damage and gop.packets == filled(gops[gop.number])[: len(gop.packets)] for gop in lost)
            assert len(lost) <= 2 if in_index else len(lost) == 1


def test_a_damaged_packet_costs_only_itself_and_those_after_it():
    gops = opaque_gops([[9, 5000, 9]] * 3)
    stream = stream_of(gops)
    found = read_all(reader_of(changed(stream, stream.index(gops[1].packets[1]) + 77)))
    assert [len(gop.packets) for gop in found] == [3, 1, 3]
    assert [gop.damage for gop in found] == [None, "a packet in layer 1 has a wrong checksum", None]


def test_a_zeroed_index_block_does_not_pass_for_empty_packets():
    stream = stream_of(opaque_gops([[5, 5, 5]] * 200))
    start = reader_of(stream).layers[1].start
    found = read_all(reader_of(stream[:start] + bytes(129) + stream[start + 129 :]))
    assert [(len(gop.packets), bool(gop.damage)) for gop in found] == [(1, True)] * 65 + [(3, False)] * 135


def test_packets_that_changed_places_are_refused():
    gops = opaque_gops([[9], [9]])
    stream = stream_of(gops)
    assert [gop.packets for gop in read_all(reader_of(stream[:-22] + stream[-11:] + stream[-22:-11]))] == [[], []]


def test_bytes_after_the_stream_are_noticed_unless_the_prefix_leaves_them_out():
    stream = stream_of(opaque_gops([[9]]))
    assert reader_of(stream + b"\0").has_trailing_bytes
    assert not reader_of(stream).has_trailing_bytes
    assert not reader_of(stream + b"\0", len(stream)).has_trailing_bytes


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"YUV4MPEG2 W2 H2\n", "not a d2gv stream"),
        (b"D2GV\x00" + bytes(40), "version 0 .* damaged"),
        (b"D2GV\x03" + bytes(40), "version 3 .* upgrade"),
        (b"D2GV\x01" + varints(2**22 + 1), "body size is 4194305"),
        (write_header(replace(HEADER, format=replace(FORMAT, width=2**40))), "width is"),
        (write_header(replace(HEADER, format=replace(FORMAT, height=0))), "height is 0"),
        (write_header(replace(HEADER, format=replace(FORMAT, width=16384, height=4097))), "pixels"),
        (write_header(replace(HEADER, format=replace(FORMAT, depth=17))), "depth is 17"),
        (write_header(replace(HEADER, format=replace(FORMAT, rate=Fraction(0)))), "numerator is 0"),
        (write_header(replace(HEADER, beta=256)), "beta is"),
        (write_header(replace(HEADER, gop_frames=())), "runs is 0"),
        (write_header(replace(HEADER, gop_frames=(1025,))), "GoP length is 1025"),
        (write_header(replace(HEADER, gop_frames=(1024,) * 16385)), "number of frames"),
        (write_header(replace(HEADER, layers=HEADER.layers * 65)), "layers is 65"),
        (write_header(replace(HEADER, layers=(LayerEntry(2**45, 1),))), "layer size"),
        (write_header(replace(HEADER, layers=(LayerEntry(0, 1),))), "number of bits is 0"),
        (write_header(replace(HEADER, layers=(LayerEntry(9, 1), LayerEntry(9, -1)))), "PSNR code is -20"),
        (write_header(replace(HEADER, layers=(LayerEntry(9, 101),))), "PSNR code is 2020"),
        (write_header(replace(HEADER, layers=(LayerEntry(2**44 + 1, 1),))), "layer size is"),
        (write_header(replace(HEADER, enough=(2,) * 8)), "is enough is 2"),
        (write_header(replace(HEADER, codings=(Coding(4),))), "syntax is 4"),
        (write_header(replace(HEADER, codings=(Coding(2, 1000, 20),))), "hidden frames, is 1025"),
        (header_with_sound(channels=Channels(9)), "channels is 9"),
        (header_with_sound(channels=Channels(3, bytes([2, 1, 0, 3, 1]))), "channel mapping is 3"),
        (header_with_sound(after_layers=2), "before the sound is 2"),
        (header_with_sound(pieces=(Piece(0, 2**15 + 1, 9),)), "skip is 32769"),
        (header_with_sound(pieces=(Piece(2**39, 0, 1),)), "length in samples"),
        (header_with_body(b"\x20" + BEFORE_GOPS, 2), "features is 32"),
        (header_with_body(b"\1" + BEFORE_GOPS + varints(1, 1, 1, 1) + bytes(9), 2), "more than 16 zeros"),
        (header_with_body(BEFORE_GOPS + varints(1, 1, 1, 1, 0, 0)), "layer size is 0"),
        (header_with_body(BEFORE_GOPS + varints(1, 1, 1, 1, 9, 39)), "PSNR code is -20"),
        (write_header(replace(HEADER, extensions=((3, b""), (3, b"")))), "extension tag is 3"),
        (header_with_body(varints(32, 24, 25, 0)), "denominator is 0"),
        (header_with_body(varints(32, 24, 25, 1, 0, 5)), "chroma code is 5"),
        (header_with_body(varints(32, 24, 25, 1, 0, 3 << 3)), "siting code is 3"),
        (header_with_body(varints(32, 24, 25, 1, 0, 3 << 5)), "range code is 3"),
        (header_with_body(b"\x80" * 30), "longer than 7 bytes"),
        (header_with_body(BEFORE_GOPS + varints(1, 1, 2**40)), "run length"),
        (header_with_body(BEFORE_GOPS + varints(2, 1, 2**20, 2, 1)), "number of GoPs"),
        (header_with_body(BEFORE_GOPS + varints(1, 1, 1, 0, 7, 2**40)), "ends inside its extension data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_header_past_a_limit_is_refused_though_its_checksum_is_right(data, message):
    with pytest.raises(StreamError, match=message):
        reader_of(data)


def test_the_largest_claims_allocate_little():
    data = write_header(Header(FORMAT, (16,) * 2**20, (LayerEntry(2**44, 1),) * 64)) + bytes(100)
    tracemalloc.start()
    try:
        (gop,) = reader_of(data).read(range(2**20 - 1, 2**20))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (gop.packets, gop.damage) == ([], None)
    assert peak < 40 << 20


def test_a_gop_past_the_limit_on_bytes_is_not_read(tmp_path):
    header = write_header(replace(HEADER, layers=(LayerEntry(MAX_GOP_BYTES + 1, 1),)))
    with open(tmp_path / "large.d2gv", "w+b") as file:
        file.write(header)
        file.truncate(len(header) + MAX_GOP_BYTES + 1)
        file.seek(0)
        (gop,) = read_all(reader_of(file))
    assert "past the limit" in gop.damage


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.lists(st.integers(0, 3) | st.integers(0, 2**49 - 1), max_size=12),
    st.integers(0, len(BEFORE_GOPS) + 3),
    st.none() | st.integers(0, 31),
)
def test_any_sealed_body_is_refused_or_means_a_valid_header(numbers, kept, features):
    body = (BEFORE_GOPS + varints(1, 5, 2))[:kept] + varints(*numbers)
    try:
        header = read_header(
            header_with_body(body) if features is None else header_with_body(bytes([features]) + body, 2)
        )
    except StreamError as error:
        assert "checksum" not in str(error)
    else:
        again = read_header(write_header(header))
        assert replace(again, version=header.version, codings=header.codings) == header
        assert again.coding(0) == header.coding(0)
