"""The C reader against the syntax, on trained streams and on bytes that no encoder wrote."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from packet_support import agreed_refusal

from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Sheet
from tests.scenes import random_packets
from tests.streams import changed, filled, read_all, reader_of

SIZE = (48, 40, 6)
VECTORS = Path(__file__).parents[3] / "conformance" / "vectors"


@pytest.mark.parametrize("vector", ["encoded-default", "encoded-paper"])
def test_trained_streams(vector):
    stream = reader_of((VECTORS / vector / "stream.d2gv").read_bytes())
    format = stream.header.format
    for gop, frames in zip(read_all(stream), stream.header.gop_frames, strict=True):
        assert filled(gop)
        assert agreed_refusal((format.width, format.height, frames), filled(gop)) is None


def mutated(generator, packet):
    place = int(generator.integers(len(packet)))
    choices = (changed(packet, place, 1 << int(generator.integers(8))), packet[:place], packet[:place] + b"\xff" * 9)
    return (*choices, packet[:place] + generator.bytes(200))[generator.integers(4)]


def test_mutated_packets():
    refusals = set()
    for seed in range(3):
        generator, packets = np.random.default_rng(seed), [*filter(None, random_packets(seed, *SIZE))]
        for _ in range(20):
            at = int(generator.integers(min(len(packets), 3)))
            refusals.add(agreed_refusal(SIZE, [*packets[:at], mutated(generator, packets[at]), *packets[at + 1 :][:1]]))
    assert None in refusals
    assert len(refusals) > 4


@pytest.mark.parametrize("after_preamble", [False, True])
def test_random_bytes(after_preamble):
    generator, first = np.random.default_rng(5), random_packets(2, *SIZE)[:after_preamble]
    packets = (generator.bytes(int(2 ** generator.uniform(0, 9))) for _ in range(60))
    assert len({agreed_refusal(SIZE, [*first, packet]) for packet in packets} - {None}) > 1


def test_a_short_packet_cannot_ask_for_long_work():
    sheet = Sheet(0, 1, 1024, 0, 0, 5, 5)
    scene = replace(Scene.flat(4096, 4096, 1, (0, 0, 0)), sheets=(sheet,), meshes=(sheet.still_mesh(),))
    scene = replace(scene, levels=Levels.zeros(20000))
    first, second = write_packets(scene, [Layer(np.arange(0)), Layer(np.arange(len(scene)))])
    assert agreed_refusal((4096, 4096, 1), [first, second[:20]]) == "a packet has too many cells"
    assert agreed_refusal((4096, 4096, 1), [first, second[:2000]]) == "a packet has too many primitives"
