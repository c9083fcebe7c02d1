"""Runs the chosen parts on each clip, and writes the results as JSON, Markdown and plots."""

import json
import os
import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from types import ModuleType

from d2gvcodec.bench import plots
from d2gvcodec.bench.cache import Cache, Record
from d2gvcodec.bench.clips import Clip, load_clip
from d2gvcodec.bench.parts import cuts, ladder, scaling, size, speed, svc
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.rivals import ffmpeg_version
from d2gvcodec.bench.tables import text
from d2gvcodec.files.atomic import AtomicFile

PARTS: dict[str, ModuleType] = {
    "size": size,
    "cuts": cuts,
    "svc": svc,
    "ladder": ladder,
    "speed": speed,
    "scaling": scaling,
}
NEED_EVERY_CRF = {"size", "cuts", "svc", "ladder"}


def run_benchmark(paths: list[Path], folder: Path, plan: Plan, say: Callable[[str], None]) -> str:
    """Returns the Markdown. The outputs are rewritten after each part, so a stopped run leaves what it has."""
    cache = Cache(folder / "cache")
    clips = [load_clip(path, cache) for path in paths]
    bench = Bench(plan, cache, say)
    if "speed" in plan.parts:  # first, so that the other parts find these encodes made
        for clip in clips:
            say(f"{clip.name}: timing crf {plan.timed_crf:g}")
            bench.timed_stream(clip)
    if NEED_EVERY_CRF.intersection(plan.parts):
        bench.encode_all(clips)

    results: Record = _setting(bench, clips) | {"parts": {}}
    for name, part in PARTS.items():
        if name not in plan.parts:
            continue
        for clip in clips[:1] if part is scaling else clips:
            say(f"{clip.name}: {name}")
            if (measured := part.measure(bench, clip)) is not None:
                results["parts"].setdefault(name, {})[clip.name] = measured
        _write(folder / "results.json", json.dumps(results).encode())
        _write(folder / "results.md", markdown(results).encode())
        for file_name, picture in plots.draw(results["parts"], name).items():
            _write(folder / file_name, picture)
    return markdown(results)


def markdown(results: Record) -> str:
    plan = results["plan"]
    versions = "".join(f", {tool} {version}" for tool, version in results["versions"].items())
    blocks = [
        "# Benchmark results",
        f"Preset `{plan['preset']}`, `--keyint {plan['keyint']}`, {plan['threads']} threads. "
        f"{results['processor']}, {results['cores']} cores{versions}.",
        *(f"{name} is left out: {text(reason)}." for name, reason in results["missing"].items()),
    ]
    for name, clips in results["parts"].items():
        blocks += [f"## {PARTS[name].TITLE}", *PARTS[name].tables(clips)]
    return "\n\n".join(blocks) + "\n"


def _setting(bench: Bench, clips: list[Clip]) -> Record:
    versions = {"ffmpeg": ffmpeg_version()} if bench.rivals else {}
    return {
        "plan": asdict(bench.plan),
        "code": {"encoder": bench.ours.encoder_code, "decoder": bench.ours.decoder_code},
        "processor": _processor(),
        "cores": os.cpu_count(),
        "versions": versions | ({"libvpx": bench.svc.version} if bench.svc else {}),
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
