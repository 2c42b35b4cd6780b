"""Which columns give the time."""

import re

from service.files import column_names as names
from service.files.messages import Remarks, listed, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType
from service.files.parse.marks import unflagged
from service.files.parse.numbers import readings
from service.files.parse.period_columns import are_years
from service.files.parse.period_formats import is_period, year_and_number
from service.files.parse.times import Parts
from service.files.roles.time_parts import (
    calendar_parts,
    clock_parts,
    completing_parts,
    listed_parts,
)
from service.files.table import Column, Table


def time_columns(
    table: Table, spare: list[Column], options: FileOptions, remarks: Remarks, *, counted: bool
) -> Parts:
    """The columns that give the time, from those not otherwise spoken for.

    With `counted`, the counts are known, so that any other column of numbers may be a time.
    """
    if options.time:
        return {} if options.time == "none" else listed_parts(table.find(options.time, "time"))
    if table.transposed:  # all but the first are series, whatever they are called
        spare = [column for column in spare if column is table.columns[0]]
        return {"date": spare[0]} if len(table.columns) > 1 and spare else {}
    numeric = [c for c in spare if c.type is CellType.NUMBER]
    counted = counted or any(_is_too_long_for_counts(column) for column in numeric[:1])
    if len(numeric) == 1 and not counted:  # the only numbers are the counts, by any name
        spare, numeric = [c for c in spare if c not in numeric], []

    clock = clock_parts(spare)
    dated = [c for c in spare if _holds_dates(c) and c.key not in names.ID]
    dated = [c for c in dated if c not in clock.values()]  # 8-9 passes for a date
    if len(dated) > 1 or not clock:
        dated = [c for c in dated if c.varies]
    years = [c for c in dated if are_years(c)]
    if len(years) < len(dated):
        found = _one_of([c for c in dated if not are_years(c)], remarks)
        return (
            {"date": found}
            | completing_parts(found, spare)
            | ({} if _has_own_clock(found) else clock)
        )

    parts = calendar_parts([c for c in spare if c not in clock.values()], counted=counted)
    if any(column.varies for column in parts.values()) or ("day" in parts and clock):
        return parts | (clock if "day" in parts else {})
    if years:
        return {"date": years[0]}
    varying = [c for c in numeric if c.varies]
    by_name = [c for c in varying if _is_named_time(c)]
    days = [c for c in by_name if c.key in names.DATE | names.DAY and c not in clock.values()]
    if days and clock and _pairs(days[0], clock["clock"]) > len(days[0].tally):
        return {"date": days[0]} | clock
    if by_name:
        return {"date": max(by_name, key=lambda column: len(column.tally))}
    first = next((c for c in table.columns if c.type is CellType.NUMBER), None)
    if first and first in numeric and first.key not in names.COUNT and _is_running_number(first):
        return {"date": first}
    return {}


def _is_too_long_for_counts(column: Column) -> bool:
    return column.key in names.DATE and all(len(cell) >= 8 for cell in column.sample)


def _holds_dates(column: Column) -> bool:
    if column.type is CellType.DATE:
        return True
    is_week = column.type is CellType.TEXT and names.mentions(column.name, "week")
    return is_week and all(map(year_and_number, column.sample))


def _has_own_clock(column: Column) -> bool:
    cells = column.sample
    return any(":" in cell and not re.search(r"[ T]0?0:00(:00)?$", cell) for cell in cells)


def _pairs(first: Column, second: Column) -> int:
    return len(set(zip(first.cells, second.cells, strict=True)))


def _is_named_time(column: Column) -> bool:
    if names.speaks_of_dates(column.name):
        return all(readings(unflagged(c)) or not c[0].isdigit() for c in column.sample)
    if names.mentions(column.name, "year") and are_years(column):
        return True
    is_period_name = any(names.mentions(column.name, unit) for unit in ("week", "month"))
    return is_period_name and all(map(year_and_number, column.sample))


def _is_running_number(column: Column) -> bool:
    """Whether it holds each number of a run once, as a row number or a year does."""
    tally = column.tally
    if len(tally) < max(3, len(column.cells)):
        return False
    if not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in tally):
        return False
    numbers = list(map(int, tally))
    in_order = sorted(numbers) in (numbers, numbers[::-1])
    # A few counts can form a run by chance, but hardly in order.
    return max(numbers) - min(numbers) == len(numbers) - 1 and (in_order or len(numbers) >= 8)


def _one_of(dated: list[Column], remarks: Remarks) -> Column:
    # Beside the days, a column of their weeks or months adds nothing.
    finest = max(dated, key=lambda column: len(column.tally))
    dated = [column for column in dated if not _only_groups(column, finest)]
    named = [column for column in dated if column.key in names.TIME]
    if len(named) == 1 or len(dated) == 1:
        return (named or dated)[0]
    first, choices = dated[0], [column.name for column in dated]
    if len({*(len(c.tally) for c in dated), *(_pairs(first, c) for c in dated[1:])}) > 1:
        detail = f"Several columns hold dates: {listed(choices)}. Name one with time."
        raise refusal(detail, "time", time=choices)
    remarks.warn(
        f"Of several columns of dates, {quoted(first.name)} was taken. Set time to change.",
        time=choices,
    )
    return first


def _only_groups(column: Column, finest: Column) -> bool:
    size = len(finest.tally)
    is_coarser = len(column.tally) < size and all(map(is_period, column.sample))
    return is_coarser and _pairs(finest, column) == size
