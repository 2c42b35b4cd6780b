"""What each column is for: the time, the series' id, counts, or a covariate."""

from dataclasses import dataclass
from itertools import islice

from service.files import column_names as names
from service.files.decode import composed
from service.files.messages import Remarks, listed, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType, cell_type
from service.files.parse.date_formats import is_calendar_word
from service.files.parse.numbers import may_be_count
from service.files.parse.times import RowTimes, read_times
from service.files.roles.time_columns import time_columns
from service.files.table import CELLS_JUDGED, Column, Table

_MOST_ID_CANDIDATES = 10
_NO_MEASURES = names.CALENDAR | names.ID


@dataclass(frozen=True)
class Layout:
    values: list[Column]
    """One in long form; in wide form, one for each series."""
    timing: RowTimes | None
    ids: list[Column]
    covariates: list[Column]
    ignored: list[Column]


def find_layout(table: Table, options: FileOptions, remarks: Remarks, *, many: bool) -> Layout:
    """Name the role of each column. With `many`, the job takes any number of series."""
    values, ids, covariates = (
        table.find(wanted, option) if wanted else []
        for option, wanted in (
            ("value", options.value),
            ("id", None if table.transposed else options.id),
            ("covariates", options.covariates),
        )
    )

    def spare(*more: Column) -> list[Column]:
        taken = {*values, *ids, *covariates, *more}
        return [column for column in table.columns if column not in taken]

    timed = time_columns(table, spare(), options, remarks)
    roles = [*values, *ids, *covariates, *timed]
    if len(set(roles)) < len(roles):
        twice = next(column for column in roles if roles.count(column) > 1)
        raise refusal(f"The column {quoted(twice.name)} is named in two options.")
    timing = read_times(table, timed, options, remarks) if timed else None

    if not ids and not table.transposed:
        ids = _id_columns(spare(*timed), timing, options, remarks, many=many)
    if options.select and not ids:
        values = _selected_column(table, options.select, values)
    values = values or _value_columns(spare(*timed), timed, remarks, wide=many and not ids)
    if len(values) > 1 and (ids or not many):
        raise refusal(
            f"Several columns could hold the counts: {listed(column.name for column in values)}. "
            f"Name one with value{'' if ids else ', or fit them all as a batch'}.",
            "value",
        )
    return Layout(values, timing, ids, covariates, spare(*timed))


def _selected_column(table: Table, select: str, values: list[Column]) -> list[Column]:
    chosen = table.find(select, "select")
    if len(chosen) > 1 or (values and chosen[0] not in values):
        raise refusal(
            f"No series has the id {quoted(select)}. Name the ids' column with id.", "select"
        )
    return chosen


def _id_columns(
    spare: list[Column],
    timing: RowTimes | None,
    options: FileOptions,
    remarks: Remarks,
    *,
    many: bool,
) -> list[Column]:
    numeric = [column for column in spare if column.type is CellType.NUMBER]
    labels = [c for c in spare if c.type is CellType.TEXT and not _is_calendar(c)]
    if len(numeric) > 1 or options.value:
        labels += [c for c in numeric if c.key in names.ID or _is_code(c)]
    labels = [c for c in labels if len(c.tally) < len(c.cells)][:_MOST_ID_CANDIDATES]
    named = [column for column in labels if column.key in names.ID]
    holding = [c for c in labels if options.select and _has_id(c, options.select)]
    # A column that holds the selected id is the likeliest, then one named like an id.
    ranked = list(dict.fromkeys(holding + named + labels))

    if timing and len(set(timing.of_row)) < len(timing.of_row):
        others = [c for c in numeric if c.key not in names.COUNT and len(numeric) > 1]
        return _telling_apart(timing, ranked, others[:_MOST_ID_CANDIDATES])
    if holding or named:
        return [c for c in holding or named if c.varies] or ranked[:1]
    if not timing and (varying := [column for column in labels if column.varies]):
        if many and len(varying) == 1 and len(numeric) <= 1:
            return varying
        remarks.warn(
            f"The rows were read as one run, though {quoted(varying[0].name)} varies. "
            "If it tells series apart, name it with id."
        )
    return []


def _telling_apart(timing: RowTimes, labels: list[Column], numeric: list[Column]) -> list[Column]:
    """The columns under which times repeat least; best if they do not repeat at all."""
    rows, times = len(timing.of_row), len(set(timing.of_row))
    varying = [column for column in labels if column.varies]
    # Any column of large numbers makes the rows distinct, but ids are few and each has many times.
    few = [c for c in numeric if 1 < len(c.tally) <= 2 * rows / times and rows >= 1.5 * times]
    choices = [[c] for c in varying] + [varying[:n] for n in range(2, len(varying) + 1)]
    best, most = labels[:1] if labels and labels[0].key in names.ID else [], times
    for choice in choices + [[c] for c in few]:
        distinct = len(set(zip(timing.of_row, *(c.cells for c in choice), strict=True)))
        if distinct == rows and (rows >= 1.2 * times or choice[0].key in names.ID):
            return choice
        if distinct >= 1.2 * most and choice[0] in varying:
            best, most = choice, distinct
    return best


def _has_id(column: Column, wanted: str) -> bool:
    folded = composed(wanted).casefold()
    return any(composed(cell).casefold() == folded for cell in column.tally)


def _is_calendar(column: Column) -> bool:
    return all(map(is_calendar_word, islice(column.tally, 12)))


def _is_code(column: Column) -> bool:
    return names.is_code(column.name)


def _holds_counts(column: Column) -> bool:
    """Mostly, so that one bad cell is reported and does not hide its column."""
    tally = islice(column.tally.items(), CELLS_JUDGED)
    votes = [(may_be_count(cell), n) for cell, n in tally if cell_type(cell) is CellType.NUMBER]
    return 5 * sum(n for is_count, n in votes if is_count) >= 4 * sum(n for _, n in votes)


def _value_columns(
    spare: list[Column], timed: list[Column], remarks: Remarks, *, wide: bool
) -> list[Column]:
    named = [column for column in spare if column.key in names.COUNT]
    # Among the series x, y and z of a wide file, y is nothing special.
    y_is_a_series = wide and not any(column.key == "ds" for column in timed)
    if len(named) == 1 and not (named[0].key == "y" and y_is_a_series):
        return named
    numeric = [column for column in spare if column.type is CellType.NUMBER]
    measures = [c for c in numeric if c.key not in _NO_MEASURES and not _is_code(c)]
    # An unnamed column among named ones holds the row numbers that R and pandas write.
    candidates = [column for column in measures if column.named] or measures or numeric
    counts = [column for column in candidates if _holds_counts(column)]
    if not candidates:
        raise refusal(
            "No column holds counts. Name one with value"
            + (f", from {listed(c.name for c in spare)}." if spare else "."),
            "value",
        )
    if counts and len(counts) < len(candidates):
        others = listed(column.name for column in candidates if not _holds_counts(column))
        tell = remarks.warn if wide and len(counts) > 1 else remarks.note
        tell(f"Left out, since their numbers are not counts: {others}.")
    return counts or candidates
