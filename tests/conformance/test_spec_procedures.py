"""The specification's procedures decode the vectors, and the vectors reach every line of them."""

import ast
import json
import re
import sys
import zlib
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import spec_procedures
from spec_procedures import PARTS, SPEC, header_of, load, procedures, read_gop_and_symbols

from conformance.run import VECTORS, read_y4m
from conformance.symbols import gop_runs, valid_packets
from d2gvcodec.bitstream.packet import SYNTAX, SceneReader, model
from d2gvcodec.cli.decode import decode
from d2gvcodec.decoder.budget import Budget
from d2gvcodec.decoder.output import plan_output
from d2gvcodec.decoder.pipeline import Decoder
from d2gvcodec.errors import StreamError
from d2gvcodec.render.reference import ReferenceRenderer
from tests.scenes import random_packets
from tests.streams import FORMAT, changed, read_all, reader_of

DRAWN = sorted(path.parent for path in VECTORS.glob("*/expected.y4m"))
# The procedures are slow, and the other vectors reach nothing in them that these do not.
CHOSEN = (
    "syntax-",
    "invalid-",
    "encoded-paper-grouped",
    "encoded-default-cut",
    "format-mono",
    "format-411",
    "depth-10",
)
CHOSEN += ("cut-primitives", "scale-uneven", "scale-thumbnail")
SOME = [folder for folder in DRAWN if folder.name.startswith(CHOSEN)]


class NoteLines(ast.NodeTransformer):
    def __init__(self, part):
        self.part = part

    def visit(self, node):
        node = self.generic_visit(node)
        if not isinstance(node, ast.stmt):
            return node
        return [ast.parse(f"reached['{self.part}:{node.lineno}'] = True").body[0], node]


def lines_of(is_wanted):
    return {f"{part}:{node.lineno}" for part in PARTS for node in ast.walk(procedures(part)) if is_wanted(node)}


def gops_of(spec, reader):
    """The header, and each GoP's scene and symbols."""
    header = header_of(reader.header.format, reader.header.beta, reader.header.fallback)
    frames = reader.header.gop_frames
    return header, [read_gop_and_symbols(spec, header, frames[gop.number], gop.packets) for gop in read_all(reader)]


def digest_of(gops):
    return "".join(
        f"{gop} {ordinal} {len(symbols)} {zlib.crc32(np.array(symbols, '<u4').tobytes()):08x}\n"
        for gop, (_, packets) in enumerate(gops)
        for ordinal, symbols in enumerate(packets)
    )


def decode_by_the_spec(spec, folder):
    """The digest unless there is a budget, and the number and planes of one frame that is from one GoP alone."""
    arguments = [str(folder / "stream.d2gv"), *json.loads((folder / "vector.json").read_text())["options"]]
    given = decode.make_context("decode", arguments).params
    with closing(Decoder(given["source"], Budget(given["keep"], given["max_bytes"], given["bitrate"]))) as decoder:
        header, gops = gops_of(spec, decoder.stream)
    selection = {name: given[name] for name in ("scale", "size", "fps", "skip", "frames")}
    output = plan_output(decoder.format, decoder.timeline.frames, **selection)
    moments = enumerate(map(decoder.timeline.locate, output.times()))
    number, moment = [(number, moment) for number, moment in moments if not moment.fade][:2][-1]
    scene, size = gops[moment.gop][0], (output.format.width, output.format.height)
    primitives = spec.prepare(header, scene, *size, Fraction(str(given["keep_primitives"] or 1)))
    is_whole = not (given["keep"] or given["max_bytes"] or given["bitrate"])
    return digest_of(gops) if is_whole else None, number, spec.paint(header, scene, primitives, *size, moment.time)


def draw_sharp_by_the_spec(spec):
    """A version 2 picture that has each factor on one side, and the same from the reference."""
    packets, small = (
        [packet for packet in random_packets(0, 32, 24, 2) if packet][:2],
        replace(FORMAT, width=20, height=7),
    )
    scene, reader = spec.read_gop(header_of(FORMAT), 2, packets), SceneReader(32, 24, 2, SYNTAX)
    scene.version = 2
    for packet in packets:
        reader.read(packet)
    planes = spec.paint(header_of(FORMAT), scene, spec.prepare(header_of(FORMAT), scene, 20, 7, 1), 20, 7, 1)
    return planes, ReferenceRenderer().prepare(replace(reader.scene(), version=2), small).paint(1).planes


@pytest.fixture(scope="module")
def outcome():
    """Each vector's result, the lines that were reached, and those at which a packet was found invalid."""
    reached, failed = {}, set()

    def require(condition):
        if not condition:
            caller = sys._getframe(1)
            failed.add(f"{caller.f_code.co_filename}:{caller.f_lineno}")
        spec_procedures.require(condition)

    spec = load(rewrite=lambda part, tree: NoteLines(part).visit(tree), reached=reached, require=require)
    results = {folder.name: decode_by_the_spec(spec, folder) for folder in [*SOME, VECTORS / "refuse-area"]}
    results["sharp"] = draw_sharp_by_the_spec(spec)
    return results, set(reached), failed


@pytest.mark.filterwarnings("ignore::d2gvcodec.D2gvWarning")
class TestOnTheVectors:
    @pytest.mark.parametrize("folder", SOME, ids=lambda folder: folder.name)
    def test_symbols_and_a_picture(self, outcome, folder):
        digest, number, planes = outcome[0][folder.name]
        assert digest in (None, (folder / "symbols.txt").read_text())
        expected = read_y4m((folder / "expected.y4m").read_bytes())
        for plane, frames in zip(planes, expected.planes, strict=True):
            differences = np.abs(np.ravel(plane) - np.reshape(frames, (expected.frames, -1))[number])
            assert differences.max() <= 1 and differences.sum() <= 1 + differences.size // 100

    def test_the_sharp_filter(self, outcome):
        planes, expected = outcome[0]["sharp"]
        assert planes == [plane.tolist() for plane in expected]
        assert np.ptp(planes[0]) > 10

    def test_the_area_is_refused(self, outcome):
        assert outcome[0]["refuse-area"][2] is None

    def test_every_line_is_reached(self, outcome):
        assert outcome[1] == lines_of(lambda node: isinstance(node, ast.stmt))

    def test_every_rule_is_broken(self, outcome):
        assert outcome[2] == lines_of(lambda node: isinstance(node, ast.Call) and ast.unparse(node.func) == "require")


def test_the_vectors_use_every_element_format_and_depth():
    used = {name: set() for name in model.priors()}
    for folder in (folder for folder in DRAWN if folder.name.startswith("syntax-")):
        for run in (run for packet in valid_packets(folder / "stream.d2gv") for run in packet.runs):
            used.get(run.element, set()).update(run.symbols[:, 1].tolist())
    alphabets = {name: tables[0].shape[-1] for name, tables in model.priors().items()}
    assert {name: set(range(alphabets[name])) - used[name] for name in used} == {name: set() for name in used}

    formats = [reader_of((folder / "stream.d2gv").read_bytes()).header.format for folder in DRAWN]
    assert {format.depth for format in formats} == set(range(8, 17))
    assert {format.siting for format in formats if format.chroma == "420"} == {"centre", "left", "topleft"}
    assert {format.full_range for format in formats} == {None, False, True}
    layouts = {(chroma, deep) for chroma in ("mono", "411", "420", "422", "444") for deep in (False, True)}
    assert {(format.chroma, format.depth > 8) for format in formats} == layouts


def test_the_text_and_the_code_agree_on_changed_payloads():
    spec, generator, verdicts = load(), np.random.default_rng(0), Counter()
    first, second = [packet for packet in random_packets(0, FORMAT.width, FORMAT.height, 4) if packet][:2]
    for _ in range(25):
        payloads, ours = [first, changed(second, int(generator.integers(12)), int(generator.integers(1, 256)))], []
        with suppress(StreamError):
            for runs in gop_runs(payloads, FORMAT.width, FORMAT.height, 4):
                ours.append([value for run in runs for value in run.symbols[:, 1].tolist()])
        assert read_gop_and_symbols(spec, header_of(FORMAT), 4, payloads)[1] == ours
        verdicts[len(ours)] += 1
    assert set(verdicts) == {1, 2}


class NoteNumbers(ast.NodeTransformer):
    """Passes each function's results to `note`, and its indices to `note_index`."""

    function = ""

    def visit_FunctionDef(self, node):
        self.function = node.name
        self.generic_visit(node)
        self.function = ""
        return node

    def _call(self, name, node):
        return ast.Call(ast.Name(name, ast.Load()), [node, ast.Constant(self.function)], [])

    def visit_BinOp(self, node):
        return self._call("note", self.generic_visit(node)) if self.function else node

    def visit_AugAssign(self, node):
        return [
            self.generic_visit(node),
            ast.Expr(self._call("note", ast.parse(ast.unparse(node.target)).body[0].value)),
        ]

    def visit_Subscript(self, node):
        self.generic_visit(node)
        if not isinstance(node.slice, ast.Slice):
            node.slice = self._call("note_index", node.slice)
        return node


def test_parsing_keeps_to_integers_of_the_stated_sizes():
    bounds = {}
    for places, bits in re.findall(r"^\| ([^|]+) \|[^|]+\| 2\^(\d+) \|", (SPEC / "security.md").read_text(), re.M)[1:]:
        for name in re.findall(r"`(\w+)`", places):
            bounds[name] = max(bounds.get(name, 0), int(bits))
    assert max(bounds.values()) < 53
    large = set()

    def note(value, function):
        if isinstance(value, float):
            assert not function, f"{function} uses real numbers"
        elif isinstance(value, int) and abs(value) >= 1 << 31:
            assert abs(value) < 1 << bounds.get(function, 31), function
            large.add(function)
        return value

    def note_index(value, function):
        assert isinstance(value, str) or value >= 0, function
        return value

    spec = load(True, lambda part, tree: NoteNumbers().visit(tree), note=note, note_index=note_index)
    for name in ("syntax-strengths", "syntax-widest-canvas"):
        gops = gops_of(spec, reader_of((VECTORS / name / "stream.d2gv").read_bytes()))[1]
        assert digest_of(gops) == (VECTORS / name / "symbols.txt").read_text()
    assert large >= {"peek", "frequencies_of", "nearest", "read_luma"}
