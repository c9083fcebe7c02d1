"""Our own codec, driven through its commands."""

import json
from dataclasses import dataclass
from pathlib import Path

from d2gvcodec.bench.cache import Cache, Record, digest
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.metrics import Quality
from d2gvcodec.bench.process import Command, own_program, run, timed
from d2gvcodec.bench.scoring import Scorer
from d2gvcodec.bench.streams import Stream, encode_once
from d2gvcodec.encoder.jobs.fingerprint import build_version


@dataclass(frozen=True)
class Encode:
    """What a part asks of our encoder. Parts that ask the same get the same file."""

    crf: float
    dedicated: bool = False  # `--cut-range 1`, in place of the default
    preset: str | None = None  # in place of the run's

    def __str__(self) -> str:
        return ", ".join(filter(None, (f"crf {self.crf:g}", "cut range 1" * self.dedicated, self.preset)))


class Ours:
    """Always on the CPU, as the rivals are. `code_name` keeps the encodes, which take minutes, across edits."""

    def __init__(self, cache: Cache, scorer: Scorer, preset: str, code_name: str | None = None) -> None:
        self._cache, self._scorer, self._preset = cache, scorer, preset
        self.decoder_code = digest(build_version())
        self.encoder_code = code_name or self.decoder_code
        self.kept_from: set[str] = set()  # other builds, whose streams were handed out

    def encode(self, clip: Clip, encode: Encode, keyint: int, threads: int, for_timing: bool = False) -> Stream:
        settings = ["--crf", f"{encode.crf:g}", "--preset", encode.preset or self._preset, "--keyint", str(keyint)]
        settings += ["--device", "cpu", *(["--cut-range", "1"] if encode.dedicated else [])]
        stream = encode_once(
            self._cache,
            clip,
            [settings, self.encoder_code],
            lambda path: timed(
                [*_command("encode"), clip.path, "-o", path, *settings, "--threads", threads, "--quiet"]
            ),
            crf=encode.crf,
            threads=threads,
            maker=self.decoder_code,
            for_timing=for_timing,
        )
        if stream.maker != self.decoder_code:
            self.kept_from.add(stream.maker)
        return stream

    def decode_command(self, stream: Stream, output: Path | str, *options: str | int, threads: int = 1) -> Command:
        usual = ["--device", "cpu", "--threads", str(threads), "--quiet"]
        return [*_command("decode"), stream.path, "-o", output, *usual, *options]

    def measure(
        self,
        stream: Stream,
        reference: Clip | None = None,
        prefix: int | None = None,
        *,
        with_ms_ssim: bool = False,
        with_vmaf: bool = False,
    ) -> Quality:
        """Of the stream's first `prefix` bytes, drawn at the size of `reference`."""
        reference, options = reference or stream.clip, []
        if prefix is not None and prefix < stream.bytes:
            options += ["--bytes", str(prefix)]
        if reference.size != stream.clip.size:
            options += ["--size", "{}x{}".format(*reference.size)]
        return self._scorer.score(
            reference,
            [stream.digest, options, self.decoder_code],
            lambda path: run(self.decode_command(stream, path, *options)),
            with_ms_ssim=with_ms_ssim,
            with_vmaf=with_vmaf,
        )

    def cut_bytes(self, stream: Stream, divisor: int) -> int:
        """That share of the stream, or its header if that is longer."""
        return max(stream.bytes // divisor, self._info(stream)["header_bytes"])

    def layer_ends(self, stream: Stream) -> list[int]:
        return sorted({layer["end"] for layer in self._info(stream)["layers"]})

    def _info(self, stream: Stream) -> Record:
        return self._cache.entry(
            "layouts",
            [stream.digest, self.decoder_code],
            lambda _: json.loads(run([*_command("info"), stream.path, "--json"])),
        )[1]


def _command(name: str) -> Command:
    return own_program(f"d2gvcodec.cli.{name}")
