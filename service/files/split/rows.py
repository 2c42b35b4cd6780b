"""Text to rows of cells."""

import csv
import io
from collections.abc import Iterable, Iterator

from service.files.messages import refusal
from service.files.parse.cell_types import TYPED, cell_type
from service.files.split.separator import SEPARATORS, rows_of
from service.files.table import Row


def filled_rows(text: str, separator: str, *, keep_empty: bool) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text.rstrip())
    if separator == "none":  # a line of spaces would otherwise look like a quoted nothing
        lines = (line.lstrip(" \t") for line in lines)
    reader = rows_of(lines, separator)
    mark = SEPARATORS[separator]
    line = 0
    started = False
    try:
        for raw in reader:
            first, line = line + 1, reader.line_num  # type: ignore[attr-defined]
            if line > first:
                _check_quotes(raw, first, mark)
            cells = list(map(str.strip, raw))
            # pandas writes a lone missing value as "", which is no empty line.
            if any(cells) or (started and (keep_empty or _is_quoted_nothing(raw, separator))):
                started = True
                yield Row(first, cells or [""])
    except csv.Error:
        raise refusal(
            f"Line {line + 1} has a quote that is never closed, or a cell of more than "
            f"{csv.field_size_limit()} characters."
        ) from None


def _is_quoted_nothing(raw: list[str], separator: str) -> bool:
    return separator == "none" and raw == [""]


def _check_quotes(raw: list[str], line: int, mark: str) -> None:
    """A cell may run over lines, but one that holds whole rows comes of a stray quote."""
    for cell in raw:
        for inner in cell.split("\n")[1:]:
            parts = inner.split(mark)
            if len(parts) >= len(raw) and any(cell_type(part.strip()) in TYPED for part in parts):
                raise refusal(f"Line {line} opens a quote that is not closed on that line.")
