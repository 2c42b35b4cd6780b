"""The last rows of a series, which have its covariates or exposure and no count."""

from itertools import pairwise

from inar_engine.data.calendar import Frequency
from inar_engine.data.calendar.times import read_times
from inar_engine.errors import InputError
from service.files.assemble.ordering import Rows
from service.files.messages import refusal
from service.files.parse.times import RowTimes
from service.files.table import Table
from worker.limits import Limits
from worker.schemas.base import Json, RefusalError
from worker.schemas.faults import validate
from worker.schemas.series import Series

ADVICE = "For each step ahead, end each series with a row that has all but its count."

_SHORTEST_STEP = 0.75  # of the mean one, as February is of a month


def hold_future_to_step(table: Table, timing: RowTimes, rows: Rows, fields: Json) -> None:
    """With `aggregate`, refuse future days that would be taken for as many months."""
    if len(rows) < 2 or not (frequency := fields.get("frequency")):
        return
    try:
        instants = read_times([timing.of_row[row] for row in rows]).instants.tolist()
    except InputError:  # times of several styles, which the series' own reader names
        return
    least = _SHORTEST_STEP * Frequency.parse(frequency).length
    for row, (earlier, later) in zip(rows[1:], pairwise(instants), strict=True):
        if later - earlier < least:
            raise refusal(
                f"{timing.place(table, row)}: the future rows are closer than {frequency}. With "
                "aggregate, give one future row for each step of the frequency.",
                "covariates",
            )


def steps_ahead(series: Json, rows: int, limits: Limits) -> int:
    """How many steps so many future rows reach. They skip the slots that are always closed."""
    if not rows or "times" not in series:
        return rows
    try:
        return validate(Series, cut_to(series, rows)).prepare(limits).covered_steps
    except RefusalError:  # it will be refused again, in its place
        return rows


def cut_to(series: Json, rows: int) -> Json:
    """The series with no more than so many future rows."""
    stop, cut = len(series["values"]) + rows, dict(series)
    if "covariates" in series:
        cut["covariates"] = {name: column[:stop] for name, column in series["covariates"].items()}
    if "exposure" in series:
        cut["exposure"] = series["exposure"][:stop]
    return cut
