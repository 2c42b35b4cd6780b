"""Columns of counts and covariates, to numbers."""

from functools import cached_property
from itertools import islice
from typing import Any

from service.files.messages import Remarks, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.numbers import (
    DASHES,
    Mark,
    is_missing,
    marks_shown,
    number,
    readings,
    truth,
)
from service.files.table import CELLS_JUDGED, Column, Table

_MARK_NAMED: dict[str | None, Mark] = {"point": ".", "comma": ","}
_OTHER: dict[Mark, Mark] = {".": ",", ",": "."}
_LARGEST_EXACT = 2**53


class NumberReader:
    """Reads each distinct cell once. A cell that is no number stays text."""

    def __init__(
        self,
        table: Table,
        timed: list[Column],
        separator: str,
        options: FileOptions,
        remarks: Remarks,
    ) -> None:
        self._table, self._timed, self._separator, self._remarks = table, timed, separator, remarks
        self._given = _MARK_NAMED.get(options.decimal)
        self.marks_used: set[Mark] = set()

    def counts(self, column: Column) -> list[Any]:
        by_cell = {
            cell: int(value) if isinstance(value, float) and _is_whole(value) else value
            for cell, value in self._read(column, counts=True).items()
        }
        if dash := next((cell for cell in DASHES if cell in by_cell), None):
            self._remarks.warn(f"Cells with {quoted(dash)} were read as missing, not as zero.")
        return [by_cell[cell] for cell in column.cells]

    def covariate(self, column: Column) -> list[Any]:
        by_cell = self._read(column, counts=False)
        for cell, value in by_cell.items():
            if isinstance(value, str) and (flag := truth(cell)) is not None:
                by_cell[cell] = flag
        return [by_cell[cell] for cell in column.cells]

    def _read(self, column: Column, *, counts: bool) -> dict[str, float | str | None]:
        read: dict[str, float | str | None] = {}
        doubtful = []
        for cell in column.tally:
            if len(cell) < 16 and cell.isdecimal():
                read[cell] = float(cell)
            elif is_missing(cell):
                read[cell] = None
            elif self._given:
                value = number(cell, self._given)
                read[cell] = cell if value is None else value
            elif len(values := readings(cell)) == 2:
                doubtful.append(cell)
            else:
                read[cell] = values.pop() if values else cell
        shown = {self._given} if self._given else marks_shown(read)
        if doubtful:
            mark = self._settle(column, shown or self._shown_elsewhere, doubtful[0], counts=counts)
            read |= {cell: number(cell, mark) for cell in doubtful}
            shown = {mark}
        self.marks_used |= shown
        return read

    @cached_property
    def _shown_elsewhere(self) -> set[Mark]:
        columns = (column for column in self._table.columns if column not in self._timed)
        return marks_shown(cell for c in columns for cell in islice(c.tally, CELLS_JUDGED))

    def _settle(self, column: Column, shown: set[Mark], cell: str, *, counts: bool) -> Mark:
        """The decimal mark, for a column in which some cell is like 1.234 or 1,234."""
        own: Mark = "." if "." in cell else ","
        if len(shown) == 1:
            return next(iter(shown))
        # Where commas are decimal marks they do not separate cells, and semicolons do.
        english = self._separator == "comma" or (counts and self._separator != "semicolon")
        if not shown and english and (own == "," or not counts):
            if own == ",":
                self._remarks.note(f"Commas group thousands, as in {quoted(cell)}.")
            return "."
        names = {mark: name for name, mark in _MARK_NAMED.items()}
        raise refusal(
            f"{self._table.where(column, column.cells.index(cell))}: {quoted(cell)} is ambiguous. "
            f"Give decimal={names[_OTHER[own]]} if its {names[own]} groups thousands, "
            f"or decimal={names[own]} if it is the decimal mark.",
            "decimal",
        )


def _is_whole(value: float) -> bool:
    return value.is_integer() and abs(value) < _LARGEST_EXACT
