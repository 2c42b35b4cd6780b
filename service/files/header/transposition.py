"""Tables that have a series on each line, and the times or steps across the top."""

import re
from collections.abc import Sequence
from itertools import dropwhile, pairwise

from service.files import column_names as names
from service.files.decode import composed
from service.files.header.detection import are_numbered_times
from service.files.messages import refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import TYPED, CellType, cell_type
from service.files.parse.date_formats import is_calendar_word
from service.files.table import Column, Table

_STEP = re.compile(r"(d|day|w|wk|week|m|month|q|t|p|period|)[ _.]?([0-9]{1,7})", re.IGNORECASE)


def runs_across(titles: Sequence[str], first: CellType, options: FileOptions) -> bool:
    """Whether each line is a series. `first` is what the first column holds."""
    if options.series_in or options.time:
        return options.series_in == "rows"
    if first is CellType.DATE and names.speaks_of_dates(titles[0]):
        return False
    filled = [title for title in titles if title and names.key(title) not in names.TOTAL]
    if len(filled) < 3:
        return False
    # A few columns, such as a remark or the change in percent, may follow the times.
    middle = len(filled) // 2
    runs = [filled[-3:], filled[:3], filled[middle - 1 : middle + 2]]
    if any(map(are_numbered_times, runs)):
        return True
    if len(filled) == 3:
        return False
    if any(all(cell_type(title) is CellType.DATE for title in run) for run in runs):
        return True
    name = names.key(titles[0])
    labelled = name in names.ID or (first is CellType.TEXT and name not in names.TIME)
    return labelled and any(map(_are_steps, runs))


def _are_steps(titles: Sequence[str]) -> bool:
    """As in d_1, d_2, d_3 or Jan, Feb, Mar."""
    steps = [found for title in titles if (found := _STEP.fullmatch(title))]
    if len(steps) < len(titles):
        return all(map(is_calendar_word, titles))
    return all(a[1] == b[1] and int(b[2]) - int(a[2]) == 1 for a, b in pairwise(steps))


def transposed(table: Table, options: FileOptions) -> Table:
    """The same with a column for each series, and one of times if the header has them."""
    ids = table.find(options.id, "id") if options.id and options.id != "none" else []
    spare = [c for c in table.columns if c not in ids and c.key not in names.TOTAL]
    timed = [c for c in spare if c.named and cell_type(c.name) in TYPED]
    steps = timed or _step_columns(spare)
    if not steps:
        raise refusal("No line holds counts after its id.", "series_in")
    before = table.columns[: table.columns.index(steps[0])]
    timely = set(steps)
    before = before or [c for c in spare if c not in timely and c.type is not CellType.NOTHING][:1]
    labels = ids or [c for c in before if c.varies] or before[:1]
    if not ids and labels and len(labels[0].tally) == len(table.lines):
        del labels[1:]
    selected = names.key(options.select or "")
    wanted_total = selected if selected in names.TOTAL else None

    def name(row: int) -> str:
        if total := [c.cells[row] for c in before if names.key(c.cells[row]) == wanted_total]:
            return total[0]
        own = "/".join(label.cells[row] for label in labels)
        other = next((c.cells[row] for c in before if c.cells[row]), f"line {table.lines[row]}")
        return composed(own if own.strip("/") else other)

    lines = zip(*(column.cells for column in steps), strict=True)
    series = [Column(name(row), cells) for row, cells in enumerate(lines)]
    # Steps are in the order of the header, whatever they are called.
    times = [c.name for c in timed] or [str(n) for n in range(len(steps))]
    # A corner such as "region / week" tells what 2025-07 is.
    corner = before[-1].name if before else ""
    unit = next((u for u in ("week", "quarter") if names.mentions(corner, u)), "time")
    columns = [Column(unit if timed else "step", times), *series]
    return Table(columns, [], table.header_line, transposed=True)


def _step_columns(columns: list[Column]) -> list[Column]:
    named = [c for c in columns if _STEP.fullmatch(c.name) or is_calendar_word(c.name)]
    return named or list(dropwhile(lambda c: c.type is CellType.TEXT or c.key in names.ID, columns))
