"""What all commands share: one-line messages, exit statuses, option types, --help and --version.

@command("d2gv-thing", examples=[("d2gv-thing in.d2gv", "What this does.")])
@click.option("--bitrate", type=BITRATE)
def thing(bitrate: float | None) -> int | None: ...  # the exit status; None is DONE

def main() -> None:
    run(thing)
"""

import contextlib
import math
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import click

from d2gvcodec.cli.progress import Progress
from d2gvcodec.errors import D2gvError, D2gvWarning, OptionError
from d2gvcodec.options import parse_bitrate, parse_crop, parse_rate, parse_size
from d2gvcodec.version import __version__

__all__ = ["BITRATE", "DAMAGED", "RATE", "SIZE", "Number", "Progress", "command", "run", "say"]

DONE, FAILED, WRONG_USAGE, DAMAGED = 0, 1, 2, 3
INTERRUPTED, TERMINATED = 128 + signal.SIGINT, 128 + signal.SIGTERM


class _Parsed(click.ParamType):
    def __init__(self, name: str, parse: Callable[[Any], object]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._parse(value)
        except OptionError as error:
            self.fail(str(error), param, ctx)


BITRATE = _Parsed("rate", parse_bitrate)  # "500k" -> 500000.0
RATE = _Parsed("rate", parse_rate)  # "30000/1001" -> Fraction
SIZE = _Parsed("WxH", parse_size)  # "640x360" -> (640, 360)
CROP = _Parsed("WxH+X+Y", parse_crop)  # "640x360+8+0" -> (8, 0, 640, 360)


class Number(click.FloatRange):
    """A FloatRange that also refuses nan and inf."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


def command(name: str, *, examples: Sequence[tuple[str, str]]) -> Callable[[Callable[..., Any]], click.Command]:
    """Makes a command with -h, --help and --version. Each example is a command line and what it does."""
    epilog = "Examples:\n\n" + "\n\n".join(f"\b\n  {line}\n      {meaning}" for line, meaning in examples)
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}

    def decorate(function: Callable[..., Any]) -> click.Command:
        made = click.command(name, epilog=epilog, context_settings=settings)(function)
        return click.version_option(__version__, prog_name=name, message="%(prog)s %(version)s")(made)

    return decorate


def say(name: str, message: object) -> None:
    """Prints `name: message` on standard error, as one line whatever a file name in it holds."""
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(message))
    Progress.make_way()
    with contextlib.suppress(OSError):
        print(f"{name}: {text}", file=sys.stderr, flush=True)


def run(command: click.Command, arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs a command and exits. Warnings and failures become single lines."""
    name = str(command.name)
    with _warnings_as_lines(name), _unwinding_on_sigterm():
        status = _invoke(command, name, list(sys.argv[1:] if arguments is None else arguments))
    sys.exit(status)


def _invoke(command: click.Command, name: str, arguments: list[str]) -> int:
    try:
        try:
            with command.make_context(name, arguments) as context:
                status = command.invoke(context) or DONE
        except click.exceptions.Exit as request:
            status = request.exit_code
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        _abandon_stdout()
        return DONE
    except click.UsageError as error:
        message, status = f"{' '.join(error.format_message().split()).rstrip('.')}; see {name} --help", WRONG_USAGE
    except D2gvError as error:
        message, status = str(error), WRONG_USAGE if isinstance(error, OptionError) else FAILED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        message, status = f"{place}{error.strerror or error}", FAILED
    except MemoryError:
        message, status = "out of memory; try fewer --threads or a smaller picture", FAILED
    except (KeyboardInterrupt, click.Abort):
        message, status = "interrupted", INTERRUPTED
    say(name, message)
    try:
        sys.stdout.flush()
    except OSError:
        _abandon_stdout()
    return status


def _abandon_stdout() -> None:
    """Keeps the interpreter from reporting, as it exits, what it could not flush."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def _warnings_as_lines(name: str) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("always", D2gvWarning)
        warnings.showwarning = lambda message, *where, **more: say(name, f"warning: {message}")
        yield


@contextlib.contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Lets `kill` remove half-written files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
