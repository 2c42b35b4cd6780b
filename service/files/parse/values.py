"""Columns of counts, covariates and exposures, to plain values."""

from functools import cached_property
from itertools import islice
from typing import Any

from service.files.decode import composed
from service.files.messages import Remarks, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType, cell_type
from service.files.parse.marks import hides_low_count, is_mask, unflagged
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

BLANKS = DASHES | {""}
"""The cells whose meaning the option `empty` sets."""

_MARK_NAMED: dict[str | None, Mark] = {"point": ".", "comma": ","}
_OTHER: dict[Mark, Mark] = {".": ",", ",": "."}
_LARGEST_EXACT = 2**53

Read = dict[str, float | str | None]


class ValueReader:
    """Reads each distinct cell once. A cell that is no number stays text."""

    def __init__(
        self,
        table: Table,
        timed: list[Column],
        separator: str | None,
        options: FileOptions,
        remarks: Remarks,
    ) -> None:
        self._table, self._timed, self._separator, self._remarks = table, timed, separator, remarks
        self._given, self._empty = _MARK_NAMED.get(options.decimal), options.empty
        self._marks = {_squeezed(mark) for mark in options.missing or ()}
        self._codes = {value for mark in self._marks for value in readings(mark)}
        self.marks_used: set[Mark] = set()
        self.missing_cells: dict[str, None] = {}
        """Those that were read as missing counts, blanks too, in their order."""

    def counts(self, column: Column) -> dict[str, Any]:
        """By cell: a whole number, None, or else whatever fraction or text it holds."""
        by_cell: dict[str, Any] = self._read(column, counts=True)
        for cell, value in by_cell.items():
            if isinstance(value, float) and value not in self._codes:
                if value.is_integer() and abs(value) < _LARGEST_EXACT:
                    by_cell[cell] = int(value)
            elif not isinstance(value, str):
                by_cell[cell] = 0 if self._empty == "zero" and cell in BLANKS else None
                self._tell_missing(cell)
        return by_cell

    def covariate(self, column: Column) -> list[Any]:
        """Numbers; or, if the column holds words, its cells. A hole is None."""
        by_cell = self._read(column, counts=False)
        words = [cell for cell, value in by_cell.items() if isinstance(value, str)]
        if column.type is not CellType.NUMBER and any(truth(word) is None for word in words):
            # Among words, "none" is one more.
            holes = {c for c, v in by_cell.items() if v is None and c.lower() != "none"}
            by_cell = {cell: None if cell in holes else composed(cell) for cell in by_cell}
        else:
            by_cell |= {word: flag for word in words if (flag := truth(word)) is not None}
            # 0 may mark a missing count, but is half of every dummy.
            by_cell |= {cell: None for cell, v in by_cell.items() if v and v in self._codes}
        return [by_cell[cell] for cell in column.cells]

    def numbers(self, column: Column) -> list[Any]:
        by_cell = self._read(column, counts=False)
        return [by_cell[cell] for cell in column.cells]

    def _tell_missing(self, cell: str) -> None:
        if cell in self.missing_cells:
            return
        self.missing_cells[cell] = None
        if cell in DASHES and not self._empty:
            self._remarks.warn(
                f"Cells with {quoted(cell)} were read as missing, not as zero. If they are zeros, "
                "give empty=zero.",
                empty=["missing", "zero"],
            )
        elif hides_low_count(cell):
            self._remarks.warn(
                f"Cells with {quoted(cell)} were read as missing. They stand for low values, and "
                "dropping low values raises the level and the forecasts."
            )
        elif is_mask(cell):
            self._remarks.warn(
                f"Cells with {quoted(cell)} were read as missing. If they mask low values, "
                "dropping them raises the level and the forecasts."
            )

    def _read(self, column: Column, *, counts: bool) -> Read:
        read: Read = {}
        doubtful: dict[str, str] = {}
        bare = []
        for cell in column.tally:
            if len(cell) < 16 and cell.isdecimal():
                read[cell] = float(cell)
                continue
            if is_missing(cell) or (_squeezed(cell) in self._marks and not readings(cell)):
                read[cell] = None
                continue
            bare.append(text := self._without_flag(cell))
            values = {number(text, self._given)} - {None} if self._given else readings(text)
            if len(values) == 2:
                doubtful[cell] = text
            else:
                read[cell] = next(iter(values), cell)
        shown = {self._given} if self._given else marks_shown(bare)
        if doubtful:
            first = next(iter(doubtful))
            mark = self._settle(column, shown or self._shown_elsewhere, first, counts=counts)
            read |= {cell: number(text, mark) for cell, text in doubtful.items()}
            shown = {mark}
        self.marks_used |= shown
        return read

    def _without_flag(self, cell: str) -> str:
        text = unflagged(cell)
        if text == cell or cell_type(cell) is not CellType.NUMBER:
            return cell
        if not any(note.startswith("Flags") for note in self._remarks.notes):
            self._remarks.note(f"Flags beside numbers were left out, as in {quoted(cell)}.")
        return text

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
            decimal=[str(names[_OTHER[own]]), str(names[own])],
        )


def _squeezed(cell: str) -> str:
    return cell.replace(" ", "").casefold()
