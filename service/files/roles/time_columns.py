"""Which columns give the time."""

import re
from itertools import islice

from service.files import column_names as names
from service.files.messages import Remarks, listed, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType
from service.files.parse.date_formats import is_clock
from service.files.parse.numbers import number
from service.files.table import CELLS_JUDGED, Column, Table


def time_columns(
    table: Table, spare: list[Column], options: FileOptions, remarks: Remarks
) -> list[Column]:
    """The columns that give the time, from those not otherwise spoken for."""
    if options.time:
        return [] if options.time == "none" else table.find(options.time, "time")
    dated = [c for c in spare if c.type is CellType.DATE]
    clocks = [c for c in spare if c.type is CellType.TEXT and all(map(is_clock, _some(c)))]
    if sum(c.type is CellType.NUMBER for c in spare) > 1 or options.value:
        clocks += [c for c in spare if c.key in names.HOUR and c.type is CellType.NUMBER]
    if len(dated) > 1 or not clocks:
        dated = [c for c in dated if c.varies]
    if dated:
        return [_one_of(dated, remarks), *(c for c in clocks[:1] if c.varies)]

    numeric = [c for c in spare if c.type is CellType.NUMBER]
    counted = len(numeric) > 1 or bool(options.value)
    if not counted:  # the only numbers are the counts, whatever they are called
        spare = [c for c in spare if c not in numeric]
    parts = _calendar_parts(spare)
    if len(parts) > 1 and any(c.varies for c in parts):
        return parts
    if not counted:
        return []
    varying = [c for c in numeric if c.varies]
    by_name = [
        c for c in varying if names.speaks_of_dates(c.name) and all(map(_is_whole, _some(c)))
    ]
    if by_name:
        return [max(by_name, key=lambda column: len(column.tally))]
    first = [c for c in table.columns if c.type is CellType.NUMBER][:1]
    return [c for c in first if c in numeric and c.key not in names.COUNT and _is_running_number(c)]


def _some(column: Column) -> list[str]:
    return [cell for cell in islice(column.tally, CELLS_JUDGED) if cell]


def _is_whole(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None or not cell[0].isdigit()


def _is_running_number(column: Column) -> bool:
    """Whether it holds each number of a run once, as a row number or a year does."""
    tally = column.tally
    if len(tally) < max(3, len(column.cells)) or not all(
        re.fullmatch(r"[0-9]{1,9}", c) for c in tally
    ):
        return False
    numbers = list(map(int, tally))
    in_order = sorted(numbers) in (numbers, numbers[::-1])
    # A few counts can form a run by chance, but hardly in order.
    return max(numbers) - min(numbers) == len(numbers) - 1 and (in_order or len(numbers) >= 8)


def _one_of(dated: list[Column], remarks: Remarks) -> Column:
    named = [column for column in dated if column.key in names.TIME]
    if len(named) == 1 or len(dated) == 1:
        return (named or dated)[0]
    first = dated[0]
    pairs = (set(zip(first.cells, other.cells, strict=True)) for other in dated[1:])
    if len({len(first.tally), *(len(c.tally) for c in dated), *map(len, pairs)}) > 1:
        choices = listed(column.name for column in dated)
        raise refusal(f"Several columns hold dates: {choices}. Name one with time.", "time")
    remarks.warn(
        f"Of several columns of dates, {quoted(first.name)} was taken. Set time to change."
    )
    return first


def _calendar_parts(columns: list[Column]) -> list[Column]:
    year, quarter, month, week, day = (
        next((c for c in columns if c.key in words and c.type is not CellType.NOTHING), None)
        for words in (names.YEAR, names.QUARTER, names.MONTH, names.WEEK, names.DAY)
    )
    if year and month and day and day.type is CellType.NUMBER:
        return [year, month, day]
    within = week or month or quarter
    return [year, within] if year and within else []
