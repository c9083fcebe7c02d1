"""One vector, and writing its folder."""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from conformance.sound import sound_digest
from conformance.symbols import digest_line, valid_packets
from d2gvcodec.bitstream.header import read_header
from d2gvcodec.cli.common import DONE, FAILED, run
from d2gvcodec.cli.decode import decode
from d2gvcodec.native import library

MEAN_TOLERANCE = 0.05  # on the 8-bit scale, where the largest difference may be 1


class Vector(NamedTuple):
    name: str
    purpose: str
    stream: Callable[[], bytes]
    options: str = ""
    status: int = DONE


def write_vector(vector: Vector, folder: Path) -> None:
    """The folder appears only when it is whole, and when the reference decoder gave the status that was meant."""
    data, options = vector.stream(), vector.options.split()
    facts: dict[str, object] = {"purpose": vector.purpose, "options": options, "status": vector.status}
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch, folder.name)
        draft.mkdir()
        stream = draft / "stream.d2gv"
        stream.write_bytes(data)
        with mock.patch.object(library, "best", return_value=None):  # no kernels, so the reference draws
            try:
                run(decode, [str(stream), "-o", str(draft / "expected.y4m"), "--device", "cpu", "--quiet", *options])
            except SystemExit as end:
                if end.code != vector.status:
                    sys.exit(f"{vector.name}: exit status {end.code}, where {vector.status} was meant")
        if vector.status != FAILED:
            unit = 2 ** (read_header(data).format.depth - 8)
            facts["tolerance"] = {"largest": unit, "mean": MEAN_TOLERANCE * unit}
            (draft / "symbols.txt").write_text("".join(map(digest_line, valid_packets(stream))))
            if digest := "".join(sound_digest(stream)):
                (draft / "sound.txt").write_text(digest)
        (draft / "vector.json").write_text(json.dumps(facts, indent=2) + "\n")
        draft.rename(folder)
