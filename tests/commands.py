"""Running a command in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from d2gvcodec.cli.common import run


class Done(NamedTuple):
    status: int
    out: str
    lines: list[str]  # of standard error


def call(command, *arguments):
    device = ["--device", "cpu"] if command.name in ("d2gv-decode", "d2gv-encode") else []
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            run(command, [*device, *map(str, arguments)])
        except SystemExit as stop:
            return Done(stop.code, out.getvalue(), err.getvalue().splitlines())
