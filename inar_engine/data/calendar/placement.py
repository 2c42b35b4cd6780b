"""Puts times in order on a calendar, and says what was assumed."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar import zones
from inar_engine.data.calendar.frequency import DAY, HOUR, MINUTE, WEEK, Frequency
from inar_engine.data.calendar.grids import Even, Monthly, Retail
from inar_engine.data.calendar.inference import Match, OffGridError, match_grid
from inar_engine.data.calendar.moments import SPANS, Moments, Style, month_of
from inar_engine.data.calendar.slots import Calendar
from inar_engine.data.calendar.times import LONGEST_KEPT
from inar_engine.data.faults import MAX_FAULTS, SeriesError
from inar_engine.errors import InputError
from inar_engine.warnings import Notice

# Clocks change in the small hours.
_LATEST_CHANGE = 4 * HOUR


@dataclass(frozen=True, slots=True)
class Placement:
    calendar: Calendar
    order: Ints
    """Indices of the times, earliest first."""
    slots: Ints
    """Where each of those stands on the calendar."""
    warnings: tuple[Notice, ...]
    is_reordered: bool


def place(moments: Moments, frequency: Frequency | None, timezone: str | None) -> Placement:
    """Put at least one time on a grid, of the given frequency or the widest that holds them.

    Raises
    ------
    InputError
        At the index of a time that is a duplicate or out of step.
    """
    placer = _kept_placement if len(moments) <= LONGEST_KEPT else _place
    return placer(moments, frequency, timezone)


def _place(moments: Moments, frequency: Frequency | None, timezone: str | None) -> Placement:
    if timezone is None and (calendar := _evenly_spaced(moments, frequency)):
        return Placement(calendar, np.arange(len(moments)), np.arange(len(moments)), (), False)
    if timezone and frequency and frequency.seconds % DAY and moments.style != "zoned":
        moments = Moments("local", moments.wall, moments.offsets)
    moments = zones.in_zone(moments, timezone)
    timezone = timezone if moments.style == "zoned" else None
    order = np.argsort(moments.instants, kind="stable")
    order, warnings = _without_lost_hour(moments, order, timezone)
    moments, is_reordered = moments.take(order), bool((np.diff(order) < 0).any())
    _refuse_duplicates(moments, order)
    if frequency is None and len(moments) == 1:
        frequency = SPANS.get(moments.style)
        if frequency is None:
            message = "One time does not tell the frequency. Give it, such as P1D."
            raise InputError(message, "frequency")

    clock, match = _best_match(moments, order, frequency, timezone)
    if match.n_strays > len(moments) / 5 and (periods := _by_period(moments, match)):
        calendar, slots = periods
        message = (
            f"The times vary within their periods, so each stands for its whole period of "
            f"{calendar.frequency}: {moments.text(0)} for {calendar.times(0, 1)[0]}."
        )
        warnings.append(Notice("times_adjusted", message))
        return Placement(calendar, order, slots, tuple(warnings), is_reordered)
    calendar = _calendar(moments, clock, match, timezone)
    warnings += _remarks(moments, match, calendar)
    return Placement(calendar, order, match.slots, tuple(warnings), is_reordered)


_kept_placement = functools.lru_cache(maxsize=32)(_place)


def _evenly_spaced(moments: Moments, frequency: Frequency | None) -> Calendar | None:
    """A short cut for the commonest times: in order, on one clock, with no gap."""
    wall, offset = moments.wall, int(moments.offsets[0])
    if frequency is None and len(wall) > 1:
        frequency = Frequency(seconds=int(wall[1] - wall[0]))
    if frequency is None or not 0 < frequency.seconds < 4 * WEEK or frequency.seconds % MINUTE:
        return None
    if (wall[1:] - wall[:-1] != frequency.seconds).any() or (moments.offsets != offset).any():
        return None
    grid = Even(int(wall[0]), frequency.seconds)
    return Calendar(_style_for(moments.style, frequency), grid, ((0, 0, offset),))


def _without_lost_hour(
    moments: Moments, order: Ints, timezone: str | None
) -> tuple[Ints, list[Notice]]:
    """Leave out rows in the hour that the clocks skip, if the next hour has rows of its own."""
    instants = moments.instants[order]
    same = np.diff(instants) == 0
    if timezone is None or not same.any():
        return order, []
    lost = zones.offsets_at(instants, timezone) != moments.offsets[order]
    lost &= np.append(same, False) | np.append(False, same)
    if not lost.any():
        return order, []
    message = (
        f"{moments.text(int(order[lost][0]))[:19]} does not exist in {timezone}, as the clocks "
        f"went forward. Such rows ({lost.sum():,}) were left out. If the times ignore summer time, "
        "write them with their offset."
    )
    return order[~lost], [Notice("series_assumption", message)]


def _refuse_duplicates(moments: Moments, order: Ints) -> None:
    repeats = np.flatnonzero(np.diff(moments.instants) == 0) + 1
    if len(repeats) == 0:
        return
    advice = "Give each time once, or add up records with aggregate=count or aggregate=sum"
    choices = {"aggregate": ["count", "sum"]}
    if moments.style == "local" and ((moments.wall[repeats] + HOUR) % DAY <= _LATEST_CHANGE).all():
        advice = "If the clocks went back, give timezone, or offsets such as +01:00"
        choices = {"timezone": []}
    faults = [
        InputError(
            f"{moments.text(row)} is a duplicate of the time at index {order[row - 1]}. {advice}.",
            "times",
            int(order[row]),
        )
        for row in repeats[:MAX_FAULTS].tolist()
    ]
    raise SeriesError(*faults, choices=choices)


def _best_match(
    moments: Moments, order: Ints, frequency: Frequency | None, timezone: str | None
) -> tuple[Ints, Match]:
    matches, errors = [], []
    for clock in _clocks(moments, timezone):
        try:
            match = match_grid(clock, frequency, weeks=moments.style == "week")
        except OffGridError as error:
            errors.append(error)
            continue
        # A clock may jump against UTC only by a small part of a step.
        if match.grid.step.length > 2 * np.ptp(clock - moments.instants):
            matches.append((clock, match))
    if not matches:
        stray = errors[0]
        message = f"{moments.text(stray.position)} {stray.complaint}"
        choices = {"frequency": [str(stray.frequency)]} if stray.frequency else {}
        raise SeriesError(InputError(message, "times", int(order[stray.position])), choices=choices)
    return min(matches, key=lambda pair: (pair[1].slots[-1], pair[1].n_strays))


def _clocks(moments: Moments, timezone: str | None) -> Iterator[Ints]:
    """The clocks on which the times may be regular. Hours are in UTC, and days on the wall."""
    wall, offsets = moments.wall, moments.offsets
    steps = np.diff(wall)
    if (steps > 2 * np.ptp(offsets)).all():
        yield wall
    if (offsets != offsets[0]).any():
        yield wall - offsets
    elif moments.style == "zoned" and not timezone and (steps >= DAY - HOUR).all():
        # Local midnights written in UTC move by an hour twice a year.
        shift = (wall - wall[0] + DAY // 2) % DAY - DAY // 2
        if np.ptp(shift) == HOUR and not (shift % HOUR).any():
            yield wall - shift


def _calendar(moments: Moments, clock: Ints, match: Match, timezone: str | None) -> Calendar:
    grid = match.grid
    style = _style_for(moments.style, grid.step)
    if timezone is None:
        clocks = np.column_stack([match.slots, moments.wall - clock, moments.offsets])
        changes = np.append(True, (clocks[1:, 1:] != clocks[:-1, 1:]).any(axis=1))
        return Calendar(style, grid, tuple(map(tuple, clocks[changes].tolist())))
    on_wall = np.array_equal(clock, moments.wall) and grid.step.length > 2 * HOUR
    if not on_wall and isinstance(grid, Even):
        grid = Even(grid.origin - int(clock[0] - moments.instants[0]), grid.seconds)
    return Calendar(style, grid, timezone=timezone, in_utc=not on_wall)


def _style_for(given: Style, frequency: Frequency) -> Style:
    """The given style, unless it is too coarse to tell the slots apart."""
    span = SPANS.get(given)
    if span and span.months and frequency.months and frequency.parts == 1:
        return given if frequency.months % span.months == 0 else "month"
    if given == "zoned" or (
        given == "week" and not frequency.months and frequency.seconds % WEEK == 0
    ):
        return given
    return "local" if given == "local" or frequency.seconds % DAY else "date"


def _by_period(moments: Moments, match: Match) -> tuple[Calendar, Ints] | None:
    """The calendar of days or months, if each time is alone in its own."""
    step = match.grid.step
    if step.months and step.parts == 1:
        months = month_of(moments.wall)
        slots, rest = np.divmod(months - months[0], step.months)
        calendar = Calendar("date", Monthly(int(months[0]), step.months, (0,)))
    elif step.seconds and step.seconds % DAY == 0:
        days = moments.wall // DAY
        slots, rest = np.divmod(days - days[0], step.seconds // DAY)
        calendar = Calendar("date", Even(int(days[0]) * DAY, step.seconds))
    else:
        return None
    return (calendar, slots) if np.diff(slots).all() and not rest.any() else None


def _remarks(moments: Moments, match: Match, calendar: Calendar) -> Iterator[Notice]:
    if isinstance(grid := match.grid, Retail):
        cycle = "-".join(map(str, grid.weeks))
        message = f"The times were read as periods of {cycle} weeks. No 53rd week is forecast."
        yield Notice("times_adjusted", message)
    if match.n_strays:
        row = int(np.abs(match.errors).argmax())
        slot = int(match.slots[row])
        message = (
            f"{match.n_strays:,} of {len(moments):,} times are out of step at frequency "
            f"{calendar.frequency}, and were moved to the nearest slot: the farthest, "
            f"{moments.text(row)}, to {calendar.times(slot, slot + 1)[0]}. If they are right, give "
            "a finer frequency."
        )
        is_slight = abs(match.errors[row]) <= calendar.step.length / 10
        yield Notice("times_adjusted" if is_slight else "series_assumption", message)
