"""What each column is for: the time, the series' id, counts, a covariate or the exposure."""

from dataclasses import dataclass

from service.files import column_names as names
from service.files.messages import Remarks, quoted, refusal
from service.files.options import Options
from service.files.parse.times import RowTimes, read_times
from service.files.roles.event_logs import refuse_event_log
from service.files.roles.id_columns import id_columns, record_id_columns
from service.files.roles.time_columns import time_columns
from service.files.roles.value_columns import row_series, several, value_columns
from service.files.table import Column, Table


@dataclass(frozen=True)
class Layout:
    values: list[Column]
    """One in long form; in wide form, one for each series."""
    timing: RowTimes | None
    ids: list[Column]
    covariates: list[Column]
    exposure: Column | None
    ignored: list[Column]


def find_layout(table: Table, options: Options, remarks: Remarks, *, many: bool) -> Layout:
    """Name the role of each column. With `many`, the job takes any number of series."""
    file, aggregate = options.file, options.series.get("aggregate")
    finds_ids = not (file.id or table.transposed)
    values, ids, covariates, exposure = (
        table.find(wanted, option) if wanted else []
        for option, wanted in (
            ("value", file.value),
            ("id", None if table.transposed or file.id == "none" else file.id),
            ("covariates", file.covariates),
            ("exposure", file.exposure),
        )
    )
    if len(exposure) > 1:
        raise refusal("The exposure is one column.", "exposure")
    timed: list[Column] = []

    def taken() -> list[Column]:
        return [*values, *ids, *covariates, *exposure, *timed]

    def spare() -> list[Column]:
        used = set(taken())
        return [column for column in table.columns if column not in used]

    counted = bool(values) or aggregate == "count"
    parts = time_columns(table, spare(), file, remarks, counted=counted)
    timed = list(parts.values())
    if len(set(roles := taken())) < len(roles):
        twice = next(column for column in roles if roles.count(column) > 1)
        raise refusal(f"The column {quoted(twice.name)} is named in two options.")
    timing = read_times(table, parts, file, remarks) if parts else None
    if aggregate and (timing is None or timing.form != "times"):
        detail = "To aggregate, each row needs a date. Name their column with time."
        raise refusal(detail, "time", time=(column.name for column in spare()))

    if finds_ids and aggregate and timing:
        ids = record_id_columns(spare(), timing, options, remarks, many=many)
    elif finds_ids:
        ids = id_columns(spare(), timing, file, remarks, many=many)
    if timing and not (aggregate or table.transposed):
        spaced = "frequency" in options.series or "gaps" in options.series
        refuse_event_log(table, timing, ids, spare(), counted=counted, spaced=spaced)
    if file.select and not ids:
        values = _selected_column(table, file.select, values)

    if aggregate == "count":
        values = [_ones(column) for column in values] or [_ones(timed[0], "count")]
    elif not values and table.transposed and spare():
        values = row_series(spare(), file, remarks)
    elif not values:
        long_named = any(column.key == "ds" for column in timed)
        values = value_columns(spare(), file, remarks, wide=many and not ids, long_named=long_named)
        values = _quantity(values, remarks) if aggregate else values
    if len(values) > 1 and (ids or not many):
        raise several(values, batch_would_do=not ids)
    return Layout(values, timing, ids, covariates, next(iter(exposure), None), spare())


def _selected_column(table: Table, select: str, values: list[Column]) -> list[Column]:
    chosen = table.find(select, "select")
    if len(chosen) > 1 or (values and chosen[0] not in values):
        raise refusal(
            f"No series has the id {quoted(select)}. Name the ids' column with id.", "select"
        )
    return chosen


def _ones(column: Column, name: str | None = None) -> Column:
    """What is counted: every row, under the name given; or else the column's filled cells."""
    return Column(name or column.name, ["1" if name or cell else "0" for cell in column.cells])


def _quantity(values: list[Column], remarks: Remarks) -> list[Column]:
    """Order lines have many numbers, and it is their quantity that is summed."""
    named = [column for column in values if names.words(column.name) & names.QUANTITY]
    if len(named) != 1 or len(values) == 1:
        return values
    choices = dict.fromkeys(column.name for column in named + values)
    text = f"The sums are of {quoted(named[0].name)}. For another column, name it with value."
    remarks.warn(text, value=choices)
    return named
