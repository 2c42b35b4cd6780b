"""The one reader of a series, for the library and the service alike."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from inar_engine.data.calendar import Calendar, Frequency
from inar_engine.data.calendar.grid import calendar_from, place
from inar_engine.data.calendar.times import as_texts, index_of
from inar_engine.data.reading.fields import SeriesFields
from inar_engine.data.sample import Sample, Series, inspect, read, with_covariates
from inar_engine.errors import InputError
from inar_engine.kernel.counting import summarise
from inar_engine.warnings import Notice

_MOST_VALUES = 50_000_000


def read_series(values: Series, **fields: Unpack[SeriesFields]) -> Sample:
    """Put counts in time order, with one for each slot of their calendar.

    Parameters
    ----------
    values
        A list, array or pandas Series of counts, in which None or NaN is a missing value, or a
        Sample. A pandas time index gives the times.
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
    if not isinstance(values, Sample) and not fields and index_of(values) is None:
        return read(values)
    sample = inspect_series(values, **fields)
    # The compiled summary, so that every way of giving a series leads to the very same numbers.
    return Sample(sample.values, *summarise(sample.values), *sample[6:])


def inspect_series(values: Series, **fields: Unpack[SeriesFields]) -> Sample:
    """Like `read_series`, without compiled code."""
    if unknown := fields.keys() - SeriesFields.__annotations__.keys():
        raise TypeError(f"a series has no field {min(unknown)!r}")
    sample = with_covariates(inspect(values), fields.get("covariates"))
    if (exposure := fields.get("exposure")) is not None:
        sample = sample._replace(exposure=np.asarray(exposure, float))
    if (capacity := fields.get("capacity")) is not None:
        sample = sample._replace(capacity=capacity)
    times, start = fields.get("times"), fields.get("start")
    if times is not None and start is not None:
        raise InputError("Give either times or a start, not both.", "start")
    if times is None and start is None:
        times = index_of(values)
    text = fields.get("frequency")
    frequency = Frequency.parse(text) if text else None
    if times is not None and len(times) != len(sample.values):
        message = f"There are {len(times):,} times for {len(sample.values):,} values."
        raise InputError(message, "times")
    if times is not None and len(times):
        sample = _arrange(sample, as_texts(times), frequency, fields)
    elif start is not None:
        sample = sample._replace(calendar=calendar_from(start, frequency))

    periods = fields.get("periods")
    listed = tuple(periods) if isinstance(periods, Iterable) else (periods,) if periods else ()
    step = sample.calendar.step if sample.calendar else frequency
    if listed or (step and not sample.periods):
        sample = sample._replace(periods=listed or tuple(step.periods()))
    return sample


def _arrange(
    sample: Sample, times: list[Any], frequency: Frequency | None, fields: SeriesFields
) -> Sample:
    placement = place(times, frequency)
    calendar: Calendar = placement.calendar
    order, slots, zeros = placement.order, placement.slots, fields.get("gaps") == "zero"
    size, step, limit = int(slots[-1]) + 1, calendar.frequency, fields.get("max_values")
    if size > (limit := limit or _MOST_VALUES):
        raise InputError(
            f"With the skipped times at frequency {step}, the values number {size:,}, over the "
            f"limit of {limit:,} (max_values).",
            "times",
        )
    warnings = []
    if (np.diff(order) < 0).any():
        warnings.append(Notice("times_reordered", "The values were put in time order."))
    if skipped := size - len(slots):
        first = int(np.flatnonzero(np.diff(slots) > 1)[0]) + 1
        gap = (
            f"At frequency {step}, {skipped:,} of {size:,} times are skipped, "
            f"first {calendar.times(first, first + 1)[0]}."
        )
        if sample.covariates:
            advice = "With covariates, give every time; its value may be null."
            raise InputError(f"{gap} {advice}", "times")
        if not zeros:
            advice = 'They are read as missing; "gaps": "zero" reads them as zeros.'
            warnings.append(Notice("gaps_filled", f"{gap} {advice}"))
    values = np.full(size, 0 if zeros else np.nan, dtype=float)
    values[slots] = sample.values[order]
    covariates = {
        name: np.array(column)[order].tolist() + list(column[size:])
        for name, column in (sample.covariates or {}).items()
    }
    return inspect(values)._replace(
        covariates=covariates or None,
        exposure=sample.exposure,
        capacity=sample.capacity,
        calendar=calendar,
        warnings=tuple(warnings),
    )
