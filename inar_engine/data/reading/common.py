"""What many series from one source have in common: their frequency and their end."""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from inar_engine.data.calendar.frequency import DAY
from inar_engine.data.calendar.moments import Moments
from inar_engine.data.calendar.times import read_times
from inar_engine.data.reading import dating
from inar_engine.data.reading.aggregation import own_grid
from inar_engine.data.reading.draft import Draft
from inar_engine.data.reading.fields import SeriesFields
from inar_engine.errors import InputError


def common_fields(times: Iterable[Any], **fields: Any) -> dict[str, str]:
    """The defaults for each of many series, which alone may be too sparse to show them.

    Parameters
    ----------
    times
        Those of all the series together, in any order.
    **fields
        Any of `frequency`, `timezone`, `aggregate`, `start` and `max_values`.

    Returns
    -------
    dict
        `frequency` and `end`, and with `aggregate` the `start` of the first whole period. It is
        empty if the times share no grid.
    """
    is_aggregate = bool(fields.get("aggregate"))
    listed = list(times)
    distinct = list(dict.fromkeys(listed))
    if not listed:
        return {}
    try:
        is_regular = fields.get("aggregate") == "sum" and own_grid(read_times(distinct), None)
        fields["times"] = listed if is_aggregate and not is_regular else distinct
        draft = Draft(np.ones(len(fields["times"])), cast(SeriesFields, fields | {"gaps": "zero"}))
        dating.put_on_calendar(draft)
    except InputError:
        return {}
    if (calendar := draft.calendar) is None:
        return {}
    size = len(draft.values)
    if not is_aggregate:
        return {"frequency": calendar.frequency, "end": draft.when(size - 1)}
    after = calendar.starts(np.array([size]))
    style = "date" if after.wall[0] % DAY == 0 and calendar.step.length >= DAY else after.style
    end = Moments(style, after.wall - 1, after.offsets).text(0)
    return {"frequency": calendar.frequency, "start": draft.when(0), "end": end}
