"""Our own codec, driven through its commands."""

import json
import sys
from pathlib import Path

from d2gvcodec.bench.cache import Cache, digest
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.metrics import Quality
from d2gvcodec.bench.process import Command, run, timed
from d2gvcodec.bench.streams import Stream, encode_once, measure_once
from d2gvcodec.encoder.jobs.fingerprint import build_version


class Ours:
    """Always on the CPU, as the rivals are. `code_name` keeps the encodes, which take minutes, across edits."""

    def __init__(self, cache: Cache, code_name: str | None = None) -> None:
        self._cache = cache
        self.decoder_code = digest(build_version())
        self.encoder_code = code_name or self.decoder_code

    def encode(self, clip: Clip, crf: float, preset: str, keyint: int, threads: int, for_timing: bool) -> Stream:
        settings = ["--crf", f"{crf:g}", "--preset", preset, "--keyint", str(keyint), "--device", "cpu"]
        return encode_once(
            self._cache,
            clip,
            [settings, self.encoder_code],
            lambda path: timed(
                [*_command("encode"), clip.path, "-o", path, *settings, "--threads", threads, "--quiet"]
            ),
            crf=crf,
            threads=threads,
            for_timing=for_timing,
        )

    def decode_command(self, stream: Stream, output: Path | str, *options: str | int) -> Command:
        return [*_command("decode"), stream.path, "-o", output, "--device", "cpu", "--quiet", *options]

    def measure(
        self, stream: Stream, reference: Clip | None = None, prefix: int | None = None, with_ms_ssim: bool = False
    ) -> Quality:
        """Of the stream's first `prefix` bytes, drawn at the size of `reference`."""
        reference, options = reference or stream.clip, []
        if prefix is not None and prefix < stream.bytes:
            options += ["--bytes", str(prefix)]
        if reference.size != stream.clip.size:
            options += ["--size", "{}x{}".format(*reference.size)]
        return measure_once(
            self._cache,
            reference,
            [stream.digest, options, self.decoder_code],
            lambda path: run(self.decode_command(stream, path, *options)),
            with_ms_ssim,
        )

    def layer_ends(self, stream: Stream) -> list[int]:
        _, info = self._cache.entry(
            "layouts",
            [stream.digest, self.decoder_code],
            lambda _: json.loads(run([*_command("info"), stream.path, "--json"])),
        )
        return sorted({layer["end"] for layer in info["layers"]})


def _command(name: str) -> Command:
    """What the installed script runs. The script itself may not be on the path, or may be another version's."""
    return [sys.executable, "-c", f"from d2gvcodec.cli.{name} import main; main()"]
