"""Markdown tables."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from d2gvcodec.bench.curves import geometric_mean

UNKNOWN = "n/a"
METRIC_NAMES = {"psnr": "PSNR", "vmaf_neg": "VMAF-NEG", "psnr_y": "Y-PSNR", "vmaf": "VMAF", "ms_ssim": "MS-SSIM"}

Figure = float | None


def cell(value: float | None, spec: str = ".2f") -> str:
    return UNKNOWN if value is None else format(value, spec)


def cells(values: Iterable[Figure], spec: str = ".2f") -> str:
    """Figures that share a cell."""
    return " / ".join(cell(value, spec) for value in values)


def share_name(divisor: int) -> str:
    return "Whole" if divisor == 1 else f"1/{divisor}"


def kilobytes(size: float | None, spec: str = ",.1f") -> str:
    return cell(None if size is None else size / 1000, spec)


def text(words: str) -> str:
    """Keeps a clip's name from being read as Markdown or HTML."""
    return "".join(f"\\{letter}" if letter in "\\`*_[]<>|&$~" else letter for letter in " ".join(words.split()))


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column is a name, and the rest are figures."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *([text(row[0]), *row[1:]] for row in rows)]
    return "\n".join([caption, "", *("| " + " | ".join(line) + " |" for line in lines)])


def rows_with_mean(
    figures: Mapping[str, Sequence[Sequence[Figure]]],
    apart: Collection[str],
    spec: str = ".2f",
    mean: Callable[[Iterable[Figure]], Figure] = geometric_mean,
) -> list[list[str]]:
    """A row for each clip's cells of figures, then their mean, then the clips that stay `apart` from it."""
    counted = [(name, row) for name, row in figures.items() if name not in apart]
    columns = zip(*(row for _, row in counted), strict=True)
    means = [[mean(values) for values in zip(*column, strict=True)] for column in columns]
    rows = [*counted, *([("Mean", means)] if counted else []), *(item for item in figures.items() if item[0] in apart)]
    return [[name, *(cells(values, spec) for values in row)] for name, row in rows]
