import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packet_support import meshes_of, preamble_of, readers, rows_of

from d2gvcodec.bitstream.packet import SYNTAX, SceneReader, write_packets
from d2gvcodec.bitstream.packet.channel import Reader, Writer
from d2gvcodec.bitstream.packet.coder import Coder
from d2gvcodec.bitstream.packet.native import NativeCoder
from d2gvcodec.errors import StreamError
from d2gvcodec.native import library
from tests.scenes import random_layers, random_packets, random_scene

quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)


@quick
@given(st.integers(0, 1 << 30), st.integers(1, 150), st.integers(1, 90), st.integers(1, 40), st.integers(0, 300))
def test_a_scene_comes_back_from_its_packets(seed, width, height, frames, count):
    scene = random_scene(seed, width, height, frames, count)
    layers = random_layers(seed, scene)
    packets = [packet for packet in write_packets(scene, layers) if packet]
    for reader in readers(width, height, frames):
        for packet in packets:
            reader.read(packet)
        found = reader.scene()
        assert (preamble_of(found), meshes_of(found)) == (preamble_of(scene), meshes_of(scene))
        starts = (0, *found.layer_ends[:-1])
        for layer, start, end in zip(filter(None, layers), starts, found.layer_ends, strict=True):
            assert sorted(rows_of(found.levels[start:end])) == sorted(rows_of(scene.levels[layer.rows]))


@settings(quick, max_examples=60)
@given(
    st.lists(
        st.integers(1, 1 << 23).flatmap(lambda size: st.tuples(st.just(size), st.integers(0, size - 1))), min_size=1
    ),
    st.lists(st.tuples(st.integers(0, 40), st.integers(-32766, 32766) | st.integers(-4, 4)), min_size=1),
)
def test_values_come_back_from_the_range_coder(uniform, signed):
    (sizes, places), (contexts, values) = np.array(uniform).T, np.array(signed).T
    coder, twin = Coder(), Coder()
    coder.channel = Writer()
    coder.channel.uniform(sizes, places)
    coder.signed("weight", contexts, values)
    packet = coder.channel.finish()
    twin.channel, natives = Reader(packet), [NativeCoder(kernels) for kernels in library.available().values()]
    for native in natives:
        native.start(packet)
    for reader in (twin, *natives):
        assert reader.channel.uniform(sizes, 0 * places).tolist() == places.tolist()
        assert reader.signed("weight", contexts, 0 * values).tolist() == values.tolist()


def test_nothing_is_read_after_an_invalid_packet():
    reader = SceneReader(32, 24, 3, SYNTAX)
    with pytest.raises(StreamError, match="no encoder writes"):
        reader.read(b"\xff" * 9)
    with pytest.raises(StreamError, match="after an invalid one"):
        reader.read(random_packets(0, 32, 24, 3)[0])
    assert len(reader.scene()) == 0
