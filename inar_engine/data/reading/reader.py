"""The one reader of a series, for the library and the service alike."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from inar_engine.data import effects
from inar_engine.data.calendar.times import index_of
from inar_engine.data.reading import closing, columns, counts, dating
from inar_engine.data.reading.draft import EXPOSURE, Draft
from inar_engine.data.reading.fields import SeriesFields, check_fields
from inar_engine.data.sample import LARGEST_COUNT, Sample, Series, as_floats, summary
from inar_engine.kernel.counting import summarise

_SETTING = ("covariates", "exposure", "capacity", "periods")


def read_series(values: Series | None, **fields: Unpack[SeriesFields]) -> Sample:
    """Put counts in time order, with one for each slot of their calendar.

    Parameters
    ----------
    values
        A list, array or pandas Series of counts, in which None or NaN is a missing value, or a
        Sample. A pandas time index gives the times. With `aggregate="count"` it may be None.
    **fields
        The fields of a series, as in `SeriesFields`.

    Returns
    -------
    Sample
        Its `warnings` say what was assumed.

    Raises
    ------
    InputError
        If the series cannot be read. The path leads to the culprit.
    """
    if not (fields or isinstance(values, Sample) or index_of(values) is not None):
        floats = as_floats(values)
        sample = Sample(floats, *summarise(floats))
        return counts.doubt_running_total(sample) if sample.n >= 0 else inspect_series(floats)
    sample = inspect_series(values, **fields)
    # The compiled summary, so that every way of giving a series leads to the very same numbers.
    return Sample._make((sample.values, *summarise(sample.values), *sample[6:]))


def inspect_series(values: Series | None, **fields: Unpack[SeriesFields]) -> Sample:
    """Like `read_series`, without compiled code."""
    check_fields(fields)
    if isinstance(values, Sample):
        return _amended(values, fields)
    if fields.get("times") is None and (fields.get("start") is None or fields.get("aggregate")):
        fields["times"] = index_of(values)
    if (times := fields.get("times")) is not None and not hasattr(times, "__len__"):
        fields["times"] = times = list(times)
    if values is None and times is not None and fields.get("aggregate") == "count":
        values = np.ones(len(times))
    draft = Draft(as_floats(values), fields)
    if fields.get("aggregate") != "count":
        counts.require_whole(draft.values)

    columns.read_columns(draft)
    dating.put_on_calendar(draft)
    closing.close_absent(draft)
    counts.take_differences(draft)
    counts.settle_negatives(draft)
    capacity = counts.checked_capacity(draft)
    written = closing.close_empty(draft)

    figures = summary(draft.values)
    if figures[1] > LARGEST_COUNT:
        message = f"{figures[1]:g} is not a count: a whole number from 0 to {LARGEST_COUNT:,}"
        raise draft.fault(message, int(np.nanargmax(draft.values)))
    sample = Sample(
        draft.values,
        *figures,
        **_setting(draft),
        capacity=capacity,
        periods=_periods(draft),
        calendar=draft.calendar,
        warnings=tuple(draft.warnings),
        written=written,
    )
    is_settled = fields.get("cumulative") is not None or fields.get("aggregate")
    return sample if is_settled else counts.doubt_running_total(sample)


def _setting(draft: Draft) -> dict[str, Any]:
    """The Sample's covariates and exposure."""
    if not draft.columns:
        return {}
    columns.fill_columns(draft)
    exposure, covariates, spare = draft.columns.pop(EXPOSURE, None), draft.columns, None
    if draft.levels:
        observed = ~np.isnan(draft.values)
        covariates, spare = effects.against_baselines(covariates, draft.levels, observed)
        draft.warnings += spare.notices.values()
    return {"covariates": covariates or None, "exposure": exposure, "spare": spare}


def _periods(draft: Draft) -> tuple[float, ...]:
    given = draft.fields.get("periods")
    if given is not None and (listed := tuple(given) if isinstance(given, Iterable) else (given,)):
        return listed
    if draft.calendar:
        return draft.calendar.periods
    frequency = dating.frequency_of(draft.fields)
    return tuple(frequency.periods()) if frequency else ()


def _amended(sample: Sample, fields: SeriesFields) -> Sample:
    """A Sample is read already. It can be given other covariates, exposure, capacity or periods."""
    given = [name for name, value in fields.items() if value is not None]
    if others := [name for name in given if name not in _SETTING]:
        raise TypeError(f"a series that has been read takes no {others[0]!r}")
    if not given:
        return sample
    fresh = inspect_series(sample.values, **fields | {"cumulative": False})
    changes = {name: getattr(fresh, name) for name in given}
    changes["periods"] = fresh.periods or sample.periods
    if "covariates" in given:
        changes["spare"] = fresh.spare
    return sample._replace(**changes, warnings=sample.warnings + fresh.warnings)
