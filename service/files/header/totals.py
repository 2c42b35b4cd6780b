"""Rows that have no time of their own, and hold the sum of others."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from service.files import column_names as names
from service.files.messages import Remarks
from service.files.parse.cell_types import CellType, cell_type
from service.files.parse.date_formats import is_calendar_word
from service.files.parse.numbers import readings
from service.files.table import Column, Table

_TOTAL_WORD = re.compile("total|summe|gesamt|合計|合计")
_MOST_COLUMNS_SUMMED = 20


def without_totals(table: Table, remarks: Remarks, *, across: bool) -> Table:
    """Leave out totals and subtotals. With `across`, each row is a series and has no time."""
    across = across and not _is_calendar(table.columns[0])  # as in months by years
    column = table.columns[0] if across else _finest_time(table.columns)
    if column is None:
        return table
    labelled = set() if across else _total_labels(column)
    untimed = {""} & set(column.tally) if across else _without_time(column)
    labelled |= {cell for cell in untimed if names.key(cell) in names.AVERAGE | names.TOTAL}
    untimed -= labelled
    if not (labelled or untimed):
        return table
    doubtful = [row for row, cell in enumerate(column.cells) if cell in untimed]
    totals = [row for row, cell in enumerate(column.cells) if cell in labelled]
    numeric = [c for c in table.columns if c.type is CellType.NUMBER and not _is_calendar(c)]
    numeric = [c for c in numeric if c is not column]
    if doubtful and any(_are_sums(c, doubtful, totals) for c in numeric[:_MOST_COLUMNS_SUMMED]):
        totals += doubtful
    if not 0 < len(totals) < len(table.lines):
        return table
    more = f", as were {len(totals) - 1:,} more" if len(totals) > 1 else ""
    remarks.note(f"Line {table.lines[min(totals)]} is a total, and was left out{more}.")
    left_out = set(totals)
    return table.keeping([row for row in range(len(table.lines)) if row not in left_out])


def _finest_time(columns: list[Column]) -> Column | None:
    first = columns[:_MOST_COLUMNS_SUMMED]
    timed = [c for c in first if c.type is CellType.DATE or _is_calendar(c)]
    return max(timed, key=lambda column: len(column.tally), default=None)


def _is_calendar(column: Column) -> bool:
    named = names.calendar_part(column.name) or column.key in names.TIME
    return bool(named) or sum(map(is_calendar_word, column.sample[:13])) >= 6


def _total_labels(column: Column) -> set[str]:
    """Such as "Total 2024" and "Jan Total"."""
    if not _TOTAL_WORD.search("\n".join(column.tally).lower()):
        return set()
    return {cell for cell in column.tally if _TOTAL_WORD.search(cell.lower())}


def _without_time(column: Column) -> set[str]:
    words = (c for c in column.tally if not c[:1].isdigit() and not any(map(str.isdigit, c)))
    return {c for c in words if cell_type(c) is not CellType.DATE and not is_calendar_word(c)}


def _are_sums(column: Column, rows: Sequence[int], known: Sequence[int]) -> bool:
    """Whether each of these rows sums the run above it, the run below it, or all the data."""
    by_cell = {cell: max(readings(cell), default=0) for cell in column.tally}
    breaks = sorted({*rows, *known})
    values = [by_cell[cell] for cell in column.cells]
    stated = {row: values[row] for row in rows}
    for row in breaks:
        values[row] = 0
    sums = [0, *accumulate(values)]
    edges = [-1, *breaks, len(values)]
    # The sum of one row would be no evidence.
    runs = [sums[b] - sums[a + 1] if b - a > 2 else None for a, b in pairwise(edges)]
    return max(stated.values()) > max(values) and all(
        stated[row] in (runs[index], runs[index + 1], sums[-1])
        for index, row in enumerate(breaks)
        if row in stated
    )
