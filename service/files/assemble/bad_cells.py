"""Cells that a series cannot take, and the options that would let it."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

from service.files.assemble.ordering import Rows
from service.files.messages import MOST_LISTED, as_choices, quoted
from service.files.parse.marks import is_mask
from service.files.table import Column, Table
from worker.schemas.base import Fault, RefusalError

_MOST_MARKS = 5


@dataclass(frozen=True)
class CellCheck:
    table: Table
    max_count: float
    takes_negative: bool

    def bad_counts(self, by_cell: dict[str, Any]) -> dict[str, Any]:
        least, most = -self.max_count if self.takes_negative else 0, self.max_count
        return {
            cell: x
            for cell, x in by_cell.items()
            if x is not None and not (type(x) is int and least <= x <= most)
        }

    def of_counts(self, column: Column, by_cell: dict[str, Any], rows: Rows) -> RefusalError | None:
        """`by_cell` is what `bad_counts` gave."""
        bad_rows = (row for row in rows if column.cells[row] in by_cell)
        bad = list(islice(bad_rows, MOST_LISTED)) if by_cell else []
        if not bad:
            return None
        faults = [
            self._fault(
                column, row, *self._complaint(column.cells[row], by_cell[column.cells[row]])
            )
            for row in bad
        ]
        if faults[0].pointer == "/negative":
            return RefusalError(*faults, choices=as_choices({"negative": ["zero", "missing"]}))
        marks = dict.fromkeys(column.cells[row] for row in bad if "," not in column.cells[row])
        offered = {"missing": [",".join(marks)]} if 0 < len(marks) <= _MOST_MARKS else {}
        return RefusalError(*faults, choices=as_choices(offered))

    def of_covariate(self, column: Column, values: list[Any], rows: Rows) -> RefusalError | None:
        """A word among numbers is a slip. Among words it is a level."""
        if not any(type(values[row]) is float for row in rows):
            return None
        words = islice((row for row in rows if type(values[row]) is str), 3)
        complaint = "is not a number, as the others are. If it marks a hole, list it in missing."
        faults = [self._fault(column, row, complaint, "") for row in words]
        return RefusalError(*faults) if faults else None

    def of_exposure(self, column: Column, values: list[Any], rows: Rows) -> RefusalError | None:
        bad = islice((row for row in rows if type(values[row]) is str), 3)
        faults = [self._fault(column, row, "is not a number.", "/exposure") for row in bad]
        return RefusalError(*faults) if faults else None

    def _fault(self, column: Column, row: int, complaint: str, pointer: str) -> Fault:
        place = self.table.where(column, row)
        return Fault(pointer, f"{place}: {quoted(column.cells[row])} {complaint}")

    def _complaint(self, cell: str, value: Any) -> tuple[str, str]:
        """What is wrong, and the pointer of the option that settles it."""
        as_mark = (
            f"give missing={cell}"
            if len(cell) <= 20 and cell.isprintable() and "," not in cell
            else "list it in missing"
        )
        if isinstance(value, str) and is_mask(cell):
            return f"is not a count, but masks one. To read it as missing, {as_mark}.", "/missing"
        if not isinstance(value, str) and abs(value) > self.max_count:
            over = f"is over the limit of {self.max_count:,} (max_count)."
            return f"{over} If it stands for a missing value, {as_mark}.", ""
        if isinstance(value, int):
            return (
                "is not a count. If it is a return or a correction, give negative=zero or "
                f"negative=missing. If it stands for a missing value, {as_mark}."
            ), "/negative"
        advice = "Write a whole number from 0 up, or NA for a missing one"
        return f"is not a count. {advice}{f', or {as_mark}' if isinstance(value, str) else ''}.", ""
