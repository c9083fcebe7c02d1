"""Runs the procedures in spec/ as they are written, so that tests can hold the text to the code."""

import ast
import copy
import json
import math
import re
from pathlib import Path
from types import SimpleNamespace

SPEC = Path(__file__).resolve().parents[2] / "spec"
PARTS = ("README.md", "entropy.md", "scene.md", "packets.md", "drawing.md", "security.md")


class Invalid(Exception):
    """A `require` has failed."""


def constants(part):
    rows = re.findall(r"^\| `([A-Z_]+)` \| ([-\d\[][^|]*) \|", (SPEC / part).read_text(), re.MULTILINE)
    return {name: json.loads(value) for name, value in rows}


def procedures(part, narrow=False):
    """The part's code, with the line numbers that it has there."""
    lines, inside = [], False
    for line in (SPEC / part).read_text().splitlines():
        fence = line.startswith("```")
        inside = line in ("```python", "```python narrow" if narrow else "```python") if fence else inside
        lines.append(line if inside and not fence else "")
    return ast.parse("\n".join(lines))


def require(condition):
    if not condition:
        raise Invalid


def zeros(count, *more):
    return [zeros(*more) if more else 0 for _ in range(count)]


def attempt(read_packet, scene, payload):
    before = vars(scene) | {"sheets": copy.deepcopy(scene.sheets)}  # nothing else is changed in place
    try:
        read_packet(scene, payload)
    except Invalid:
        vars(scene).clear()
        vars(scene).update(before)
        return False
    return True


def load(narrow=False, rewrite=lambda part, tree: tree, **more):
    """All that the specification defines, by name. `narrow` takes the range decoder's form below 2 ** 53."""
    spec = SimpleNamespace(
        **{name: getattr(math, name) for name in ("floor", "sqrt", "sin", "cos", "tanh", "log2", "pi")},
        Record=SimpleNamespace,
        require=require,
        zeros=zeros,
        attempt=attempt,
        is_list=lambda value: isinstance(value, list),
        sorted_by_x=lambda primitives: sorted(primitives, key=lambda primitive: primitive.x),
        priors=json.loads((SPEC / "priors.json").read_text()),
    )
    vars(spec).update(more)
    for part in PARTS:
        vars(spec).update(constants(part))
    for part in PARTS:
        exec(compile(ast.fix_missing_locations(rewrite(part, procedures(part, narrow))), part, "exec"), vars(spec))
    return spec


def header_of(format, beta=0.0, fallback=(0, 0, 0)):
    (across, down), (x0, y0) = format.subsampling, format.chroma_origin
    layout = {"chroma": int(format.chroma != "mono"), "across": across, "down": down, "x0": x0, "y0": y0}
    size = {"width": format.width, "height": format.height, "depth": format.depth}
    return SimpleNamespace(**layout, **size, beta=beta, fallback=fallback)


def read_gop_and_symbols(spec, header, frames, payloads):
    """The scene, and the symbols of each valid packet."""
    packets, plain = [], {name: getattr(spec, name) for name in ("start_decoder", "uniform", "categorical")}

    def start_decoder(payload):
        packets.append([])
        plain["start_decoder"](payload)

    def uniform(size):
        value = plain["uniform"](size)
        packets[-1] += [value] * (size > 1)
        return value

    def categorical(frequencies):
        packets[-1].append(plain["categorical"](frequencies))
        return packets[-1][-1]

    vars(spec).update(start_decoder=start_decoder, uniform=uniform, categorical=categorical)
    try:
        scene = spec.read_gop(header, frames, payloads)
    finally:
        vars(spec).update(plain)
    return scene, packets[: len(scene.layer_ends)]
