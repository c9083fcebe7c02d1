"""The specification's procedures decode the vectors, and the vectors reach every line of them."""

import ast
import json
import re
import sys
import zlib
from collections import Counter
from contextlib import closing, suppress
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
import spec_procedures
from spec_procedures import PARTS, SPEC, header_of, load, procedures, read_gop_and_symbols, read_panes_and_symbols

from conformance.make import panes
from conformance.run import VECTORS, read_y4m
from conformance.symbols import gop_symbols, valid_packets
from d2gvcodec.bitstream.packet import contents, corrections, preamble, write_packets
from d2gvcodec.bitstream.packet.priors import priors
from d2gvcodec.bitstream.packet.reader import PANES
from d2gvcodec.bitstream.packet.v1 import model
from d2gvcodec.cli.decode import decode
from d2gvcodec.decoder.budget import Budget
from d2gvcodec.decoder.output import plan_output
from d2gvcodec.decoder.pipeline import Decoder
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import VideoFormat
from tests.scenes import in_stages, random_scene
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
CHOSEN += ("cut-primitives", "scale-uneven", "scale-thumbnail", "v2-syntax-", "v2-invalid-")
CHOSEN += ("v2-encoded-default-cut", "v2-cut-primitives", "v2-scale-uneven", "v2-scale-grouped", "v2-format-411")
CHOSEN += ("v2-panes",)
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
    return {
        f"{part}:{node.lineno}"
        for part in {*PARTS[1], *PARTS[2]}
        for node in ast.walk(procedures(part))
        if is_wanted(node)
    }


def gops_of(spec, reader):
    """The header, and each GoP's scene and symbols."""
    header = header_of(reader.header.format, reader.header.beta, reader.header.fallback)
    return header, [
        read_by_the_spec(spec, header, gop.frames, gop.packets, gop.coding.syntax) for gop in read_all(reader)
    ]


def read_by_the_spec(spec, header, frames, payloads, syntax):
    return (read_panes_and_symbols if syntax == PANES else read_gop_and_symbols)(spec, header, frames, payloads)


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
    share = Fraction(str(given["keep_primitives"] or 1))
    if getattr(scene, "panes", None):
        planes = spec.paint_panes(header, scene, *size, share, moment.time)
    else:
        planes = spec.paint(header, scene, spec.prepare(header, scene, *size, share), *size, moment.time)
    is_whole = not (given["keep"] or given["max_bytes"] or given["bitrate"])
    return digest_of(gops) if is_whole else None, number, planes


def staged_packets():
    return list(write_packets(*in_stages(0, random_scene(0, FORMAT.width, FORMAT.height, 4, 60))))


def symbols_by_the_code(payloads, version, format=FORMAT):
    found = []
    with suppress(StreamError):
        for symbols in gop_symbols(payloads, format.width, format.height, 4, version):
            found.append([symbol.value for symbol in symbols])
    return found


def with_a_lower_limit(spec, home, name):
    """The valid packets' symbols, by the text and by the code. A vector past the real limit would be too large."""
    payloads = staged_packets()
    with mock.patch.object(spec, name, 20), mock.patch.object(home, name, 20):
        return read_gop_and_symbols(spec, header_of(FORMAT), 4, payloads)[1], symbols_by_the_code(payloads, 2)


def with_a_lower_total(spec, home, name, count):
    """The same for panes, with a limit that their scenes only pass together."""
    format, payloads = VideoFormat(panes.WIDTH, panes.HEIGHT), panes.packets_of(panes.OVERLAPPING)
    whole = spec.read_gop_of_panes(header_of(format), panes.FRAMES, payloads)
    limit = sum(count(pane.scene) for pane in whole.panes) - 1
    assert all(count(pane.scene) <= limit for pane in whole.panes)
    with mock.patch.object(spec, name, limit), mock.patch.object(home, name, limit):
        by_the_text = read_panes_and_symbols(spec, header_of(format), panes.FRAMES, payloads)[1]
        return by_the_text, symbols_by_the_code(payloads, PANES, format), len(payloads)


def nodes_in(scene):
    return sum(sheet.frames * tier.rows * tier.columns for sheet in scene.sheets for tier in sheet.tiers)


TOTALS = {
    "MOST_NODES": (preamble, nodes_in),
    "MOST_PRIMITIVES_IN_A_FIELD": (preamble, lambda scene: len(scene.levels)),
    "MOST_CORRECTIONS": (contents, lambda scene: len(scene.corrections)),
}


@pytest.fixture(scope="module")
def outcome():
    """Each vector's result, the lines that were reached, and those at which a packet was found invalid."""
    reached, failed = {}, set()

    def require(condition):
        if not condition:
            caller = sys._getframe(1)
            failed.add(f"{caller.f_code.co_filename}:{caller.f_lineno}")
        spec_procedures.require(condition)

    noting = {"rewrite": lambda part, tree: NoteLines(part).visit(tree), "reached": reached, "require": require}
    old, new = load(1, **noting), load(2, **noting)
    results = {
        folder.name: decode_by_the_spec(new if folder.name.startswith("v2-") else old, folder)
        for folder in [*SOME, VECTORS / "refuse-area"]
    }
    for home, name in ((preamble, "MOST_PRIMITIVES"), (corrections, "MOST_CORRECTIONS")):
        results[name] = with_a_lower_limit(new, home, name)
    for name, (home, count) in TOTALS.items():
        results["panes", name] = with_a_lower_total(new, home, name, count)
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

    @pytest.mark.parametrize(("limit", "valid"), [("MOST_PRIMITIVES", 1), ("MOST_CORRECTIONS", 4)])
    def test_a_limit_on_a_gop(self, outcome, limit, valid):
        by_the_text, by_the_code = outcome[0][limit]
        assert by_the_text == by_the_code and len(by_the_code) == valid

    @pytest.mark.parametrize("limit", TOTALS)
    def test_panes_share_a_limit(self, outcome, limit):
        by_the_text, by_the_code, packets = outcome[0]["panes", limit]
        assert by_the_text == by_the_code and len(by_the_code) < packets

    def test_the_area_is_refused(self, outcome):
        assert outcome[0]["refuse-area"][2] is None

    def test_every_line_is_reached(self, outcome):
        assert outcome[1] == lines_of(lambda node: isinstance(node, ast.stmt))

    def test_every_rule_is_broken(self, outcome):
        assert outcome[2] == lines_of(lambda node: isinstance(node, ast.Call) and ast.unparse(node.func) == "require")


def symbols_in(prefix):
    folders = (folder for folder in DRAWN if folder.name.startswith(prefix))
    packets = (packet for folder in folders for packet in valid_packets(folder / "stream.d2gv"))
    return {symbol[:2] for packet in packets for symbol in packet.symbols}


def test_the_vectors_use_every_element_format_and_depth():
    tokens = {(name, token) for name, tables in model.priors().items() for token in range(tables[0].shape[-1])}
    decisions = {(name, bit) for name, element in priors().elements.items() if element.firsts for bit in (0, 1)}
    assert tokens <= symbols_in("syntax-") and decisions <= symbols_in("v2-syntax-")

    formats = [reader_of((folder / "stream.d2gv").read_bytes()).header.format for folder in DRAWN]
    assert {format.depth for format in formats} == set(range(8, 17))
    assert {format.siting for format in formats if format.chroma == "420"} == {"centre", "left", "topleft"}
    assert {format.full_range for format in formats} == {None, False, True}
    layouts = {(chroma, deep) for chroma in ("mono", "411", "420", "422", "444") for deep in (False, True)}
    assert {(format.chroma, format.depth > 8) for format in formats} == layouts


@pytest.mark.parametrize("version", [1, 2])
def test_the_text_and_the_code_agree_on_changed_payloads(version):
    spec, generator, verdicts = load(version), np.random.default_rng(0), Counter()
    old = read_all(reader_of((VECTORS / "cut-bytes/stream.d2gv").read_bytes()))[0].packets
    packets = old[:2] if version == 1 else staged_packets()[:3]
    for at in generator.integers(len(packets), size=25).tolist():
        first = packets[:at]
        payloads = [*first, changed(packets[at], int(generator.integers(12)), int(generator.integers(1, 256)))]
        ours = symbols_by_the_code(payloads, version)
        assert read_gop_and_symbols(spec, header_of(FORMAT), 4, payloads)[1] == ours
        verdicts[len(ours) - len(first)] += 1
    assert set(verdicts) == {0, 1}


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


@pytest.mark.parametrize(
    ("version", "prefix", "expected"),
    [(1, "", {"peek", "frequencies_of", "nearest", "read_luma"}), (2, "v2-", {"read_chroma"})],
)
def test_parsing_keeps_to_integers_of_the_stated_sizes(version, prefix, expected):
    bounds, text = {}, "".join((SPEC / part).read_text() for part in PARTS[version])
    for places, bits in re.findall(r"^\| ([^|]+) \|[^|]+\| 2\^(\d+) \|", text, re.M):
        for name in re.findall(r"`(\w+)`", places if bits != "64" else ""):  # the narrow form is used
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

    spec = load(version, True, lambda part, tree: NoteNumbers().visit(tree), note=note, note_index=note_index)
    for name in (f"{prefix}syntax-strengths", f"{prefix}syntax-widest-canvas"):
        gops = gops_of(spec, reader_of((VECTORS / name / "stream.d2gv").read_bytes()))[1]
        assert digest_of(gops) == (VECTORS / name / "symbols.txt").read_text()
    assert large >= expected
