"""Runs the chosen parts on each clip, and writes the results as JSON, Markdown and plots."""

import json
import os
import platform
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from d2gvcodec.bench import plots
from d2gvcodec.bench.cache import Cache, Record
from d2gvcodec.bench.clips import Clip, load_clip
from d2gvcodec.bench.ffmpeg import find_all
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.parts import (
    cost,
    crops,
    cuts,
    decoding,
    default,
    full_hd,
    ladder,
    length,
    rivals,
    scaling,
    seek,
    size,
    small,
    speed,
    svc,
)
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.tables import table, text
from d2gvcodec.files.atomic import AtomicFile

PARTS: dict[str, ModuleType] = {
    "rivals": rivals,
    "cost": cost,
    "size": size,
    "cuts": cuts,
    "default": default,
    "crops": crops,
    "svc": svc,
    "ladder": ladder,
    "small": small,
    "speed": speed,
    "decoding": decoding,
    "1080p": full_hd,
    "seek": seek,
    "length": length,
    "scaling": scaling,
}
RUN_ALONE = (speed, decoding, full_hd, seek, length, scaling)  # they time things
FIRST_CLIP_ONLY = (length, scaling)


def run_benchmark(paths: list[Path], folder: Path, cache_folder: Path, plan: Plan, say: Callable[[str], None]) -> str:
    """Returns the Markdown. The outputs are rewritten after each part, so a stopped run leaves what it has."""
    find_all(plan.ffmpeg)  # a wrong --ffmpeg ends the run, where a missing one only leaves rivals out
    folder.mkdir(parents=True, exist_ok=True)
    cache = Cache(cache_folder)
    clips = [load_clip(path, cache, plan.ffmpeg) for path in paths]
    bench = Bench(plan, cache, say)
    chosen = {name: part for name, part in PARTS.items() if name in plan.parts}
    _encode_all(bench, clips, {encode for part in chosen.values() for encode in part.encodes(plan)})

    def measure(name: str, clip: Clip) -> Record | None:
        say(f"{clip.name}: {name}")
        return chosen[name].measure(bench, clip)

    parts: plots.Parts = {}
    for name, part in chosen.items():
        tasks = [partial(measure, name, clip) for clip in (clips[:1] if part in FIRST_CLIP_ONLY else clips)]
        for clip, measured in zip(clips, _run_all(tasks, 1 if part in RUN_ALONE else plan.jobs), strict=False):
            if measured is not None:
                parts.setdefault(name, {})[clip.name] = measured
        if name not in parts:
            bench.leave_out(f"The {name} part", "it lacks its rival")
        results = _setting(bench, clips) | {"parts": parts}
        _write(folder / "results.json", json.dumps(results).encode())
        _write(folder / "results.md", markdown(results).encode())
        for file_name, picture in plots.draw(parts, name, cache.root).items():
            _write(folder / file_name, picture)
    return markdown(results)


def markdown(results: Record) -> str:
    plan, code = results["plan"], results["code"]
    apart = [name for name in results["clips"] if name in plan["apart"]]
    blocks = [
        "# Benchmark results",
        f"Preset `{plan['preset']}`, `--keyint {plan['keyint']}`, {plan['threads']} threads. "
        f"{results['processor']}, {results['cores']} cores. Our build is `{code['decoder']}`. PSNR is 6:1:1. "
        "Means are geometric" + (f", and leave out {text(' and '.join(apart))}." if apart else "."),
    ]
    if code["kept_from"]:
        builds = " and ".join(f"`{build}`" for build in code["kept_from"])
        blocks.append(f"Some of our streams, with their encoding times, are kept from build {builds}.")
    if results["rivals"]:
        rows = (
            [name, rival["preset"], text(rival["version"]) + " (old)" * rival["old"], text(rival["ffmpeg"])]
            for name, rival in results["rivals"].items()
        )
        blocks.append(table("The rivals, at their default tuning.", ["Rival", "Preset", "Version", "ffmpeg"], rows))
    if "libvpx" in results["versions"]:
        blocks.append(f"VP9-SVC is from libvpx {text(results['versions']['libvpx'])}.")
    blocks += [f"{name} is left out: {text(reason)}." for name, reason in results["missing"].items()]
    for name, clips in results["parts"].items():
        blocks += [f"## {PARTS[name].TITLE}", *PARTS[name].tables(clips, apart)]
    return "\n\n".join(blocks) + "\n"


def _encode_all(bench: Bench, clips: list[Clip], encodes: set[Encode]) -> None:
    if "speed" in bench.plan.parts:  # first, so that the other parts find these encodes made
        for clip in clips:
            bench.say(f"{clip.name}: timing {bench.plan.timed}")
            bench.timed_stream(clip)

    def make(clip: Clip, encode: Encode) -> None:
        stream = bench.stream(clip, encode)
        bench.say(f"{clip.name}: {encode} is {stream.bytes:,} bytes, from {stream.usage.cpu_seconds:.0f} CPU seconds")

    # The slowest go first, so that the last to run alone is short.
    slowest_first = sorted(encodes, key=lambda encode: (encode.crf, encode.dedicated))
    _run_all([partial(make, clip, encode) for encode in slowest_first for clip in clips], bench.plan.jobs)


def _run_all(tasks: list[partial[Any]], jobs: int) -> list[Any]:
    """Their results, in order. A failure or Ctrl-C drops those that have not started."""
    if jobs == 1:
        return [task() for task in tasks]
    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(lambda task: task(), tasks))


def _setting(bench: Bench, clips: list[Clip]) -> Record:
    ours = bench.ours
    versions = {"ffmpeg": next(iter(bench.rivals.values())).ffmpeg.version} if bench.rivals else {}
    versions |= {name: codec.version for name, codec in bench.rivals.items()}
    return {
        "plan": asdict(bench.plan),
        "code": {"encoder": ours.encoder_code, "decoder": ours.decoder_code, "kept_from": sorted(ours.kept_from)},
        "processor": _processor(),
        "cores": os.cpu_count(),
        "versions": versions | ({"libvpx": bench.svc.version} if bench.svc else {}),
        "rivals": {
            name: {"preset": c.rival.preset, "version": c.version, "old": c.is_old, "ffmpeg": c.ffmpeg.version}
            for name, c in bench.rivals.items()
        },
        "missing": bench.missing,
        "clips": {
            clip.name: {"size": clip.size, "frames": clip.frames, "rate": str(clip.format.rate), "digest": clip.digest}
            for clip in clips
        },
    }


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()


def _write(path: Path, content: bytes) -> None:
    with AtomicFile(path, overwrite=True) as file:
        file.write(content)
