"""What a program sees of d2gvcodec, as JSON data. Nothing private is used, so this runs on every release."""

import dataclasses
import inspect
import io
import json
import runpy
import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from unittest import mock

import click

import d2gvcodec

RELEASE = Path(__file__).with_name("release-1.0.0")
SCRIPTS = ("d2gv-encode", "d2gv-decode", "d2gv-info", "d2gv-play", "d2gv-bench")
MODULES = ("d2gvcodec.decoder.check_gpu", "d2gvcodec.train.torch_stepper", "d2gvcodec.bench.paper")
CALLABLES = ("encode", "open", "Frame", "Frame.to_rgb", "VideoFormat", "Video.frame", "Video.frames", "Video.close")

# Ways to decode each recorded stream: the options of `open`, and of `frames`.
DECODES = {
    "whole": ({}, {}),
    "cut and shrunk": ({"keep": 0.6}, {"scale": 2.5}),
    "enlarged between frames": ({"keep_primitives": 0.5}, {"size": (60, 44), "fps": 60, "skip": 7, "frames": 2}),
}


def recorded():
    return json.loads((RELEASE / "interface.json").read_text())


def parameters_of(name):
    target = d2gvcodec
    for part in name.split("."):
        target = getattr(target, part)
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(target).parameters.values()
    ]


def ancestors_of(name):
    exported = getattr(d2gvcodec, name)
    return [each.__name__ for each in exported.__mro__] if inspect.isclass(exported) else []


def result_fields():
    return [field.name for field in dataclasses.fields(d2gvcodec.EncodeResult)]


def run(name, *arguments):
    """Runs a script or a `python -m` command in this process, and gives its exit status and standard output."""
    with mock.patch.object(sys, "argv", [name, *map(str, arguments)]), redirect_stdout(io.StringIO()) as output:
        try:
            if name in MODULES:
                runpy.run_module(name, run_name="__main__")
            else:
                import_module(f"d2gvcodec.cli.{name.removeprefix('d2gv-')}").main()
        except SystemExit as stop:
            return stop.code, output.getvalue()
    raise AssertionError(f"{name} gave no exit status")


def options_of(name):
    """A command's options by each of their spellings, and its arguments by their places."""
    with mock.patch.object(click.Command, "make_context", autospec=True, side_effect=click.exceptions.Exit) as parse:
        run(name)
    parameters = parse.call_args.args[0].params
    arguments = [each for each in parameters if isinstance(each, click.Argument)]
    options = {flag: each for each in parameters if isinstance(each, click.Option) for flag in each.opts}
    return {str(key): _describe(each) for key, each in [*enumerate(arguments), *options.items()]}


def _describe(parameter):
    facts = parameter.to_info_dict()
    described = {key: facts[key] for key in ("required", "multiple", "nargs", "is_flag") if key in facts}
    described |= {key: facts["type"][key] for key in ("choices", "min", "max") if facts["type"].get(key) is not None}
    with suppress(TypeError):  # click marks the lack of a default with an object of its own
        described["default"] = json.loads(json.dumps(facts["default"]))
    return described


def keys_of(data, path=""):
    """Every key in some JSON data, as a path such as `.layers[].end`."""
    if isinstance(data, dict):
        return {key for name, value in data.items() for key in {f"{path}.{name}", *keys_of(value, f"{path}.{name}")}}
    if isinstance(data, list):
        return {key for value in data for key in keys_of(value, f"{path}[]")}
    return set()


def decode(path, way):
    """Each plane of all the frames as one array, and whether damage was met."""
    budget, options = DECODES[way]
    with d2gvcodec.open(path, device="cpu", **budget) as video:
        return list(zip(*(frame.planes for frame in video.frames(**options)), strict=True)), video.damaged
