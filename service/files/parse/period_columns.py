"""Which periods a column holds, or a year's column with another, going by all of their cells."""

from collections.abc import Callable
from itertools import islice
from typing import Any

from service.files import column_names as names
from service.files.messages import Remarks, quoted
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType
from service.files.parse.dates import not_a_date, with_centuries
from service.files.parse.marks import unflagged
from service.files.parse.numbers import number
from service.files.parse.period_formats import (
    Period,
    Unit,
    Year,
    period,
    within_year,
    year_and_number,
    year_label,
)
from service.files.parse.periods import IN_A_YEAR
from service.files.table import CELLS_JUDGED, Column, Table

_NAMED_UNITS: tuple[Unit, ...] = ("week", "quarter", "month")


def number_of(cell: str) -> int | None:
    """The whole number in a cell such as 7, 7.0 or P07."""
    value = number(unflagged(cell).lstrip("Pp"), ".")
    return int(value) if value is not None and value.is_integer() and 0 <= value < 1e4 else None


def are_years(column: Column) -> bool:
    """Whether it holds years. A lone 2011-12 is December, but with 2012-13 it is a year."""
    cells = [cell for cell in islice(column.tally, CELLS_JUDGED) if cell]
    short = (year_label(cell, short=True) for cell in cells)
    if len(cells) > 2 and all(year and year.split for year in short):  # 03/04, 04/05, 05/06
        return True
    if not cells or not all(map(year_label, cells)):
        return False
    if column.type is CellType.NUMBER:
        return column.key not in names.STEP
    return len(cells) > 1 or not names.mentions(column.name, "month")


def years_in(table: Table, column: Column) -> dict[str, Year]:
    years = {}
    for cell in column.tally:
        if (year := year_label(cell, short=True)) is None:
            raise not_a_date(table.where(column, column.cells.index(cell)), cell)
        years[cell] = year
    full = with_centuries({int(cell) for cell in years if len(cell) == 2})
    return years | {cell: Year(full[int(cell)], False) for cell in years if len(cell) == 2}


def periods_in(
    column: Column, where: Callable[[str], str], options: FileOptions, remarks: Remarks
) -> dict[str, Period] | None:
    """By cell, if the column holds weeks, quarters, halves or marked months such as 2024M03."""
    first = column.cells[0]
    if period(first):
        periods = {}
        for cell in column.tally:
            if (found := period(cell)) is None:
                raise not_a_date(where(cell), cell)
            periods[cell] = found
        if {each.unit for each in periods.values()} == {"half", "week"}:  # S1, S2, S3: semaines
            return {cell: each._replace(unit="week") for cell, each in periods.items()}
        return periods
    if not year_and_number(first):
        return None
    pairs = {cell: pair for cell in column.tally if (pair := year_and_number(cell))}
    unit = _unit_of_pairs(column, {n for _, n in pairs.values()}, options, remarks)
    if unit is None:
        return None
    if stray := [cell for cell in column.tally if cell not in pairs]:
        raise not_a_date(where(stray[0]), stray[0])
    return {cell: Period(Year(year, False), unit, n) for cell, (year, n) in pairs.items()}


def _unit_of_pairs(
    column: Column, numbers: set[int], options: FileOptions, remarks: Remarks
) -> Unit | None:
    """For cells such as 2025-07. None leaves them to be read as months, or as numbers."""
    name, example = quoted(column.name), quoted(column.cells[0])
    if options.week or names.mentions(column.name, "week"):
        return "week"
    if names.mentions(column.name, "quarter") and max(numbers) <= 4:
        return "quarter"
    if names.mentions(column.name, "month") or "." in column.cells[0] or min(numbers) < 1:
        return None
    # One number over 12 is a slip, or the last of 13 periods.
    if sum(n > 12 for n in numbers) > 1 and max(numbers) <= 53:
        remarks.warn(
            f"Cells of {name} such as {example} run past 12, so they were read as ISO weeks. "
            "Give week=iso if that is right, or week=mmwr for weeks from Sunday.",
            week=["iso", "mmwr"],
        )
        return "week"
    one_digit = len(column.cells[0]) == 6 and not column.cells[0].isdigit()
    if numbers == {1, 2, 3, 4} and len(column.tally) > 4 and one_digit:
        remarks.warn(f"Cells of {name} such as {example} stop at 4, and were read as quarters.")
        return "quarter"
    return None


def periods_of(
    table: Table, year: Column, within: Column, unit: Unit | None, remarks: Remarks
) -> list[Any]:
    """For each row a Period; or a step's number, where the two columns follow no calendar."""
    labels = {cell: within_year(cell) for cell in within.tally}
    numbers = {}
    for cell, label in labels.items():
        found = label[1] if label else number_of(cell.lstrip("SsTtHh"))
        if found is None:
            raise not_a_date(table.where(within, within.cells.index(cell)), cell)
        numbers[cell] = found
    unit = unit or next((label[0] for label in labels.values() if label), None)
    unit = unit or _unit_of_numbers(within, max(numbers.values()), remarks)

    counted = all(len(cell) == 1 and cell.isdecimal() for cell in year.tally)  # year 1, 2, 3
    years = {c: Year(int(c), False) for c in year.tally} if counted else years_in(table, year)
    cells = list(zip(year.cells, within.cells, strict=True))
    if unit and not counted:
        periods = {(y, n): Period(years[y], unit, numbers[n]) for y, n in set(cells)}
        return [periods[pair] for pair in cells]
    remarks.note(f"{quoted(year.name)} and {quoted(within.name)} give an order, but no dates.")
    cycle = max(*numbers.values(), IN_A_YEAR[unit] if unit else 1) + (0 in numbers.values())
    return [years[y].number * cycle + numbers[n] for y, n in cells]


def _unit_of_numbers(column: Column, largest: int, remarks: Remarks) -> Unit | None:
    if named := next((unit for unit in _NAMED_UNITS if names.mentions(column.name, unit)), None):
        return named
    if largest <= 12 and largest != 4 and not names.words(column.name) & names.PERIOD:
        return "month"  # by its place in the option `time`
    unit = next(
        (u for u, most in IN_A_YEAR.items() if largest in (most, most + (u == "week"))), None
    )
    if unit:
        remarks.warn(
            f"The numbers in {quoted(column.name)} run to {largest}, so each was read as a {unit} "
            "of its year. To take the rows in their order, give time=none."
        )
    return unit
