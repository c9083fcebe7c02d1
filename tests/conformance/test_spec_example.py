"""The walks through one stream of each version, in the specification, are what the code reads."""

import io
import re
from typing import NamedTuple

import numpy as np
import pytest
from spec_procedures import SPEC, header_of, load

import d2gvcodec
from conformance.run import VECTORS
from conformance.symbols import digest_line, valid_packets
from d2gvcodec.bitstream.packet import SceneReader
from d2gvcodec.bitstream.packet.priors import CHANCES, LOGIT_SHIFT, PRIOR_UNIT, priors
from d2gvcodec.bitstream.packet.v1 import model
from d2gvcodec.bitstream.packet.v1.coder import ALL_TOKENS
from d2gvcodec.picture import VideoFormat
from tests.streams import reader_of

FORMAT = VideoFormat(8, 4, chroma="mono")


class Example(NamedTuple):
    version: int
    text: str
    data: bytes

    @property
    def payload(self):
        return self.data[25:-2]

    def table(self, heading):
        """The rows of the table that has this first heading, without their marks for code."""
        rows = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", self.text, re.MULTILINE)[1].replace("`", "")
        return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows.splitlines()]


OLD = Example(1, (SPEC / "v1/example.md").read_text(), (VECTORS / "example/stream.d2gv").read_bytes())
NEW = Example(2, (SPEC / "example.md").read_text(), (VECTORS / "v2-example/stream.d2gv").read_bytes())
each_example = pytest.mark.parametrize("example", [OLD, NEW], ids=["v1", "v2"])


def numbers(text):
    return [float(number) for number in text.split(",")]


@each_example
def test_the_bytes(example):
    listed = b""
    for offset, cell, _ in example.table("Offset"):
        assert int(offset) == len(listed)
        listed += bytes.fromhex(cell)
    assert listed == example.data
    reader = reader_of(example.data)
    header = reader.header
    assert (header.format, header.gop_frames, header.fallback, header.beta) == (FORMAT, (2,), (60, 128, 128), 0)
    assert (reader.header_bytes, header.layers[0].psnr) == (25, 40)


@each_example
def test_the_registers(example):
    spec, states = load(example.version), []
    consume, decoder = spec.consume, spec.decoder

    def noting(*arguments):
        registers = decoder.range, decoder.offset
        if example is OLD:
            registers = *(f"{each:016X}" for each in registers), decoder.offset // decoder.scale
        states.append([str(cell) for cell in (len(states), *registers, *arguments, decoder.position)])
        return consume(*arguments)

    spec.consume = noting
    spec.read_gop(header_of(FORMAT), 2, [example.payload])
    assert example.table("Symbol") == states[: 9 if example is OLD else 12]


def test_the_first_token():
    stated, element = (
        {step: numbers(values) for step, values in OLD.table("Step")},
        model.Element(model.priors()["lighting"]),
    )
    logits = element.weights[0][0]
    assert stated == {
        "Priors": (logits // model.PRIOR_UNIT).tolist(),
        "Logits": logits.tolist(),
        "Odds": model.ODDS[logits.max() - logits].tolist(),
        "Frequencies": element.frequencies(element.slots([np.array([0])], ALL_TOKENS), None)[0].tolist(),
    }


def test_the_first_decision():
    logit = priors().weights[priors().elements["lighting"].firsts[0]]
    stated = (
        f"prior is {logit // PRIOR_UNIT}, so its logit is {logit} and its chance is {CHANCES[logit >> LOGIT_SHIFT]}."
    )
    assert stated in " ".join(NEW.text.split())


@each_example
def test_the_symbols(example):
    listed = []
    for first, element, values, _ in example.table("First"):
        assert int(first) == len(listed)
        listed += [(element, value) for value in numbers(values)]
    (packet,) = valid_packets(io.BytesIO(example.data))
    assert listed == [symbol[:2] for symbol in packet.symbols]
    assert f"The digest is `{digest_line(packet).strip()}`" in example.text


@each_example
def test_the_primitive_and_the_pictures(example):
    reader = SceneReader(8, 4, 2, example.version)
    reader.read(example.payload)
    for name, values in NEW.table("At rest"):
        np.testing.assert_allclose(getattr(reader.scene().primitives, name)[0], numbers(values), atol=5e-5)
    with d2gvcodec.open(io.BytesIO(example.data), device="cpu") as video:
        drawn = np.hstack([video.frame(number).planes[0] for number in range(2)])
    assert np.loadtxt(io.StringIO(NEW.text.split("```")[-2])).tolist() == drawn.tolist()
