"""What the series of one file share: where rows stand only for counts, its step and its end."""

from inar_engine.data.calendar.placement import place
from inar_engine.data.calendar.times import read_times
from inar_engine.errors import InputError
from service.files.assemble.groups import Groups
from service.files.assemble.ordering import in_order
from service.files.roles.layout import Layout
from worker.schemas.base import Json


def shared_fields(layout: Layout, groups: Groups, given: Json) -> Json:
    """The fields of every series. A slow seller's own rows would show too long a step."""
    timing = layout.timing
    zeros = given.get("gaps") == "zero" or given.get("aggregate") == "count"
    if len(groups) < 2 or timing is None or timing.form != "times" or not zeros:
        return given
    column = layout.values[0].cells
    has_future = layout.covariates or layout.exposure
    rows = {time: row for row, time in enumerate(timing.of_row) if column[row] or not has_future}
    times = [timing.of_row[row] for row in in_order(list(rows.values()), timing)]
    if len(times) < 2:
        return given
    shared = {"end": times[-1]}
    if "frequency" not in given:
        try:
            shared["frequency"] = place(read_times(times), None, None).calendar.frequency
        except InputError:  # the series keep different steps, so each keeps its own
            return given
    return shared | given
