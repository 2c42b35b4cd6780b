"""Grids, with one part of the time down the side and another across the top, to long form."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from service.files import column_names as names
from service.files.messages import Remarks, quoted
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType, cell_type
from service.files.parse.clocks import is_clock
from service.files.parse.period_columns import are_years, number_of
from service.files.parse.period_formats import within_year, year_label
from service.files.table import Column, Table

_MOST_SIDE_COLUMNS = 12
_MOST_ACROSS = 300  # five-minute slots, and a few totals
_PART_OF_SIZE = {12: "month", 24: "hour", 31: "day", 52: "week", 53: "week"}
_RUNS = [(list("JFMAMJJASOND"), "M"), (list("EFMAMJJASOND"), "M"), (["T1", "T2", "T3", "T4"], "Q")]
_HOUR_LETTERS = "HEOURheour _"


@dataclass(frozen=True)
class _Grid:
    side: list[Column]
    """The columns that label the rows."""
    down: list[Column]
    """Those of them that hold part of the time."""
    across: list[Column]
    part: str
    """What the titles across the top are."""


def from_grid(table: Table, options: FileOptions, remarks: Remarks, *, many: bool) -> Table | None:
    """A row for each cell, if the table is a grid such as years by months, or dates by hours."""
    if options.series_in or options.time or options.value or options.covariates:
        return None
    grid = _find(_spelt_out(table.columns)) if len(table.columns) <= _MOST_ACROSS else None
    if grid is None or any(
        column.key == names.key(options.select or "?") for column in grid.across
    ):
        return None
    if many and grid.part == "hour" and not is_clock(grid.across[0].name):  # shops 1 to 24
        return None
    example = quoted(grid.across[0].name)
    told = f"The table is a grid: titles such as {example} were read as the {grid.part}."
    if grid.across[0].name.isdigit() and grid.part != "year":
        remarks.warn(
            f"{told} If each names a series, give series_in=columns.", series_in=["columns"]
        )
    else:
        remarks.note(told)

    cells = _in_use(grid, _in_time_order(grid, len(table.lines)), options, remarks)
    titles = [column.name for column, _ in cells]
    columns = [Column(c.name, [c.cells[row] for _, row in cells], c.named) for c in grid.side]
    columns += [Column(grid.part, titles), Column("count", [c.cells[row] for c, row in cells])]
    lines = [table.lines[row] for _, row in cells]
    return Table(columns, lines, table.header_line, grid_titles=titles)


def _find(columns: list[Column]) -> _Grid | None:
    for probe in (columns[len(columns) // 2], columns[-1]):
        part, across = _across(columns, _title_part(probe.name))
        side = [column for column in columns if column not in across][:_MOST_SIDE_COLUMNS]
        if part and (down := _down(side, part)):
            # Other numbers beside the counts, such as a total, would pass for ids.
            kept = [c for c in side if c in down or c.type is CellType.TEXT or _is_id(c)]
            return _Grid(kept, down, across, part)
    return None


def _spelt_out(columns: list[Column]) -> list[Column]:
    """Titles that mean months or quarters only as a whole run: J F M A…, or T1 to T4."""
    titles = [column.name for column in columns]
    for run, letter in _RUNS:
        for start in range(min(_MOST_SIDE_COLUMNS, len(titles))):
            stop = start + len(run)
            if titles[start:stop] == run and titles[stop : stop + 1] != ["T5"]:
                spelt = [
                    Column(f"{letter}{n}", c.cells) for n, c in enumerate(columns[start:stop], 1)
                ]
                return [*columns[:start], *spelt, *columns[stop:]]
    return columns


def _is_id(column: Column) -> bool:
    return column.key in names.ID or names.is_code(column.name)


def _across(columns: list[Column], part: str | None) -> tuple[str | None, list[Column]]:
    """The columns whose titles are of this sort, and the part of the time that they give."""
    if part is None:
        return None, []
    across = [column for column in columns if _title_part(column.name) == part]
    if part == "number":
        numbers = [int(column.name.lstrip(_HOUR_LETTERS)) for column in across]
        first = 0 if len(across) == 24 and numbers[0] == 0 else 1
        whole = numbers == list(range(first, first + len(across)))
        part = _PART_OF_SIZE.get(len(across)) if whole else None
    distinct = len({column.name for column in across}) == len(across)
    fewest = 2 if part == "year" else 4
    enough = len(across) >= max(fewest, len(columns) / 3) and distinct
    return (part, across) if enough else (None, [])


def _title_part(title: str) -> str | None:
    if year_label(title):
        return "year"
    if label := within_year(title):
        return label[0]
    if is_clock(title):
        return "hour"
    return (
        "number"
        if re.fullmatch(r"(?:(?:he?|hr|hour)[ _]?)?[0-9]{1,2}", title, re.I | re.A)
        else None
    )


def _down(side: list[Column], part: str) -> list[Column]:
    years = [column for column in side if are_years(column)][:1]
    within = [column for column in side if _is_within_year(column)][:1]
    dates = [c for c in side if c.type is CellType.DATE and c not in years][:1]
    if part == "year":
        return [] if years or dates else within
    if part == "day":
        return years + within if years and within else []
    if part == "hour":
        return dates
    return [] if within or dates else years


def _is_within_year(column: Column) -> bool:
    if column.type is CellType.NUMBER:
        return names.calendar_part(column.name) in ("quarter", "month", "week")
    return column.varies and all(map(within_year, column.sample))


Cell = tuple[Column, int]


def _in_time_order(grid: _Grid, n_rows: int) -> list[Cell]:
    """The years oldest first, and within them the order of the file, which may begin in April."""
    rows, across = list(range(n_rows)), grid.across
    if grid.part == "year":
        rows = rows[::-1] if _runs_backward(grid.down[0].cells) else rows
        return [(c, row) for c in sorted(across, key=lambda c: c.name) for row in rows]
    if len(grid.down) == 1 and grid.part != "hour" and "" not in grid.down[0].tally:
        rows.sort(key=grid.down[0].cells.__getitem__)
        across = across[::-1] if _runs_backward([c.name for c in across]) else across
    return [(column, row) for row in rows for column in across]


def _number(cell: str) -> int:
    return label[1] if (label := within_year(cell)) else number_of(cell) or 0


def _runs_backward(cells: Sequence[str]) -> bool:
    steps = [b - a for a, b in pairwise(map(_number, cells[:53]))]
    return steps.count(-1) > steps.count(1)


def _in_use(grid: _Grid, cells: list[Cell], options: FileOptions, remarks: Remarks) -> list[Cell]:
    """Without the blanks before the first count and after the last, or for times that never are."""
    # A time is numbered by its title and by the first row that has its labels.
    first: dict[tuple[str, ...], int] = {}
    labels = zip(*(column.cells for column in grid.down), strict=True)
    same = [first.setdefault(label, row) for row, label in enumerate(labels)]
    offsets = {column: index * len(same) for index, column in enumerate(grid.across)}
    times = [offsets[column] + same[row] for column, row in cells]
    empty = {c for column in grid.across for c in column.tally if cell_type(c) is CellType.NOTHING}
    filled = {t for t, (c, row) in zip(times, cells, strict=True) if c.cells[row] not in empty}

    distinct = list(dict.fromkeys(times))
    used = [index for index, time in enumerate(distinct) if time in filled] or [0]
    inside = distinct[used[0] : used[-1] + 1]
    if len(inside) < len(distinct):
        tell = remarks.warn if options.empty == "zero" else remarks.note
        tell("The grid's empty cells before its first count and after its last were left out.")

    def always_is(time: int) -> bool:
        """Not every year has a week 53, nor every month a 29th."""
        index, row = divmod(time, len(same))
        label = grid.down[0].cells[row] if grid.part == "year" else grid.across[index].name
        return _number(label) < (29 if grid.part == "day" else 53)

    kept = {time for time in inside if time in filled or always_is(time)}
    return [cell for cell, time in zip(cells, times, strict=True) if time in kept]
