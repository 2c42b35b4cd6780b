"""What the series of one file share: where rows stand only for counts, its step and its end."""

from datetime import date, timedelta

from inar_engine.data.reading import common_fields
from service.files.assemble.groups import Groups
from service.files.options import Options
from service.files.roles.layout import Layout
from worker.limits import Limits
from worker.schemas.base import Json

_OF_THE_CALENDAR = ("frequency", "timezone", "aggregate", "start")


def shared_fields(layout: Layout, groups: Groups, options: Options, limits: Limits) -> Json:
    """The fields of every series. A slow seller's own rows would show too long a step."""
    timing, given = layout.timing, options.series
    if timing is None or timing.form != "times":
        return given
    in_weeks = given.get("aggregate") and given.get("frequency", "").endswith(("W", "P7D"))
    if in_weeks and "mmwr" in (timing.week, options.file.week):
        given = _from_sunday(min(timing.of_row)) | given
    if len(groups) < 2 or not (given.get("gaps") == "zero" or given.get("aggregate")):
        return given
    times = timing.of_row
    if layout.covariates or layout.exposure:  # rows with no count are the future
        times = [time for time, cell in zip(times, layout.values[0].cells, strict=True) if cell]
    known = {name: given[name] for name in _OF_THE_CALENDAR if name in given}
    return common_fields(times, **known, max_values=limits.max_values) | given


def _from_sunday(first: str) -> Json:
    """Weeks that are summed begin on Monday, unless they are given a start."""
    try:
        day = date.fromisoformat(first[:10])
        return {"start": (day - timedelta(day.isoweekday() % 7)).isoformat()}
    except (ValueError, OverflowError):  # months and years make no weeks
        return {}
