"""Made the folder release-1.0.0. Run it with that release installed, and only to add to the folder.

A stream that is there already is kept: the promise is about the bytes that were written.
"""

import json
import tempfile
from fractions import Fraction
from pathlib import Path

import cv2
import interface
import numpy as np
from interface import RELEASE

import d2gvcodec
from d2gvcodec import Frame, VideoFormat

NTSC = Fraction(30000, 1001)
DEEP = VideoFormat(33, 25, NTSC, Fraction(4, 3), "444", depth=10, full_range=True, matrix=9, primaries=9, transfer=16)
STREAMS = {  # the format, the number of frames, and the encoder's options
    "medium": (VideoFormat(64, 48), 14, {"crf": 22, "keyint": 5}),
    "medium-deep": (DEEP, 6, {"crf": 26, "keyint": 3}),
    "medium-grey-bitrate": (VideoFormat(48, 32, chroma="mono"), 8, {"bitrate": "30k", "keyint": 4}),
    "paper": (VideoFormat(32, 24), 6, {"preset": "paper", "primitives": 40, "keyint": 3}),
}
BENCH_OPTIONS = ("--preset", "fast", "--crf", "22,34", "--keyint", "4")


def clip(format, frames):
    """A texture that pans and dims, behind a disc that moves the other way."""
    size = (format.height, format.width + frames, 3)
    texture = 128 + cv2.GaussianBlur(np.random.default_rng(1).normal(size=size), (0, 0), 2.5) * (350, 150, 150)
    for time in range(frames):
        picture = texture[:, time : time + format.width] * (1 - 0.02 * time, 1, 1)
        cv2.circle(picture, (6 + 2 * time, format.height // 2), format.height // 5, (210, 90, 170), -1)
        picture = picture.clip(16, 235) * 2 ** (format.depth - 8)
        planes = (cv2.resize(picture[..., at], shape[::-1]) for at, shape in enumerate(format.plane_shapes))
        yield Frame(tuple(plane.round().astype(format.dtype) for plane in planes), format)


def record_stream(name):
    format, frames, options = STREAMS[name]
    path = RELEASE / f"{name}.d2gv"
    if not path.exists():
        d2gvcodec.encode(clip(format, frames), path, threads=1, device="cpu", **options)
    decodes = {way: interface.decode(path, way)[0] for way in interface.DECODES}
    planes = {f"{way} {at}": plane for way, planes in decodes.items() for at, plane in enumerate(planes)}
    np.savez_compressed(path.with_suffix(".npz"), **planes)
    return json.loads(interface.run("d2gv-info", path, "--json")[1])


def record_json_keys(folder):
    source = folder / "drift.y4m"
    d2gvcodec.encode(clip(VideoFormat(96, 64), 4), folder / "drift.d2gv", preset="fast", crf=10, recon=source)
    result = interface.run("d2gv-encode", source, "-o", folder / "out.d2gv", "--frames", 1, "--json")[1]
    interface.run("d2gv-bench", source, "-o", folder, *BENCH_OPTIONS)
    outputs = {"d2gv-encode": result, "d2gv-bench": (folder / "results.json").read_text()}
    return {name: sorted(interface.keys_of(json.loads(text))) for name, text in outputs.items()}


if __name__ == "__main__":
    assert d2gvcodec.__version__ == "1.0.0"
    with tempfile.TemporaryDirectory() as folder:
        facts = {
            "exports": {name: interface.ancestors_of(name) for name in d2gvcodec.__all__},
            "signatures": {name: interface.parameters_of(name) for name in interface.CALLABLES},
            "result_fields": interface.result_fields(),
            "commands": {name: interface.options_of(name) for name in interface.SCRIPTS + interface.MODULES},
            "json_keys": record_json_keys(Path(folder)),
            "streams": {name: record_stream(name) for name in STREAMS},
        }
    (RELEASE / "interface.json").write_text(json.dumps(facts, indent=1) + "\n")
