"""The walk through one stream in spec/example.md is what the code reads."""

import io
import re

import numpy as np
from spec_procedures import SPEC, header_of, load

import d2gvcodec
from conformance.run import VECTORS
from conformance.symbols import digest_line, valid_packets
from d2gvcodec.bitstream.packet import SceneReader, model
from d2gvcodec.bitstream.packet.coder import ALL_TOKENS
from d2gvcodec.picture import VideoFormat
from tests.streams import read_all, reader_of

TEXT = (SPEC / "example.md").read_text()
DATA = (VECTORS / "example/stream.d2gv").read_bytes()
FORMAT = VideoFormat(8, 4, chroma="mono")


def table(heading):
    """The rows of the table that has this first heading, without their marks for code."""
    lines = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", TEXT, re.MULTILINE)[1].replace("`", "").splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def numbers(text):
    return [float(number) for number in text.split(",")]


def payload():
    return read_all(reader_of(DATA))[0].packets[0]


def test_the_bytes():
    listed = b""
    for offset, cell, _ in table("Offset"):
        assert int(offset) == len(listed)
        listed += bytes.fromhex(cell)
    assert listed == DATA
    reader = reader_of(DATA)
    header = reader.header
    assert (header.format, header.gop_frames, header.fallback, header.beta) == (FORMAT, (2,), (60, 128, 128), 0)
    assert (reader.header_bytes, header.layers[0].psnr, payload()) == (25, 40, DATA[25:-2])


def test_the_registers():
    spec, states = load(), []
    consume, decoder = spec.consume, spec.decoder

    def noting(left, frequency):
        registers = f"{decoder.range:016X}", f"{decoder.offset:016X}", decoder.offset // decoder.scale
        states.append([str(cell) for cell in (len(states), *registers, left, frequency, decoder.position)])
        consume(left, frequency)

    spec.consume = noting
    spec.read_gop(header_of(FORMAT), 2, [payload()])
    assert table("Symbol") == states[:9]


def test_the_first_token():
    stated, element = (
        {step: numbers(values) for step, values in table("Step")},
        model.Element(model.priors()["lighting"]),
    )
    logits = element.weights[0][0]
    assert stated == {
        "Priors": (logits // model.PRIOR_UNIT).tolist(),
        "Logits": logits.tolist(),
        "Odds": model.ODDS[logits.max() - logits].tolist(),
        "Frequencies": element.frequencies(element.slots([np.array([0])], ALL_TOKENS), None)[0].tolist(),
    }


def test_the_symbols():
    listed = []
    for first, element, values, _ in table("First"):
        assert int(first) == len(listed)
        listed += [(element, value) for value in numbers(values)]
    (packet,) = valid_packets(io.BytesIO(DATA))
    assert listed == [(run.element, value) for run in packet.runs for value in run.symbols[:, 1].tolist()]
    assert f"The digest is `{digest_line(packet).strip()}`" in TEXT


def test_the_primitive_and_the_pictures():
    reader = SceneReader(8, 4, 2, 1)
    reader.read(payload())
    for name, values in table("At rest"):
        np.testing.assert_allclose(getattr(reader.scene().primitives, name)[0], numbers(values), atol=5e-5)
    with d2gvcodec.open(io.BytesIO(DATA), device="cpu") as video:
        drawn = np.hstack([video.frame(number).planes[0] for number in range(2)])
    assert np.loadtxt(io.StringIO(TEXT.split("```")[-2])).tolist() == drawn.tolist()
