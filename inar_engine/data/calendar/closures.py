"""Learns which slots are always closed, such as weekends and nights, from those that are empty.

A stretch of the day, the week or the year is closed if it is empty every time, and a stretch as
busy as its quieter neighbour would hardly ever be. So quiet nights that happen to be 0 stay open.
"""

import functools
from calendar import day_name, month_name
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.calendar.frequency import DAY, HOUR, MINUTE
from inar_engine.data.calendar.slots import Calendar, Closure
from inar_engine.data.calendar.times import LONGEST_KEPT

# The chance that an open series is given a closure. "0 for certain" must hardly ever be wrong.
_FALSE_CLOSURES = 1e-4
# Whole stretches without a row are far more often closed than not, so they need less evidence.
_FALSE_ABSENCES = 1e-2
_LEAST_REPEATS = 4
# Where nearly every other slot has a row, a stretch that lacks one twice is closed, and one that
# has a row on one occasion in ten is too.
_NEARLY_ALL, _LEAST_ABSENCES, _RARELY = 0.9, 2, 0.1


def from_absent_rows(calendar: Calendar, has_row: Bools) -> Closure | None:
    """The closure that skipped times show."""
    if not _repeats(calendar, len(has_row)):
        return None
    closed = np.zeros(calendar.n_cells, bool)
    cells = _cells(calendar, len(has_row))
    is_recent = np.arange(len(cells)) >= len(cells) - calendar.n_cells
    for group_of, is_days in _groupings(calendar):
        is_open = ~closed[cells]
        groups, size = group_of[cells[is_open]], int(group_of[-1]) + 1
        slots = np.bincount(groups, minlength=size)
        rows = np.bincount(groups, has_row[is_open], size)
        occasions = slots / np.maximum(np.bincount(group_of, ~closed), 1) if is_days else slots
        # Among the many hours of a week, one may well be skipped twice by chance.
        enough = _LEAST_ABSENCES + (size > 7 and size == calendar.n_cells)
        is_rare = (rows <= _RARELY * slots) & (occasions >= enough)
        # A row in the last week may be the first of many.
        is_rare[group_of[cells[has_row & is_recent]]] = False
        closed |= is_rare[group_of]
    if not _stands_out(cells, has_row, ~closed[cells]):
        closed = _empty_stretches(calendar, has_row.astype(float))
    return _closure(calendar, closed, has_row.astype(float), least_holidays=1)


def from_counts(calendar: Calendar, values: Floats) -> Closure | None:
    """The closure that zeros and missing values show, with any that the calendar has already."""
    if not _repeats(calendar, len(values)) or values.min() > 0:
        return calendar.closure
    counts = np.fmax(values, 0)
    closed = _empty_stretches(calendar, counts)
    known = calendar.closure
    if known:
        closed |= np.searchsorted(known.cells, np.arange(calendar.n_cells), "right") % 2 == 1
    if not (calendar.holiday_list or closed.any()):
        return None
    least_holidays = 1 if known and known.on_holidays else _LEAST_REPEATS
    found = _closure(calendar, closed, counts, least_holidays)
    if found and known:
        return found._replace(on_holidays=found.on_holidays or known.on_holidays)
    return known or (found and found._replace(from_zeros=True))


def _stands_out(cells: Ints, has_row: Bools, is_open: Bools) -> bool:
    """Whether the open slots nearly all have a row, and the others are too many to be chance."""
    if not is_open.any():
        return False
    slots = np.bincount(cells[is_open])
    shares = np.bincount(cells[is_open], has_row[is_open])[slots > 0] / slots[slots > 0]
    usual = np.median(shares) if slots.max() > _LEAST_REPEATS else has_row[is_open].mean()
    skipping = (np.count_nonzero(is_open & ~has_row) + 0.5) / (np.count_nonzero(is_open) + 1)
    chance = len(shares) * skipping ** np.count_nonzero(~is_open)
    return bool(usual >= _NEARLY_ALL and chance < _FALSE_ABSENCES)


def _repeats(calendar: Calendar, size: int) -> bool:
    return 0 < calendar.n_cells <= 4 * size


def _cells(calendar: Calendar, size: int) -> Ints:
    return _kept_cells(calendar, size) if size <= LONGEST_KEPT else calendar.cells(0, size)


@functools.lru_cache(maxsize=32)
def _kept_cells(calendar: Calendar, size: int) -> Ints:
    return calendar.cells(0, size)


def _groupings(calendar: Calendar) -> Iterator[tuple[Ints, bool]]:
    """Each cell's group: its time of day, its day of the week (marked True), and itself alone."""
    cells = np.arange(calendar.n_cells)
    if calendar.step.length < DAY:
        days, times = np.divmod(cells, calendar.n_cells // 7)
        yield times, False
        yield days, True
    yield cells, False


def _empty_stretches(calendar: Calendar, counts: Floats) -> Bools:
    """The cells that are empty too often for chance."""
    closed = np.zeros(calendar.n_cells, bool)
    cells = _cells(calendar, len(counts))
    totals = np.bincount(cells, counts, calendar.n_cells)
    if totals.all() or not totals.any():
        return closed
    for group_of, is_days in _groupings(calendar):
        size, is_open = int(group_of[-1]) + 1, ~closed[cells]
        groups, amounts = group_of[cells[is_open]], counts[is_open]
        if is_days:  # The slots of one day are far from independent, so its total stands for them.
            firsts = np.flatnonzero(np.diff(groups, prepend=-1))
            groups, amounts = groups[firsts], np.add.reduceat(amounts, firsts)
        chances = _chances_of_zero(groups, amounts, size)
        occasions = np.bincount(groups, minlength=size)
        is_empty = np.bincount(group_of, totals) == 0
        # Beside a closed stretch, the neighbour on the other side decides.
        busy = np.flatnonzero(~is_empty | (np.bincount(group_of, ~closed) == 0))
        after = np.searchsorted(busy, np.arange(size))
        quieter = np.maximum(chances[busy[after - 1]], chances[busy[after % len(busy)]])
        quieter[quieter == 0] = 1
        unlikely = occasions * np.log(quieter) < np.log(_FALSE_CLOSURES / size)
        closed |= (is_empty & unlikely & (occasions >= _LEAST_REPEATS - is_days))[group_of]
    return closed


def _chances_of_zero(groups: Ints, counts: Floats, size: int) -> Floats:
    """A cautious P(count = 0) in each group, from its share of zeros or from its counts' size."""
    slots = np.bincount(groups, minlength=size)
    by_share = (np.bincount(groups, counts == 0, size) + 0.5) / (slots + 1)
    by_size = np.bincount(groups, np.exp(-np.minimum(counts, 50) / 2), size) / np.maximum(slots, 1)
    return np.asarray(np.minimum(by_share, by_size))


def _closure(
    calendar: Calendar, closed: Bools, counts: Floats, least_holidays: int
) -> Closure | None:
    on_holidays = False
    if calendar.holiday_list and calendar.step.length <= DAY:
        is_open = ~closed[_cells(calendar, len(counts))]
        is_holiday = calendar.holidays(0, len(counts)) == 1
        days = calendar.local(0, len(counts))[is_open & is_holiday].astype("datetime64[D]")
        ordinary = counts[is_open & ~is_holiday]
        on_holidays = bool(
            len(np.unique(days)) >= least_holidays
            and not counts[is_open & is_holiday].any()
            and np.count_nonzero(ordinary) >= max(_NEARLY_ALL * len(ordinary), 1)
        )
    edges = np.flatnonzero(np.diff(closed, prepend=False, append=False))
    return Closure(tuple(edges.tolist()), on_holidays) if len(edges) or on_holidays else None


def with_closure(calendar: Calendar, closure: Closure | None) -> Calendar:
    return calendar if closure == calendar.closure else replace(calendar, closure=closure)


def describe(calendar: Calendar) -> str:
    """The closed slots in words, such as "Saturday, Sunday and holidays"."""
    closure = calendar.closure or Closure()
    closed = np.searchsorted(closure.cells, np.arange(calendar.n_cells), "right") % 2 == 1
    if calendar.step.months:
        parts = [month_name[month + 1] for month in np.flatnonzero(closed).tolist()]
    else:
        week = closed.reshape(7, -1)
        daily = week.all(axis=0)
        parts = [f"{hours} daily" for hours in _hours(daily, calendar.step.seconds)]
        for name, day in zip(day_name, week, strict=True):
            own = _hours(day & ~daily, calendar.step.seconds)
            parts += [name] if day.all() else [f"{name} {hours}" for hours in own]
    parts = parts[:12] + ["other hours"] * (len(parts) > 12) + ["holidays"] * closure.on_holidays
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _hours(closed: Bools, seconds: int) -> list[str]:
    edges = (np.flatnonzero(np.diff(closed, prepend=False, append=False)) * seconds).tolist()
    texts = [f"{edge // HOUR:02}:{edge % HOUR // MINUTE:02}" for edge in edges]
    if len(edges) > 2 and closed[0] and closed[-1]:  # A night runs over midnight.
        texts = [*texts[2:-1], texts[1]]
    return [f"{begin} to {end}" for begin, end in zip(texts[::2], texts[1::2], strict=True)]
