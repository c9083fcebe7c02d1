"""Markdown tables."""

from collections.abc import Iterable, Sequence

UNKNOWN = "n/a"


def cell(value: float | None, spec: str = ".2f") -> str:
    return UNKNOWN if value is None else format(value, spec)


def kilobytes(size: float | None, spec: str = ",.1f") -> str:
    return cell(None if size is None else size / 1000, spec)


def text(words: str) -> str:
    """Keeps a clip's name from being read as Markdown or HTML."""
    return "".join(f"\\{letter}" if letter in "\\`*_[]<>|&$~" else letter for letter in " ".join(words.split()))


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column is a name, and the rest are figures."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *([text(row[0]), *row[1:]] for row in rows)]
    return "\n".join([caption, "", *("| " + " | ".join(line) + " |" for line in lines)])
