"""Warnings about series that could be read, but may not be what the file means."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice

from service.files import column_names as names
from service.files.assemble.series import Assembly
from service.files.messages import LONGEST_NAME, listed, quoted
from service.files.parse.cell_types import CellType, cell_type
from service.files.parse.period_formats import year_and_number
from service.files.parse.values import BLANKS
from worker.schemas.base import Json

_CODES = frozenset(
    {int(digit * length) for digit in "789" for length in range(2, 7)}
    | {int("9" * length + last) for last in "78" for length in range(2, 6)}
)
_CODE_GAP = 3  # times the largest other count
_NEAR_ZERO = 10  # Where counts come as low, a file with no 0 is suspect.
_MANY_BLANKS = 0.1


def doubt(assembly: Assembly, series: dict[str, Json]) -> None:
    """Add a warning for each sign of another meaning, with the option that settles it."""
    if assembly.layout.timing is None:
        _unused_labels(assembly)
        _undated_rows(assembly, next(iter(series.values()))["values"])
    if not assembly.future_rows:
        _last_rows(assembly)
    _weeks_as_months(assembly)
    _hours_as_ids(assembly)
    _codes(assembly, series)
    _blanks(assembly, series)
    _rows_only_for_counts(assembly)
    _total_among_parts(assembly, series)


def _counts(series: Json) -> Iterator[int]:
    return (value for value in series["values"] if type(value) is int)


def _has_zero(assembly: Assembly) -> bool:
    columns = assembly.layout.values
    zeros = (cell for c in columns for cell in c.tally if cell[:1] == "0")
    return any(not cell.strip("0., ") for cell in zeros)


def _codes(assembly: Assembly, series: dict[str, Json]) -> None:
    """A number such as 9999, far above all else, stands for "missing" in many a survey."""
    told: set[int] = set()
    for name, each in series.items():
        distinct = set(each["values"])
        codes = distinct & _CODES
        others = [x for x in distinct - codes if type(x) is int] if codes else []
        highest = max(others, default=0)
        far = sorted(code for code in codes if code >= _CODE_GAP * highest)
        # One 99 may well be a large order.
        telling = far and (far[-1] > 99 or each["values"].count(far[-1]) > 1)
        if others and telling and not told.issuperset(far):
            told.update(far)
            marks = ",".join(map(str, far))
            assembly.remarks.warn(
                f"{quoted(name)} has {marks}, where its other counts reach {highest:,}. If that is "
                f"a code for a missing value, give missing={marks}.",
                missing=[marks, ""],
            )


def _blanks(assembly: Assembly, series: dict[str, Json]) -> None:
    if (
        assembly.options.file.empty
        or "" not in assembly.reader.missing_cells
        or _has_zero(assembly)
    ):
        return
    blanks = sum(
        column.cells[row] in BLANKS for column, rows in assembly.sources.values() for row in rows
    )
    blanks -= sum(assembly.future_rows)
    cells = sum(len(each["values"]) for each in series.values())
    least = min((min(_counts(each), default=1) for each in series.values()), default=1)
    if blanks > 0 and (least <= _NEAR_ZERO or blanks >= _MANY_BLANKS * cells):
        assembly.remarks.warn(
            f"The file has empty cells ({blanks:,}) and not one 0. They were read as missing. If "
            "they are zeros, give empty=zero.",
            empty=["missing", "zero"],
        )


def _rows_only_for_counts(assembly: Assembly) -> None:
    """Sales exports have no row for a day with no sale."""
    timing, groups = assembly.layout.timing, assembly.all_groups
    settled = assembly.options.series.keys() & {"gaps", "aggregate"}
    if (
        timing is None
        or timing.form != "times"
        or len(groups) < 2
        or settled
        or _has_zero(assembly)
    ):
        return
    times = sorted(set(timing.of_row))
    sparse = (
        name
        for name, (_, rows) in assembly.sources.items()
        if len(rows) < len(times) - bisect_left(times, timing.of_row[rows[0]])
    )
    if found := list(islice(sparse, 4)):
        assembly.remarks.warn(
            f"The file has not one 0, and {listed(found, 3)} lack rows for some of its times. Each "
            "series was read at its own step, and is forecast from its own last row. If a time "
            f"with no row had a count of 0, give gaps=zero: all then run to {times[-1]}.",
            gaps=["missing", "zero"],
        )


def _total_among_parts(assembly: Assembly, series: dict[str, Json]) -> None:
    if assembly.options.request.get("sum_id") is None:
        return
    if totals := [name for name in series if names.key(name) in names.TOTAL]:
        assembly.remarks.warn(
            f"The sum of the series includes {listed(totals)}. If that is a total of the others, "
            "they are counted twice: leave it out."
        )


def _weeks_as_months(assembly: Assembly) -> None:
    """Up to twelve weeks of one year, written as 2025-07, look just like months."""
    timing = assembly.layout.timing
    if timing is None or len(timing.columns) > 1 or timing.week:
        return
    (column,) = timing.columns
    if len(column.tally) > 12 or names.mentions(column.name, "month"):
        return
    pairs = [year_and_number(cell) for cell in column.tally]
    titles = (c.name for c in assembly.table.columns[:20])
    weekly = [t for t in titles if "weekly" in names.words(t) or names.mentions(t, "week")]
    if weekly and all(pairs) and len({pair[0] for pair in pairs if pair}) == 1:
        assembly.remarks.warn(
            f"Cells such as {quoted(column.cells[0])} were read as months, though a column is "
            f"called {quoted(weekly[0])}. If they are weeks, give week=iso or week=mmwr.",
            week=["", "iso", "mmwr"],
        )


def _hours_as_ids(assembly: Assembly) -> None:
    timing, ids = assembly.layout.timing, assembly.layout.ids
    if timing is None or assembly.options.file.id or len(ids) != 1 or ids[0].key in names.ID:
        return
    if any(set(ids[0].tally) == set(map(str, range(first, first + 24))) for first in (0, 1)):
        both = ",".join(column.name for column in [*timing.columns, *ids])
        assembly.remarks.warn(
            f"{quoted(ids[0].name)} was read as the ids of 24 series. If it holds the hours of "
            f"the day, give time={both[:LONGEST_NAME]}.",
            time=["", both],
        )


def _unused_labels(assembly: Assembly) -> None:
    """Words that name each row may be times in an unknown spelling, or the ids of series."""
    layout, options, remarks = assembly.layout, assembly.options.file, assembly.remarks
    for column in layout.ignored:
        if column.type is not CellType.TEXT or not column.varies:
            continue
        name, example = quoted(column.name), quoted(column.sample[0])
        if names.speaks_of_dates(column.name):
            if not options.time:
                remarks.warn(
                    f"Cells of {name} such as {example} are not dates, so the rows were taken in "
                    "their order, oldest first. If that is right, give time=none.",
                    time=["none"],
                )
        elif len(layout.values) > 1 and not options.series_in:
            remarks.warn(
                f"Each column was read as a series. If each row is one, with {name} as its id, "
                "give series_in=rows.",
                series_in=["columns", "rows"],
            )
            return


def _undated_rows(assembly: Assembly, values: list[object]) -> None:
    """With no times, nothing else would show a lost value, or a sum taken for the last one."""
    if assembly.table.empty_line and not assembly.options.file.empty_rows:
        assembly.remarks.warn(
            f"Lines with no data, such as line {assembly.table.empty_line}, were skipped. "
            "Give empty_rows=missing if they stand for missing values.",
            empty_rows=["skip", "missing"],
        )
    *earlier, last = [value for value in values if isinstance(value, int)] or [0]
    if sum(map(bool, earlier)) > 4 and last == sum(earlier):
        assembly.remarks.warn(
            f"The last value, {last}, is the sum of the others. If it is a total, remove it."
        )


def _last_rows(assembly: Assembly) -> None:
    values, ignored = assembly.layout.values, assembly.layout.ignored
    if len(values) > 1 or cell_type(values[0].cells[-1]) is not CellType.NOTHING:
        return
    if assembly.table.transposed or assembly.table.grid_titles:
        return
    if filled := [
        c.name for c in ignored if c.varies and cell_type(c.cells[-1]) is not CellType.NOTHING
    ]:
        read_as = "0" if assembly.options.file.empty == "zero" else "a missing value"
        assembly.remarks.warn(
            f"The last row has no count, and was read as {read_as}. If it is the future of "
            f"a covariate such as {quoted(filled[0])}, name that with covariates.",
            covariates=["", *filled],
        )
