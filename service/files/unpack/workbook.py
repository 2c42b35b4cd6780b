"""One sheet of an xlsx workbook, to rows of cells."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

from service.files.messages import Remarks, listed, quoted, refusal, unreadable
from service.files.parse.cell_types import TYPED, cell_type
from service.files.table import HEAD_ROWS, Row
from service.files.unpack.archives import Zip, hold_unpacked
from service.files.unpack.typed_cells import as_text
from worker.limits import Limits
from worker.schemas.base import RefusalError

_LAST_ROW = 2**20  # of Excel
_ROWS_JUDGED = 60
_FEWEST_FIGURES = 6  # A cover sheet has a date and a version, and seldom more.


@dataclass(frozen=True)
class Sheet:
    name: str
    all_names: list[str]
    rows: list[Row]
    """Those that hold something."""

    def with_empty_rows(self) -> Iterator[Row]:
        for row, following in zip_longest(self.rows, self.rows[1:]):
            yield row
            empty = range(row.line + 1, following.line if following else 0)
            yield from (Row(line, [""]) for line in empty)


def read_sheet(archive: Zip, wanted: str | None, limits: Limits, remarks: Remarks) -> Sheet:
    """The sheet of that name or number, or else the only one that holds a table."""
    import openpyxl  # most files are no workbooks

    file = archive.uncompressed()
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = {str(sheet.title): sheet for sheet in book.worksheets}
            reader = _RowReader(limits)
            name = _named(list(sheets), wanted) if wanted else _only_table(sheets, reader, remarks)
            rows = list(reader.rows(sheets[name]))
    except (RefusalError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever damaged XML makes its parsers raise
        raise unreadable("a damaged workbook") from None
    return Sheet(name, list(sheets), _without_margins(rows))


class _RowReader:
    """Counts the text of all that it reads, since many cells can share one long string."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._size = limits, 0

    def rows(self, sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs state them wrongly
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if line > _LAST_ROW:
                raise refusal(f"The sheet has more rows than a workbook can: {_LAST_ROW:,}.")
            cells = ["" if value is None else as_text(value) for value in values]
            self._size += 1 + len(cells) + sum(map(len, cells))
            hold_unpacked(self._size, self._limits)
            if any(cells):
                while not cells[-1]:
                    cells.pop()
                yield Row(line, cells)

    def count_figures(self, sheet: Any) -> int:
        head = islice(self.rows(sheet), _ROWS_JUDGED)
        return sum(cell_type(cell) in TYPED for row in head for cell in row.cells if cell)


def _named(names: list[str], wanted: str) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    known = numbered | {name.strip().casefold(): name for name in names}
    if name := known.get(wanted.strip().casefold()):
        return name
    raise refusal(
        f"No sheet is named {quoted(wanted)}. Give sheet the name, or the number from 1, of one "
        f"of {listed(names)}.",
        "sheet",
        sheet=names,
    )


def _only_table(sheets: dict[str, Any], reader: _RowReader, remarks: Remarks) -> str:
    shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    shown = shown or list(sheets)
    name = shown[0]
    if len(shown) > 1:
        figures = {name: reader.count_figures(sheets[name]) for name in shown}
        tables = [name for name in shown if figures[name] >= _FEWEST_FIGURES]
        if len(tables) > 1:
            detail = f"Several sheets hold tables: {listed(tables)}. Name one with sheet."
            raise refusal(detail, "sheet", sheet=tables)
        name = max(shown, key=figures.__getitem__)
    if others := [other for other in sheets if other != name]:
        remarks.note(f"Sheets that are hidden or hold no table were left out: {listed(others)}.")
    return name


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop the empty columns on the left, and fill the first rows out to one width."""
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    width = max((len(row.cells) for row in rows), default=0)
    for index, row in enumerate(rows):
        if index < HEAD_ROWS:
            row.cells.extend([""] * (width - len(row.cells)))
        del row.cells[:margin]
    return rows
