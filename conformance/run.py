"""Runs a decoder on the conformance vectors, prints a table, and exits 1 if it fails any.

It needs only Python's standard library, so that it shares no code, and no fault, with a decoder that it tests.
"""

import argparse
import json
import os
import re
import shlex
import struct
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

VECTORS = Path(__file__).resolve().parent / "vectors"
REFUSED = 1
SUBSAMPLING = {"411": (4, 1), "420": (2, 2), "422": (2, 1), "444": (1, 1)}


class Failure(Exception):
    """Why a decoder fails a vector."""


@dataclass(frozen=True)
class Pictures:
    tags: dict[str, object]
    frames: int
    planes: list[list[int]]  # each plane's samples, over all frames


@dataclass(frozen=True)
class Result:
    name: str
    largest: int | None = None  # difference of a sample
    mean: float | None = None  # size of the differences, in the worst plane
    fault: str | None = None


def read_y4m(data: bytes) -> Pictures:
    line, _, body = data.partition(b"\n")
    magic, *words = line.decode("latin-1").split() or [""]
    given = {word[0]: word[1:] for word in words}
    sampling = re.fullmatch(r"(mono|411|420|422|444)(?:jpeg|mpeg2|paldv|p?(\d+))?", given.get("C", ""))
    try:
        width, height = int(given["W"]), int(given["H"])
        tags: dict[str, object] = {"W": width, "H": height, "F": _ratio(given["F"]), "A": _ratio(given.get("A", "0:0"))}
    except (KeyError, ValueError):
        sampling = None
    if magic != "YUV4MPEG2" or not sampling:
        raise Failure("the output is not Y4M with W, H, F and C tags")
    tags["C"] = sampling[0]
    tags["XCOLORRANGE"] = next((word.partition("=")[2] for word in words if word.startswith("XCOLORRANGE=")), None)

    sizes, code = [width * height], "H" if int(sampling[2] or 8) > 8 else "B"
    if sampling[1] != "mono":
        across, down = SUBSAMPLING[sampling[1]]
        sizes += [-(-width // across) * -(-height // down)] * 2
    planes: list[list[int]] = [[] for _ in sizes]
    frames = position = 0
    while position < len(body):
        start = body.find(b"\n", position) + 1
        if not body.startswith(b"FRAME", position) or not 0 < start <= len(body) - sum(sizes) * struct.calcsize(code):
            raise Failure(f"frame {frames} of the output is not whole")
        for plane, size in zip(planes, sizes, strict=True):
            plane += struct.unpack_from(f"<{size}{code}", body, start)
            start += size * struct.calcsize(code)
        frames, position = frames + 1, start
    return Pictures(tags, frames, planes)


def _ratio(text: str) -> Fraction | None:
    numerator, denominator = map(int, text.split(":"))
    return Fraction(numerator, denominator) if numerator and denominator else None


def compare(name: str, found: Pictures, expected: Pictures, tolerance: dict[str, float]) -> Result:
    for tag, value in expected.tags.items():
        if found.tags[tag] != value:
            raise Failure(f"the tag {tag} is {found.tags[tag]}, not {value}")
    if found.frames != expected.frames:
        raise Failure(f"{found.frames} frames, not {expected.frames}")
    largest, mean = 0, 0.0
    for ours, theirs in zip(expected.planes, found.planes, strict=True):
        differences = [abs(a - b) for a, b in zip(ours, theirs, strict=True)]
        # Leaving out the largest lets a plane of very few samples have one that rounds the other way.
        largest, mean = max(largest, *differences), max(mean, (sum(differences) - max(differences)) / len(ours))
    past = [key for key, value in (("largest", largest), ("mean", mean)) if value > tolerance[key]]
    return Result(name, largest, mean, f"the {past[0]} difference is above {tolerance[past[0]]:g}" if past else None)


def check_symbols(found: str, expected: str) -> None:
    for theirs, ours in zip_longest(found.splitlines(), expected.splitlines(), fillvalue=""):
        if theirs != ours:
            raise Failure(f"the digest has {theirs[:40]!r} for {ours!r}")


def _call(command: list[str], timeout: float) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=timeout
        )
    except subprocess.TimeoutExpired:
        raise Failure(f"no end after {timeout:g} seconds") from None
    except OSError as error:
        raise Failure(f"cannot run {command[0]}: {error.strerror}") from None


def check(
    folder: Path,
    decoder: list[str],
    symbols: list[str] | None = None,
    timeout: float = 60,
    sound: list[str] | None = None,
) -> Result:
    vector, stream = json.loads((folder / "vector.json").read_text()), str(folder / "stream.d2gv")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            output = Path(scratch, "out.y4m")
            done = _call([*decoder, stream, "-o", str(output), *vector["options"]], timeout)
            if done.returncode != vector["status"]:
                said = "".join(f": {line}" for line in done.stderr.strip().splitlines()[-1:])
                raise Failure(f"exit status {done.returncode}, not {vector['status']}{said}")
            if vector["status"] == REFUSED:
                return Result(folder.name)
            if not output.is_file():
                raise Failure("no output")
            found = read_y4m(output.read_bytes())
        if symbols:
            check_symbols(_call([*symbols, stream], timeout).stdout, (folder / "symbols.txt").read_text())
        if sound and (folder / "sound.txt").exists():
            check_symbols(_call([*sound, stream], timeout).stdout, (folder / "sound.txt").read_text())
        return compare(folder.name, found, read_y4m((folder / "expected.y4m").read_bytes()), vector["tolerance"])
    except Failure as failure:
        return Result(folder.name, fault=str(failure))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="VECTOR", help="run only these")
    command: dict[str, Any] = {"type": shlex.split, "metavar": "COMMAND"}
    parser.add_argument("--decoder", **command, required=True, help="run as COMMAND STREAM -o OUT.y4m [options]")
    parser.add_argument("--symbols", **command, help="run as COMMAND STREAM, to print the digest of its symbols")
    parser.add_argument("--sound", **command, help="run as COMMAND STREAM, to print the digest of its sound")
    parser.add_argument("--vectors", type=Path, default=VECTORS, metavar="DIR", help="another set of vectors")
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 4), help="vectors run at once")
    parser.add_argument("--timeout", type=float, default=60, metavar="SECONDS", help="for each run of a command")
    arguments = parser.parse_args()
    known = sorted(path.parent.name for path in arguments.vectors.glob("*/vector.json"))
    if unknown := set(arguments.names) - set(known):
        parser.error(f"there is no vector {min(unknown)!r}")
    if not known:
        parser.error(f"there are no vectors in {arguments.vectors}")
    if not arguments.decoder or arguments.jobs < 1:
        parser.error("--decoder must name a command, and --jobs must be at least 1")

    names, failed = arguments.names or known, 0
    check_one = partial(
        check, decoder=arguments.decoder, symbols=arguments.symbols, timeout=arguments.timeout, sound=arguments.sound
    )
    row = f"{{:{max(map(len, ['vector', *names]))}}}  {{:>7}}  {{:>8}}  {{}}".format
    print(row("vector", "largest", "mean", "result"))
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for result in pool.map(check_one, [arguments.vectors / name for name in names]):
            measures = ("-", "-") if result.mean is None else (result.largest, f"{result.mean:.4f}")
            print(row(result.name, *measures, f"FAIL: {result.fault}" if result.fault else "pass"), flush=True)
            failed += result.fault is not None
    unchecked = "; symbols were not checked" * (not arguments.symbols) + "; sound was not checked" * (
        not arguments.sound
    )
    print(f"{len(names) - failed} of {len(names)} passed{unchecked}")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
