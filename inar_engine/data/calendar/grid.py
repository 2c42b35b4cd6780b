"""Finds the regular grid behind a list of times, and the slot of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from inar_engine.data.calendar.frequency import DAY, HOUR, MINUTE, WEEK, Frequency
from inar_engine.data.calendar.slots import Calendar, month_of, start_of, within_month
from inar_engine.data.calendar.times import Integers, Moments, Style, as_texts, read_times
from inar_engine.data.faults import MAX_FAULTS, SeriesError
from inar_engine.errors import InputError

_SPANS: dict[Style, Frequency] = {
    "year": Frequency(months=12),
    "quarter": Frequency(months=3),
    "month": Frequency(months=1),
    "week": Frequency(seconds=WEEK),
}
# Steps of 2 and 3 days are a daily series with gaps; steps of 6, 7 and 8 are a slip of the pen.
_WIDEST_LEAST_STEP = 5


@dataclass(frozen=True, slots=True)
class Placement:
    calendar: Calendar
    order: Integers
    """Indices of the times, earliest first."""
    slots: Integers
    """Where each of those stands on the calendar."""


@dataclass(frozen=True, slots=True)
class _Grid:
    clock: Integers
    frequency: Frequency
    origin: int
    phase: int
    slots: Integers


class _OffGridError(Exception):
    def __init__(self, position: int, complaint: str) -> None:
        self.position, self.complaint = position, complaint


def calendar_from(start: object, frequency: Frequency | None) -> Calendar:
    """The calendar of a series, from its first time."""
    texts = as_texts([start])
    return _place(read_times(texts, "start"), texts, frequency).calendar


def place(times: Sequence[object], frequency: Frequency | None) -> Placement:
    """Put at least one time on a grid, of the given frequency or the widest that holds them."""
    return _place(read_times(times), times, frequency)


def _place(moments: Moments, times: Sequence[object], frequency: Frequency | None) -> Placement:
    order = np.argsort(moments.wall - moments.offsets, kind="stable")
    wall, offsets = moments.wall[order], moments.offsets[order]
    _refuse_duplicates(wall - offsets, order, times, moments.style)
    if frequency is None and len(times) == 1:
        frequency = _SPANS.get(moments.style)
        if frequency is None:
            message = "One time does not tell the frequency. Give it, such as P1D."
            raise InputError(message, "frequency")

    grids, errors = [], []
    for clock in _clocks(wall, offsets, moments.style):
        try:
            grid = _fit(clock, frequency or _infer(clock, moments.style))
        except _OffGridError as error:
            errors.append(error)
            continue
        # A clock may jump against UTC only by a small part of a step.
        if grid.frequency.months or grid.frequency.seconds > 2 * np.ptp(clock - wall + offsets):
            grids.append(grid)
    if not grids:
        index = order[errors[0].position]
        raise InputError(f"{times[index]} {errors[0].complaint}", "times", int(index))

    grid = min(grids, key=lambda grid: int(grid.slots[-1]))
    clocks = np.column_stack([grid.slots, wall - grid.clock, offsets])
    changes = np.append(True, (clocks[1:, 1:] != clocks[:-1, 1:]).any(axis=1))
    style = _style_for(moments.style, grid.frequency)
    rows = tuple(map(tuple, clocks[changes].tolist()))
    calendar = Calendar(style, str(grid.frequency), grid.origin, grid.phase, rows)
    return Placement(calendar, order, grid.slots)


def _refuse_duplicates(
    instants: Integers, order: Integers, times: Sequence[object], style: Style
) -> None:
    advice = "Give each time once"
    if style == "local":
        advice += ", with offsets such as +01:00 if the clocks went back"
    faults = [
        InputError(
            f"{times[order[position + 1]]} is a duplicate of the time at index "
            f"{order[position]}. {advice}.",
            "times",
            int(order[position + 1]),
        )
        for position in np.flatnonzero(np.diff(instants) == 0)[:MAX_FAULTS]
    ]
    if faults:
        raise SeriesError(*faults)


def _clocks(wall: Integers, offsets: Integers, style: Style) -> Iterator[Integers]:
    """The clocks on which the times may be regular. Hours are in UTC, and days on the wall."""
    steps = np.diff(wall)
    if (steps > 2 * np.ptp(offsets)).all():
        yield wall
    if (offsets != offsets[0]).any():
        yield wall - offsets
    elif style == "zoned" and (steps >= DAY - HOUR).all():
        # Local midnights written in UTC move by an hour twice a year.
        shift = (wall - wall[0] + DAY // 2) % DAY - DAY // 2
        if np.ptp(shift) == HOUR and not (shift % HOUR).any():
            yield wall - shift


def _monthly_phase(clock: Integers) -> int:
    """How far into its month a time stands. Month ends all count as the 31st."""
    month = month_of(clock)
    phases = clock - start_of(month)
    at_end = month_of(clock + DAY) > month
    if at_end.all():
        return 30 * DAY + _commonest(phases % DAY)
    return _commonest(phases[~at_end])


def _commonest(values: Integers) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _infer(clock: Integers, style: Style) -> Frequency:
    steps = np.diff(clock)
    monthly = (
        style != "week"
        and steps.min() >= 28 * DAY
        and np.array_equal(clock, within_month(month_of(clock), _monthly_phase(clock)))
    )
    if monthly:
        steps = np.diff(month_of(clock))

    def frequency(step: int) -> Frequency:
        return Frequency(months=step) if monthly else Frequency(seconds=step)

    step = int(np.gcd.reduce(steps))
    whole_minutes = monthly or step % MINUTE == 0
    if whole_minutes and steps.min() <= _WIDEST_LEAST_STEP * step:
        return frequency(step)
    if not whole_minutes:
        position = int(np.flatnonzero(steps % MINUTE)[0]) + 1
        raise _OffGridError(position, "is not a whole number of minutes after the time before it.")
    usual = _commonest(steps)
    if not monthly and 28 * DAY < usual <= 31 * DAY:
        return Frequency(months=1)  # The fit names the time that strays.
    position = int(np.flatnonzero(steps % usual)[0])
    raise _OffGridError(
        position + 1,
        f"comes {frequency(int(steps[position]))} after the time before it, where the usual step "
        f"is {frequency(usual)}. Correct it, or give the frequency {frequency(step)} to have the "
        "times between read as skipped.",
    )


def _fit(clock: Integers, frequency: Frequency) -> _Grid:
    ticks, step, phase = clock, frequency.seconds, 0
    off = np.zeros(len(clock), bool)
    if frequency.months:
        ticks, step, phase = month_of(clock), frequency.months, _monthly_phase(clock)
        off = clock != within_month(ticks, phase)
    slots, rest = np.divmod(ticks - ticks[0], step)
    if off.any() or rest.any():
        position = int(np.flatnonzero(off | (rest != _commonest(rest)))[0])
        raise _OffGridError(position, f"is out of step with the others at frequency {frequency}.")
    return _Grid(clock, frequency, int(ticks[0]), phase, slots)


def _style_for(given: Style, frequency: Frequency) -> Style:
    """The given style, unless it is too coarse to tell the slots apart."""
    span = _SPANS.get(given)
    if span and span.months and frequency.months:
        return given if frequency.months % span.months == 0 else "month"
    if given == "zoned" or (
        given == "week" and not frequency.months and frequency.seconds % WEEK == 0
    ):
        return given
    return "local" if given == "local" or frequency.seconds % DAY else "date"
