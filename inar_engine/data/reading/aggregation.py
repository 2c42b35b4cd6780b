"""The stage that adds up events, or finer periods, to the periods of a frequency."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.calendar import Calendar, Frequency, closures, zones
from inar_engine.data.calendar.frequency import DAY, HOUR, MONDAY, WEEK
from inar_engine.data.calendar.grids import Even, Grid, Monthly, containing
from inar_engine.data.calendar.moments import SPANS, Moments, Style, month_of, start_of
from inar_engine.data.calendar.placement import place
from inar_engine.data.calendar.times import read_time
from inar_engine.data.faults import SeriesError
from inar_engine.data.reading.coverage import Coverage, cover_events, cover_finer_periods
from inar_engine.data.reading.draft import EXPOSURE, Draft
from inar_engine.errors import InputError

# Records are finer periods, rather than events, if they fill this much of a grid of their own.
_NEARLY_FULL = 0.9


class Periods(NamedTuple):
    """The calendar to which records are added up."""

    calendar: Calendar
    slots: Ints
    """Of each record."""
    first: int | None
    """The slot of `start`, if that is given."""
    end: Moments | None


def aggregate(
    draft: Draft, moments: Moments, frequency: Frequency | None, timezone: str | None
) -> None:
    """Replace the rows by one value for each whole period."""
    if frequency is None:
        fault = InputError(
            "With aggregate, give the frequency to add up to, such as P1D.", "frequency"
        )
        raise SeriesError(fault, choices={"frequency": ["P1D", "P1W", "P1M", "PT1H"]})
    if frequency.length < moments.span.length:
        message = f"Times such as {moments.text(0)} are too coarse for frequency {frequency}."
        raise InputError(message, "frequency")
    finer = None if draft.fields.get("aggregate") == "count" else own_grid(moments, timezone)
    moments = zones.in_zone(moments, timezone)
    periods = _periods(draft, moments, frequency, timezone)
    if finer and finer[0].step.length <= frequency.length:
        coverage = cover_finer_periods(draft, periods.calendar, periods.first, periods.end, *finer)
    else:
        coverage = cover_events(draft, periods.calendar, periods.first, periods.end, moments)
    _add_up(draft, periods, coverage, _amounts(draft, moments))


def own_grid(moments: Moments, timezone: str | None) -> tuple[Calendar, Ints] | None:
    """The records' own calendar and their slots on it, if they are regular."""
    try:
        placement = place(moments, None, timezone)
    except InputError:
        return None
    size = int(placement.slots[-1]) + 1
    if size > 10 * len(moments):
        return None
    has_row = np.zeros(size, bool)
    has_row[placement.slots] = True
    closure = closures.from_absent_rows(placement.calendar, has_row)
    calendar = closures.with_closure(placement.calendar, closure)
    is_regular = has_row[~calendar.closed(0, size)].mean() >= _NEARLY_FULL
    return (calendar, placement.slots) if is_regular else None


def _periods(draft: Draft, moments: Moments, frequency: Frequency, timezone: str | None) -> Periods:
    start, end = (_bound(draft, name, moments, timezone) for name in ("start", "end"))
    parts = [moments, *filter(None, [start])]
    wall = np.concatenate([part.wall for part in parts])
    offsets = np.concatenate([part.offsets for part in parts])
    grid = _grid(frequency, int(moments.wall.min()), start)
    labels = grid.labels(containing(grid, wall))
    # An hour may stand twice, so it keeps its offset. Longer periods follow the local clock.
    style: Style = moments.style
    if style != "zoned" or HOUR % (frequency.seconds or DAY):
        style = moments.style if moments.style in SPANS and not start else "date"
        style = "local" if (labels % DAY).any() else style
        style = "date" if style == "week" and frequency.months else style
        offsets = np.zeros_like(offsets)
        timezone = timezone if 2 * HOUR < frequency.length < DAY else None
    _, rows, label_of = np.unique(labels - offsets, return_index=True, return_inverse=True)
    placement = place(Moments(style, labels[rows], offsets[rows]), frequency, timezone)
    slots = placement.calendar.containing(Moments(style, labels[rows], offsets[rows]))[label_of]
    return Periods(
        placement.calendar, slots[: len(moments)], int(slots[-1]) if start else None, end
    )


def _bound(draft: Draft, name: str, moments: Moments, timezone: str | None) -> Moments | None:
    """`start` or `end`, on the clock of the records."""
    if (given := draft.fields.get(name)) is None:
        return None
    bound = read_time(given, name)
    if bound.style != "zoned" and moments.style == "zoned":
        nearest = np.abs(moments.wall - bound.wall).argmin()
        offsets = (
            zones.offsets_on_wall(bound.wall, timezone) if timezone else moments.offsets[[nearest]]
        )
        return replace(bound, offsets=offsets)
    return zones.in_zone(bound, timezone)


def _grid(frequency: Frequency, earliest: int, start: Moments | None) -> Grid:
    """Periods from `start`, or else weeks from Monday and quarters and years from January."""
    if frequency.parts > 1:
        days = {2: (0, 15), 3: (0, 10, 20), 4: (0, 7, 14, 21)}[frequency.parts]
        return Monthly(0, 1, tuple(day * DAY for day in days))
    if frequency.months and start:
        month = month_of(start.wall)
        phase = int((start.wall - start_of(month))[0])
        if phase >= 27 * DAY:
            raise InputError("Months to add up to must start by their 27th day.", "start")
        return Monthly(int(month[0]), frequency.months, (phase,))
    if frequency.months:
        return Monthly(0, frequency.months, (0,))
    if start:
        return Even(int(start.wall[0]), frequency.seconds)
    unit = WEEK if frequency.seconds % WEEK == 0 else DAY
    return Even(earliest - (earliest - MONDAY) % unit, frequency.seconds)


def _amounts(draft: Draft, moments: Moments) -> Floats:
    """What each record adds to its period."""
    if draft.fields.get("aggregate") == "count":
        return np.where(np.nan_to_num(draft.values) != 0, 1.0, 0.0)
    if not draft.fields.get("cumulative"):
        return draft.values
    order = np.argsort(moments.instants, kind="stable")
    amounts: Floats = np.empty(len(order))
    amounts[order] = np.diff(draft.values[order], prepend=math.nan)
    return amounts


def _add_up(draft: Draft, periods: Periods, coverage: Coverage, amounts: Floats) -> None:
    n_rows, size = len(amounts), coverage.stop - coverage.first
    kept: Bools = (periods.slots >= coverage.first) & (periods.slots < coverage.stop)
    slots = periods.slots[kept] - coverage.first
    draft.calendar = periods.calendar.from_slot(coverage.first)
    draft.values = np.bincount(slots, amounts[kept], size).astype(float)
    if len(unknown := np.flatnonzero(np.isnan(draft.values))):
        draft.warn(
            "values_adjusted",
            f"{len(unknown):,} of {size:,} periods hold a missing value, so their sums are "
            f"missing, first {draft.when(int(unknown[0]))}.",
        )
    if negatives := np.count_nonzero(amounts[kept] < 0):
        draft.warn(
            "values_adjusted", f"{negatives:,} negative values were netted in their periods."
        )
    draft.values[coverage.incomplete - coverage.first] = math.nan
    for name, column in draft.columns.items():
        known = ~np.isnan(past := column[:n_rows][kept])
        counts = np.bincount(slots[known], minlength=size)
        totals = np.where(counts > 0, np.bincount(slots[known], past[known], size), math.nan)
        past = totals if name == EXPOSURE else totals / np.maximum(counts, 1)
        draft.columns[name] = np.append(past, column[n_rows:])
