"""The C readers against the plain ones, on the vectors and on bytes that no encoder wrote."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from packet_support import agreed_refusal, read_with

from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.bitstream.packet.v1 import coder
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Sheet
from tests.streams import changed, filled, read_all, reader_of

VECTORS = Path(__file__).parents[3] / "conformance" / "vectors"
each_version = pytest.mark.parametrize(("syntax", "vector"), [(1, "cut-bytes"), (2, "v2-scale-down")])


def gops_in(vector):
    """Each one's size, packets and syntax."""
    stream = reader_of((VECTORS / vector / "stream.d2gv").read_bytes())
    format = stream.header.format
    return [((format.width, format.height, gop.frames), filled(gop), gop.coding.syntax) for gop in read_all(stream)]


@pytest.mark.parametrize("version", ["", "v2-"])
@pytest.mark.parametrize("vector", ["encoded-default", "encoded-paper", "syntax-strengths", "syntax-meshes"])
def test_sound_streams(version, vector):
    assert {agreed_refusal(*gop) for gop in gops_in(version + vector)} == {None}


@pytest.mark.parametrize("vector", sorted(path.name for path in VECTORS.glob("*invalid-*")))
def test_each_broken_rule(vector):
    assert agreed_refusal(*gops_in(vector)[0])


def mutated(generator, packet):
    place = int(generator.integers(len(packet)))
    choices = (
        changed(packet, place, 1 << int(generator.integers(8))),
        packet[: place + 1],
        packet[:place] + b"\xff" * 9,
    )
    return (*choices, packet[:place] + generator.bytes(200))[generator.integers(4)]


@each_version
def test_mutated_packets(syntax, vector):
    refusals, generator = set(), np.random.default_rng(0)
    for size, packets, _ in gops_in(vector):
        for at in generator.integers(min(len(packets), 4), size=40):
            spoilt = [*packets[:at], mutated(generator, packets[at]), *packets[at + 1 :][:1]]
            refusals.add(agreed_refusal(size, spoilt, syntax))
    assert None in refusals
    assert len(refusals) > 4


@each_version
@pytest.mark.parametrize("after_preamble", [False, True])
def test_random_bytes(syntax, vector, after_preamble):
    generator, (size, first, _) = np.random.default_rng(5), gops_in(vector)[0]
    packets = (generator.bytes(int(2 ** generator.uniform(0, 9))) for _ in range(60))
    assert len({agreed_refusal(size, [*first[:after_preamble], packet], syntax) for packet in packets} - {None}) > 1


def test_a_short_packet_cannot_ask_for_long_work():
    sheet = Sheet(0, 1, 1024, 0, 0, 5, 5)
    scene = replace(Scene.flat(4096, 4096, 1, (0, 0, 0)), sheets=(sheet,), meshes=(sheet.still_mesh(),))
    scene = replace(scene, levels=Levels.zeros(20000))
    first, second = write_packets(scene, [Layer(np.arange(0)), Layer(np.arange(len(scene)))])
    assert agreed_refusal((4096, 4096, 1), [first, second[:2000]]) == "a packet has more than its length allows"


def test_version_1_is_read_in_batches_that_bound_its_memory(monkeypatch):
    (gop,) = gops_in("syntax-strengths")

    def peak():
        tracemalloc.start()
        read_with(None, *gop)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    at_once = min(peak(), peak())  # the first also loads the priors
    monkeypatch.setattr(coder, "BATCH", 7)
    assert agreed_refusal(*gop) is None
    assert peak() < 0.7 * at_once
