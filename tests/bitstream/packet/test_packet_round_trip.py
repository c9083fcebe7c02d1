from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packet_support import EACH_KERNELS, corrections_of, meshes_of, preamble_of, read_with, rows_of, using

from d2gvcodec.bitstream.packet import SYNTAX, SceneReader, write_packets
from d2gvcodec.bitstream.packet.channel import Channel
from d2gvcodec.bitstream.packet.priors import priors
from d2gvcodec.bitstream.packet.values import MOST_MAGNITUDE, Coder
from d2gvcodec.errors import StreamError
from d2gvcodec.scene.corrections import CURVE
from d2gvcodec.scene.order import Layer
from tests.scenes import in_stages, random_layers, random_packets, random_scene

quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)


@quick
@given(
    st.integers(0, 1 << 30),
    st.tuples(*(st.integers(1, most) for most in (150, 90, 40))),
    st.integers(0, 300),
    st.integers(1, 4),
)
def test_a_scene_comes_back_from_its_packets(seed, size, count, stages):
    scene = random_scene(seed, *size, count)
    scene, layers = in_stages(seed, scene, stages) if stages > 1 else (scene, random_layers(seed, scene))
    written = set()
    for kernels in EACH_KERNELS:
        with using(kernels):
            written.add(write_packets(scene, layers))
    (packets,) = written
    for kernels in EACH_KERNELS:
        refusal, found = read_with(kernels, size, filter(None, packets))
        assert (refusal, preamble_of(found), meshes_of(found)) == (None, preamble_of(scene), meshes_of(scene))
        spans = (pairwise((0, *ends)) for ends in (found.layer_ends, found.correction_ends))
        for layer, rows, corrections in zip(filter(None, layers), *spans, strict=True):
            assert sorted(rows_of(found.levels[slice(*rows)])) == sorted(rows_of(scene.levels[layer.rows]))
            assert sorted(corrections_of(found, slice(*corrections))) == sorted(
                corrections_of(scene, layer.corrections)
            )


@settings(quick, max_examples=60)
@given(
    st.lists(st.integers(1, 1 << 24).flatmap(lambda size: st.tuples(st.just(size), st.integers(0, size - 1)))),
    st.lists(st.tuples(st.integers(0, 40), st.integers(-MOST_MAGNITUDE, MOST_MAGNITUDE) | st.integers(-4, 4))),
)
def test_values_come_back_from_the_range_coder(uniform, signed):
    def through(channel):
        coder = Coder(priors())
        coder.start_packet(channel)
        places = [(size, coder.within(0, size, place * channel.writing)) for size, place in uniform]
        return places, [
            (context, coder.signed("weight", context, value * channel.writing)) for context, value in signed
        ]

    through(writer := Channel(None))
    assert through(Channel(writer.finish())) == (uniform, signed)


@pytest.mark.parametrize("kernels", EACH_KERNELS, ids=lambda kernels: "c" if kernels else "plain")
def test_what_the_format_cannot_hold_is_refused(kernels):
    scene, layers = in_stages(0, random_scene(0, 32, 24, 2))
    with using(kernels):
        with pytest.raises(ValueError, match="no earlier layer"):
            write_packets(scene, layers[2:])
        with pytest.raises(ValueError, match="more than one fineness"):
            write_packets(scene, [Layer(np.arange(len(scene)))])
        with pytest.raises(ValueError, match="lighting outside its range"):
            write_packets(replace(scene, lighting=scene.lighting - [[0], [40000]]), layers)
        scene.corrections.levels[0, CURVE] = 1  # which no life of two frames has
        with pytest.raises(ValueError, match="outside its range"):
            write_packets(scene, layers)


def test_nothing_is_read_after_an_invalid_packet():
    reader = SceneReader(32, 24, 3, SYNTAX)
    with pytest.raises(StreamError, match="a packet has"):
        reader.read(b"\xff" * 9)
    with pytest.raises(StreamError, match="after an invalid one"):
        reader.read(random_packets(0, 32, 24, 3)[0])
    assert len(reader.scene()) == 0
