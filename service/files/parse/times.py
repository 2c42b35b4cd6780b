"""What the time columns say of each row: a time, a step number, or only an order."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from service.files import column_names as names
from service.files.messages import Remarks, quoted
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType
from service.files.parse.date_formats import date_fields, month_named
from service.files.parse.dates import not_a_date, read_dates
from service.files.parse.numbers import number
from service.files.table import Column, Table

_SERIAL_EPOCH = datetime(1899, 12, 30)
_YEARS = range(1500, 2200)
_SERIALS = range(18_264, 73_051)  # 1950 to 2100


@dataclass(frozen=True)
class RowTimes:
    columns: list[Column]
    joined: Column
    """The cells as written; those of several columns put together."""
    form: Literal["times", "steps", "yearless"]
    of_row: Sequence[Any]
    """For each row an ISO time, a whole number, or the days since New Year."""
    date_order: str | None = None


def read_times(
    table: Table, columns: list[Column], options: FileOptions, remarks: Remarks
) -> RowTimes:
    joined = _join(columns)

    def where(cell: str) -> str:
        return table.where(joined, joined.cells.index(cell))

    def timing(form: Any, by_cell: dict[str, Any], order: str | None = None) -> RowTimes:
        return RowTimes(columns, joined, form, [by_cell[cell] for cell in joined.cells], order)

    if joined.type is CellType.NUMBER:
        return timing(*_from_numbers(joined, where, remarks))
    if joined.key in names.WEEK and all(re.fullmatch(r"\d{4}-\d\d", c) for c in joined.tally):
        return timing("times", {cell: cell.replace("-", "-W") for cell in joined.tally})
    dates = read_dates(joined.tally, options.date_order, where, remarks)
    if not dates.has_year:
        remarks.warn(
            f"Dates such as {quoted(joined.cells[0])} have no year. They give the order of the "
            "values, but no times, and skipped dates go unnoticed.",
            "times_without_year",
        )
    return timing("times" if dates.has_year else "yearless", dates.times, dates.order)


def _join(columns: list[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    spellings = [{cell: _as_part(cell, c.key) for cell in c.tally} for c in columns]
    spelt = (map(part.__getitem__, c.cells) for part, c in zip(spellings, columns, strict=True))
    cells = ["".join(parts)[1:] for parts in zip(*spelt, strict=True)]
    return Column(",".join(column.name for column in columns), cells)


def _as_part(cell: str, key: str) -> str:
    if key in names.HOUR and (hour := number(cell, ".")) is not None:
        return f" {hour:g}:00"
    letter = "W" if key in names.WEEK else "Q" if key in names.QUARTER else ""
    value = number(cell, ".") or month_named(cell)
    return f"-{letter}{value:.10g}" if value else f" {cell}"


def _from_numbers(
    column: Column, where: Callable[[str], str], remarks: Remarks
) -> tuple[str, dict[str, Any]]:
    values: dict[str, float] = {}
    for cell in column.tally:
        grouped = re.fullmatch(r"[0-9]{1,3}\.[0-9]{3}", cell)
        value = number(cell, "," if grouped else ".")
        value = number(cell, ",") if value is None else value
        if value is None:
            raise not_a_date(where(cell), cell)
        values[cell] = value
    low, high = int(min(values.values())), int(max(values.values()))
    counts_steps = column.key in names.STEP

    if low in _SERIALS and high in _SERIALS and not counts_steps:
        times = {cell: _serial(value) for cell, value in values.items()}
        remarks.warn(
            f"The numbers in {quoted(column.name)} were read as a spreadsheet's dates: "
            f"{column.cells[0]} as {times[column.cells[0]]}. If that is wrong, save them as dates."
        )
        return "times", times
    if fraction := next((cell for cell, value in values.items() if not value.is_integer()), None):
        raise not_a_date(where(fraction), fraction)
    whole = {cell: int(value) for cell, value in values.items()}
    if low in _YEARS and high in _YEARS and not counts_steps:
        return "times", {cell: str(year) for cell, year in whole.items()}
    if low // 100 in _YEARS and high // 100 in _YEARS:
        unit = "W" if column.key in names.WEEK else ""
        if all(1 <= n % 100 <= (53 if unit else 12) for n in whole.values()):
            return "times", {cell: f"{n // 100}-{unit}{n % 100:02}" for cell, n in whole.items()}
    if low // 10_000 in _YEARS and high // 10_000 in _YEARS:
        compact = {cell: str(n) for cell, n in whole.items() if date_fields(str(n))}
        first_cell = {text: cell for cell, text in compact.items()}
        dates = read_dates(first_cell, None, lambda text: where(first_cell[text]), remarks)
        return "times", {cell: dates.times[text] for cell, text in compact.items()}
    for scale in (1, 1000):
        if 3e8 <= low / scale <= high / scale < 4e9:
            remarks.note(f"The numbers in {quoted(column.name)} were read as Unix times.")
            return "times", {
                cell: datetime.fromtimestamp(n // scale, UTC).isoformat()
                for cell, n in whole.items()
            }
    return "steps", whole


def _serial(days: float) -> str:
    moment = _SERIAL_EPOCH + timedelta(minutes=round(days * 1440))
    return moment.isoformat().removesuffix("T00:00:00")
