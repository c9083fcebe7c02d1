"""Runs the procedures in spec/ as they are written, so that tests can hold the text to the code."""

import ast
import copy
import json
import math
import re
from pathlib import Path
from types import SimpleNamespace

SPEC = Path(__file__).resolve().parents[2] / "spec"
PARTS = {
    version: (
        "README.md",
        f"{own}entropy.md",
        "scene.md",
        "preamble.md",
        f"{own}packets.md",
        "drawing.md",
        "security.md",
        *(() if own else ("panes.md",)),
    )
    for version, own in ((1, "v1/"), (2, ""))
}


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
    before = vars(scene) | {"sheets": copy.deepcopy(scene.sheets)}
    before |= {"levels": scene.levels[:], "corrections": scene.corrections[:]}  # nothing else is changed in place
    try:
        read_packet(scene, payload)
    except Invalid:
        vars(scene).clear()
        vars(scene).update(before)
        return False
    return True


def load(version, narrow=False, rewrite=lambda part, tree: tree, **more):
    """All that the specification defines, by name. `narrow` takes version 1's range decoder below 2 ** 53."""
    spec = SimpleNamespace(
        **{name: getattr(math, name) for name in ("floor", "sqrt", "sin", "cos", "tanh", "exp", "log2", "pi")},
        Record=SimpleNamespace,
        require=require,
        zeros=zeros,
        attempt=attempt,
        is_list=lambda value: isinstance(value, list),
        sorted_by_x=lambda primitives: sorted(primitives, key=lambda primitive: primitive.x),
        priors=json.loads((SPEC / PARTS[version][1]).with_name("priors.json").read_text()),
    )
    vars(spec).update(more)
    for part in PARTS[version]:
        vars(spec).update(constants(part))
    for part in PARTS[version]:
        exec(compile(ast.fix_missing_locations(rewrite(part, procedures(part, narrow))), part, "exec"), vars(spec))
    return spec


def header_of(format, beta=0.0, fallback=(0, 0, 0)):
    (across, down), (x0, y0) = format.subsampling, format.chroma_origin
    layout = {"chroma": int(format.chroma != "mono"), "across": across, "down": down, "x0": x0, "y0": y0}
    size = {"width": format.width, "height": format.height, "depth": format.depth}
    return SimpleNamespace(**layout, **size, beta=beta, fallback=fallback)


def read_gop_and_symbols(spec, header, frames, payloads):
    """The scene, and the symbols of each valid packet."""
    packets, is_old = [], hasattr(spec, "categorical")
    plain = {
        name: getattr(spec, name)
        for name in ("start_decoder", *(("uniform", "categorical") if is_old else ("consume",)))
    }

    def start_decoder(payload):
        packets.append([])
        plain["start_decoder"](payload)

    def noting(name):
        def read(*arguments):
            value = plain[name](*arguments)
            packets[-1] += [value] * (name != "uniform" or arguments[0] > 1)
            return value

        return read

    vars(spec).update({name: noting(name) for name in plain}, start_decoder=start_decoder)
    try:
        scene = spec.read_gop(header, frames, payloads)
    finally:
        vars(spec).update(plain)
    return scene, packets[: len(scene.layer_ends)]


def read_panes_and_symbols(spec, header, frames, payloads):
    """The same, for a GoP that has panes."""
    scene, by_pane = spec.read_gop_of_panes(header, frames, payloads), []
    for pane in scene.panes:
        own = SimpleNamespace(width=pane.scene.width, height=pane.scene.height, fallback=(0, 0, 0))
        symbols = iter(read_gop_and_symbols(spec, own, pane.scene.frames, filter(None, pane.parts))[1])
        by_pane.append([next(symbols) if part else [] for part in pane.parts])
    return scene, [[symbol for part in parts for symbol in part] for parts in zip(*by_pane, strict=True)]
