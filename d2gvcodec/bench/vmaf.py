"""VMAF and VMAF-NEG, from ffmpeg's libvmaf filter."""

import json
import tempfile
from pathlib import Path

from d2gvcodec.bench.ffmpeg import Ffmpeg, choose
from d2gvcodec.bench.process import run

NAME = "VMAF"
MODELS = {"vmaf": "vmaf_v0.6.1", "vmaf_neg": "vmaf_v0.6.1neg"}

# Frames pair up by their number, and their samples stay as they are, whatever rate and range the files state.
_AS_THEY_ARE = "settb=1,setpts=N,setparams=range=tv"


def find(named: str | None) -> Ffmpeg:
    return choose(named, "libvmaf", lambda ffmpeg: ffmpeg.version if ffmpeg.has("filters", "libvmaf") else None)


def measure(ffmpeg: Ffmpeg, source: Path, decoded: Path) -> dict[str, float]:
    """Each model's mean over the frames of two Y4M files."""
    models = "|".join(rf"version={model}\:name={name}" for name, model in MODELS.items())
    inputs = f"[0]{_AS_THEY_ARE}[decoded];[1]{_AS_THEY_ARE}[source]"
    graph = f"{inputs};[decoded][source]libvmaf=model='{models}':log_fmt=json:log_path=log.json"
    with tempfile.TemporaryDirectory() as folder:  # the log goes there unnamed, since a path would need escaping
        run([*ffmpeg.command, "-i", decoded, "-i", source, "-lavfi", graph, "-f", "null", "-"], Path(folder))
        pooled = json.loads(Path(folder, "log.json").read_text())["pooled_metrics"]
    return {name: pooled[name]["mean"] for name in MODELS}
