"""The stage that gives each value its slot on a calendar, and the series its end."""

import functools
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar import Frequency, slips, zones
from inar_engine.data.calendar.holidays import read_holidays
from inar_engine.data.calendar.moments import Moments
from inar_engine.data.calendar.placement import place
from inar_engine.data.calendar.times import LONGEST_KEPT, read_time, read_times
from inar_engine.data.faults import SeriesError
from inar_engine.data.reading.aggregation import aggregate
from inar_engine.data.reading.draft import Draft
from inar_engine.data.reading.fields import SeriesFields
from inar_engine.errors import InputError

# With fewer values than this after a change of step, leaving out the rest leaves too little.
_LEAST_AFTER_CHANGE = 10


def frequency_of(fields: SeriesFields) -> Frequency | None:
    text = fields.get("frequency")
    return None if text is None else Frequency.parse(text)


def put_on_calendar(draft: Draft) -> None:
    """Read `times` or `start`, with `frequency`, `timezone`, `aggregate`, `end` and `holidays`."""
    fields = draft.fields
    times, start, timezone = fields.get("times"), fields.get("start"), fields.get("timezone")
    if times is not None and start is not None and not fields.get("aggregate"):
        raise InputError("Give either times or a start, not both.", "start")
    if times is not None and len(times) != len(draft.values):
        raise InputError(
            f"There are {len(times):,} times for {len(draft.values):,} values.", "times"
        )
    if timezone is not None:
        zones.zone_named(timezone)
    if times is None and start is None:
        for name in ("end", "timezone", "holidays", "aggregate"):
            if fields.get(name) is not None:
                raise InputError(f"With {name}, a series needs times or a start.", name)
        return
    if times is not None and len(times) == 0:
        return
    timezone = timezone or zones.zone_of([start] if times is None else times)
    if fields.get("aggregate"):
        if times is None:
            raise InputError("With aggregate, give the time of each value in times.", "times")
        aggregate(draft, read_times(times), frequency_of(fields), timezone)
    else:
        if times is None:
            first = _kept_start(start) if isinstance(start, str) else read_time(start, "start")
            draft.calendar = place(first, frequency_of(fields), timezone).calendar
        else:
            _place_rows(draft, read_times(times), timezone)
        if fields.get("end") is not None:
            _run_to_end(draft, read_time(fields.get("end"), "end"))
    if draft.calendar and (holidays := fields.get("holidays")) is not None:
        draft.calendar = replace(draft.calendar, holiday_list=read_holidays(holidays))


@functools.lru_cache(maxsize=32)
def _kept_start(start: str) -> Moments:
    return read_time(start, "start")


def _slips(moments: Moments) -> tuple[Moments, str | None, slips.StepChange | None]:
    """The times with their years mended, what to say of that, and any change of step."""
    if slips.is_steady(moments):
        return moments, None, None
    if correction := slips.corrected_years(moments):
        moments = read_times(correction.times)
    remark = correction.message if correction else slips.doubtful_year(moments)
    return moments, remark, slips.step_change(np.sort(moments.instants))


_kept_slips = functools.lru_cache(maxsize=32)(_slips)


def _place_rows(draft: Draft, moments: Moments, timezone: str | None) -> None:
    moments, remark, change = (_kept_slips if len(moments) <= LONGEST_KEPT else _slips)(moments)
    if remark:
        draft.warn("series_assumption", remark)
    frequency = frequency_of(draft.fields)
    if change and (kept := _after_change(draft, moments, change, frequency)) is not None:
        draft.rearrange(kept)
        moments = moments.take(kept)
    try:
        placement = place(moments, frequency, timezone)
    except SeriesError as error:
        if draft.rows is None:
            raise
        faults = (draft.fault(str(each), int(each.path[1]), "times") for each in error.faults)
        raise SeriesError(*faults, choices=error.choices) from None
    draft.calendar, order = placement.calendar, placement.order
    size = int(placement.slots[-1]) + 1
    draft.require_room(size, draft.calendar.frequency)
    if placement.is_reordered:
        draft.warn("times_reordered", "The values were put in time order.")
    draft.warnings += placement.warnings
    if placement.is_reordered or not size == len(order) == len(moments):
        rows = np.full(size, -1)
        rows[placement.slots] = order
        draft.rearrange(rows)


def _after_change(
    draft: Draft, moments: Moments, change: slips.StepChange, frequency: Frequency | None
) -> Ints | None:
    """The rows to keep, if the earlier ones count periods of another length."""
    order = np.argsort(moments.instants, kind="stable")
    early, late = order[: change.row], order[change.row :]
    fine, coarse = sorted((change.before, change.after), key=lambda step: step.length)
    what = f"The step changes from {change.before} to {change.after} at {moments.text(late[0])}."
    remedy = f"aggregate=sum with frequency={coarse} adds them all up to one step"
    if frequency or not _grows_with_step(draft, early, late, change):
        reading = "The longer steps were read as skipped times. If their values are totals"
        draft.warn("series_assumption", f"{what} {reading}, {remedy}.")
        return None
    if len(late) < _LEAST_AFTER_CHANGE:
        fault = InputError(
            f"{what} Leave out the values on one side, or {remedy}.", "times", late[0]
        )
        raise SeriesError(fault, choices={"aggregate": ["sum"], "frequency": [str(coarse)]})
    draft.warn(
        "series_assumption",
        f"{what} The {len(early):,} values before were left out. {remedy}, and frequency={fine} "
        "reads the longer steps as skipped times.",
    )
    return late


def _grows_with_step(draft: Draft, early: Ints, late: Ints, change: slips.StepChange) -> bool:
    """Whether the two levels are nearer to the ratio of their steps than to each other."""
    seen = [part[~np.isnan(part)] for part in (draft.values[early], draft.values[late])]
    if draft.fields.get("cumulative") or not all(part.sum() > 0 for part in seen):
        return False
    steps = change.before.length / change.after.length
    return bool(np.log(seen[0].mean() / seen[1].mean()) / np.log(steps) > 0.5)


def _run_to_end(draft: Draft, end: Moments) -> None:
    calendar, size = draft.calendar, len(draft.values)
    assert calendar
    is_label = end.span.length <= calendar.step.length
    stop = int(calendar.containing(end if is_label else end.last_seconds())[0]) + 1
    if stop <= 0:
        raise InputError(
            f"The end, {end.text(0)}, is before the first time, {draft.when(0)}.", "end"
        )
    draft.require_room(stop, calendar.frequency, "end")
    if stop > size:
        draft.rearrange(np.append(np.arange(size), np.full(stop - size, -1)))
    elif stop < size:
        if left_out := np.count_nonzero(~np.isnan(draft.values[stop:]) & draft.has_row[stop:]):
            message = f"The {left_out:,} values after the end, {end.text(0)}, were left out."
            draft.warn("values_adjusted", message)
        draft.values = draft.values[:stop]
        draft.rows = None if draft.rows is None else draft.rows[:stop]
