"""Text to rows of data, without the comments, totals and notes among them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from service.files import column_names as names
from service.files.header.detection import ColumnTypes, Row
from service.files.messages import Remarks, quoted, refusal
from service.files.parse.cell_types import TYPED, CellType, cell_type
from service.files.split.separator import SEPARATORS, rows_of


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


def data_rows(
    rows: Iterator[Row], types: ColumnTypes, header: Row | None, remarks: Remarks
) -> Iterator[Row]:
    """Leave out totals, comments, repeated headers, and the notes under the table."""
    repeated = header.cells if header else None
    dated = [i for i, held in enumerate(types.columns) if held is CellType.DATE]
    labelled = types.columns[0] is CellType.TEXT
    ordinary: set[str] = set()  # first cells of rows that proved to be data
    held_back: list[Row] = []
    last_line = 0
    for row in rows:
        cells = row.cells
        first = cells[0]
        if first not in ordinary and (not first[:1].isdigit() or held_back):
            if cells == repeated or (first.startswith("#") and _is_note(cells, types, True)):
                tell = remarks.warn if len(types.columns) == 1 else remarks.note
                tell(f"Line {row.line} was left out as a comment or a header: {quoted(first)}.")
                continue
            undated = not any(cell_type(cells[i]) is CellType.DATE for i in dated if i < len(cells))
            total = undated and names.key(next(filter(None, cells), "")) in names.TOTAL
            if total and (dated or not labelled):
                remarks.note(f"Line {row.line} is a total, and was left out.")
                continue
            set_apart = bool(held_back) or row.line > last_line + 1
            if total or (last_line and _is_note(cells, types, set_apart)):
                held_back.append(row)
                continue
            if first:
                ordinary.add(first)
        if held_back:  # data follow, so those rows are faulty data and no footer
            yield from held_back
            held_back.clear()
        last_line = row.line
        yield row
    for row in held_back:
        remarks.note(f"Line {row.line} is under the data and was left out: {quoted(row.cells[0])}.")


def _is_note(cells: list[str], types: ColumnTypes, set_apart: bool) -> bool:
    if cell_type(cells[0]) is not CellType.TEXT:
        return False
    if cells[0].startswith("```") or (len(types.columns) > 1 and not any(cells[1:])):
        return True
    return set_apart and types.agreement(cells)[0] == 0


def within_width(
    rows: Iterator[Row], titles: list[str], usual: int, separator: str
) -> Iterator[Row]:
    width = len(titles)
    for row in rows:
        cells = row.cells
        if len(cells) > width:
            shifted = separator == "comma" and len(cells) > usual and _has_split_number(cells)
            if shifted or any(cells[width:]):
                raise refusal(
                    f"Line {row.line} has {len(cells)} cells where the table has {width}. Put "
                    'quotes around a cell that holds the separator, such as "1,234", or set '
                    "separator or header.",
                    "separator",
                )
            del cells[width:]
        yield row


def _has_split_number(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\d{1,3},\d{3}", f"{a},{b}") for a, b in pairwise(cells))
