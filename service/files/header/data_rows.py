"""The rows under the header, without the comments, totals and notes among them."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

from service.files import column_names as names
from service.files.header.detection import ColumnTypes
from service.files.messages import Remarks, quoted, refusal
from service.files.parse.cell_types import CellType, cell_type
from service.files.table import Row


def data_rows(
    rows: Iterator[Row],
    types: ColumnTypes,
    header: Row | None,
    is_wanted: Callable[[Row, bool], bool],
    remarks: Remarks,
) -> Iterator[Row]:
    """Leave out totals, comments, repeated headers, and the notes under the table.

    `is_wanted` keeps a row all the same. It is also told whether the row stands apart.
    """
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
            set_apart = bool(held_back) or row.line > last_line + 1
            wanted = is_wanted(row, set_apart)
            if total and not wanted and (dated or not labelled):
                remarks.note(f"Line {row.line} is a total, and was left out.")
                continue
            if not wanted and (total or (last_line and _is_note(cells, types, set_apart))):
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
    rows: Iterator[Row], titles: list[str], usual: int, separator: str | None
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
