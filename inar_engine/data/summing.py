"""The sum of several series, as one more series."""

import functools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.calendar import Calendar
from inar_engine.data.reading import closing
from inar_engine.data.reading.draft import Draft
from inar_engine.data.sample import LARGEST_COUNT, Sample
from inar_engine.errors import InputError
from inar_engine.warnings import Notice

_RAGGED = Notice(
    "series_assumption",
    "The series do not all cover the same times. In their sum, each counts as 0 before its first "
    "value and after its last. Undated series are aligned by their last values.",
)
_MISSING = Notice("values_adjusted", "The sum is missing wherever one of the series is.")
_COVARIATES = Notice("terms_dropped", "The sum has no covariates, as those of the series differ.")


def add_series(samples: Iterable[Sample], max_values: int | None = None) -> Sample:
    """The sum of one or more series, slot by slot. Sums of sums give the same.

    It keeps the covariates that are the same in all, and adds up exposures and capacities if all
    have them. A slot is closed in the sum if it is in every series.

    Raises
    ------
    InputError
        If the series are on different calendars, span more than `max_values` slots, or add up to
        more than the largest count.
    """
    total = functools.reduce(functools.partial(_add, max_values=max_values), map(_term, samples))
    draft = Draft(total.values, {}, calendar=total.calendar, warnings=list(total.warnings))
    written = closing.close_empty(draft)
    if np.isnan(total.values).any():
        draft.warnings.append(_MISSING)
    if (total.values > LARGEST_COUNT).any():
        raise InputError(f"The sum is over the largest count, {LARGEST_COUNT:,}.", "series")
    return total.with_summary_of(draft.values)._replace(
        calendar=draft.calendar, warnings=tuple(draft.warnings), written=written
    )


def _term(sample: Sample) -> Sample:
    """The series with zeros in its closed slots, and only the warnings of an earlier sum."""
    calendar, values = sample.calendar, sample.values
    if calendar and calendar.closure:
        values = np.where(calendar.closed(0, len(values)), 0, values)
        calendar = replace(calendar, closure=None) if calendar.closure.from_zeros else calendar
    kept = tuple(notice for notice in (_RAGGED, _COVARIATES) if notice in sample.warnings)
    return sample._replace(values=values, calendar=calendar, warnings=kept)


def _add(one: Sample, other: Sample, max_values: int | None) -> Sample:
    lag = _lag(one, other)
    if lag < 0:
        one, other, lag = other, one, -lag
    size = max(len(one.values), lag + len(other.values))
    Draft(one.values, {"max_values": max_values}).require_room(size, _frequency(one), "series")
    values = np.zeros(size)
    values[: len(one.values)] = one.values
    values[lag : lag + len(other.values)] += other.values

    is_aligned = lag == 0 and len(one.values) == len(other.values)
    ours, theirs = one.covariates or {}, other.covariates or {}
    is_shared = is_aligned and ours.keys() == theirs.keys()
    is_shared = is_shared and all(np.array_equal(ours[name], theirs[name]) for name in ours)
    notices = {*one.warnings, *other.warnings}
    notices |= set() if is_aligned else {_RAGGED}
    notices |= {_COVARIATES} if (ours or theirs) and not is_shared else set()
    return one._replace(
        values=values,
        covariates=one.covariates if is_shared else None,
        spare=one.spare if is_shared else None,
        exposure=_add_exposures(one.exposure, other.exposure) if is_aligned else None,
        capacity=one.capacity and other.capacity and one.capacity + other.capacity,
        periods=one.periods if one.periods == other.periods else (),
        calendar=one.calendar and other.calendar and _merged(one.calendar, other.calendar, lag),
        warnings=tuple(notice for notice in (_RAGGED, _COVARIATES) if notice in notices),
    )


def _frequency(sample: Sample) -> str:
    return sample.calendar.frequency if sample.calendar else "undated"


def _lag(one: Sample, other: Sample) -> int:
    """By how many slots the other series starts later."""
    if one.calendar is None and other.calendar is None:
        return len(one.values) - len(other.values)
    if one.calendar is None or other.calendar is None or _frequency(one) != _frequency(other):
        steps = f"{_frequency(one)} and {_frequency(other)}"
        raise InputError(f"Series that are {steps} cannot be added. Give one frequency.", "series")
    if one.calendar == other.calendar:
        return 0
    ends = np.array([0, max(len(other.values) - 1, 0)])
    first, last = other.calendar.labels(ends).texts()
    try:
        lag = one.calendar.slot_of(first)
        if one.calendar.slot_of(last) == lag + ends[1]:
            return lag
    except InputError:
        pass
    raise InputError(
        f"Series cannot be added if their times are out of step, as {first} is with "
        f"{one.calendar.times(0, 1)[0]} at frequency {_frequency(one)}.",
        "series",
    )


def _merged(one: Calendar, other: Calendar, lag: int) -> Calendar:
    """The first calendar, with the later changes of clock, and what else the two share."""
    if one == other:
        return one
    later = tuple(row for row in other.from_slot(-lag).clocks[1:] if row[0] > one.clocks[-1][0])
    return replace(
        one,
        clocks=one.clocks + (later if other.clocks[0][1:] == one.clocks[-1][1:] else ()),
        holiday_list=tuple(dict.fromkeys(one.holiday_list + other.holiday_list)),
        closure=one.closure if one.closure == other.closure else None,
    )


def _add_exposures(one: Floats | None, other: Floats | None) -> Floats | None:
    if one is None or other is None:
        return None
    return one[: len(other)] + other[: len(one)]
