"""Finds the grid behind a sorted list of distinct times."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar.frequency import DAY, HOUR, MINUTE, WEEK, YEAR, Frequency
from inar_engine.data.calendar.grids import (
    MONTH_END,
    WORKING_DAYS,
    Even,
    Grid,
    Monthly,
    Retail,
    nearest,
    phases_of,
)
from inar_engine.data.calendar.moments import commonest, month_of, start_of

# Steps of 2 and 3 days are a daily series with gaps; steps of 6, 7 and 8 are a slip of the pen.
_WIDEST_LEAST_STEP = 5
# Fewer times than these may fit a rule by chance, and fewer still do not show which one strays.
_LEAST_FOR_RULE, _LEAST_FOR_STRAYS = 6, 8
# A grid explains the times if they fill this much of it, and at most this share of them strays.
_FULL, _FEW = 0.8, 0.2
_ROUND_STEPS = (
    *(count * unit for unit in (1, MINUTE) for count in (1, 2, 5, 10, 15, 20, 30)),
    *(count * HOUR for count in (1, 2, 3, 4, 6, 8, 12)),
    *(DAY, WEEK, 2 * WEEK),
)
_USUAL_PARTS = {
    2: ((1, 16), (15, 31), (1, 15)),
    3: ((1, 11, 21), (10, 20, 31)),
    4: ((1, 8, 15, 22),),
}


class Match(NamedTuple):
    """Times on a grid, whose slot 0 holds the first."""

    grid: Grid
    slots: Ints
    errors: Ints
    """Seconds by which each time is after its slot's label."""

    @property
    def n_strays(self) -> int:
        return int(np.count_nonzero(self.errors))

    @property
    def filled(self) -> float:
        return len(self.slots) / float(self.slots[-1] + 1)

    @property
    def collides(self) -> bool:
        return not np.diff(self.slots).all()


class OffGridError(Exception):
    """The time at `position` fits no grid with the others."""

    def __init__(self, position: int, complaint: str, frequency: Frequency | None = None) -> None:
        self.position, self.complaint, self.frequency = position, complaint, frequency


def match_grid(clock: Ints, frequency: Frequency | None, *, weeks: bool = False) -> Match:
    """The grid of the stated frequency, or else the widest that explains the times.

    Parameters
    ----------
    clock
        Sorted, distinct seconds from 1970.
    frequency
        Needed if there is only one time.
    weeks
        Whether the times were written as weeks, which are never months.

    Raises
    ------
    OffGridError
        If no grid holds them, even with a few strays.
    """
    step = frequency or _widest_step(clock, weeks)
    plain = _match(_plain_grid(clock, step), clock)
    is_settled = frequency or (plain.filled >= _FULL and step.seconds % MINUTE == 0)
    if is_settled and not plain.n_strays:
        return plain
    if len(clock) >= _LEAST_FOR_RULE and not weeks:
        others = [_match(grid, clock) for grid in _other_grids(clock, frequency)]
        others = [each for each in others if frequency in (None, each.grid.step)]
        fitting = [each for each in others if _explains(each, stated=frequency is not None)]
        if sound := [each for each in fitting if not each.collides]:
            many = _FEW * len(clock) + 1
            return min(sound, key=lambda each: (min(each.n_strays, many), each.slots[-1]))
        for match in fitting:
            if match.n_strays <= len(clock) * _FEW / 2 and match.filled < 1 + _FEW:
                raise _stray(match, None if frequency else step)
    if plain.n_strays:
        raise _stray(plain, None)
    if frequency is None:
        _require_plausible(clock, plain)
    return plain


def _match(grid: Grid, clock: Ints) -> Match:
    slots = nearest(grid, clock)
    return Match(grid.from_slot(int(slots[0])), slots - slots[0], clock - grid.labels(slots))


def _widest_step(clock: Ints, weeks: bool) -> Frequency:
    steps = np.diff(clock)
    if not weeks and steps.min() >= 28 * DAY and not _match(_monthly(clock, 1), clock).n_strays:
        return Frequency(months=int(np.gcd.reduce(np.diff(month_of(clock)))))
    return Frequency(seconds=int(np.gcd.reduce(steps)))


def _plain_grid(clock: Ints, step: Frequency) -> Grid:
    if step.parts > 1:
        return _usual_parts(clock, step.parts)
    if step.months:
        return _monthly(clock, step.months)
    return Even(int(clock[0]) + commonest((clock - clock[0]) % step.seconds), step.seconds)


def _monthly(clock: Ints, months: int, phase: int | None = None, days: str | None = None) -> Grid:
    if phase is None:
        # 28 February is a month's end only beside other ends.
        phases = phases_of(clock)
        inside = phases[phases < MONTH_END]
        phase = commonest(inside if len(inside) else phases)
    return Monthly(commonest(month_of(clock) % months), months, (phase,), days)


def _usual_parts(clock: Ints, parts: int) -> Grid:
    time = commonest(clock % DAY)
    layouts = [tuple((day - 1) * DAY + time for day in days) for days in _USUAL_PARTS[parts]]
    grids = [Monthly(0, 1, phases) for phases in (*layouts, _commonest_phases(clock, parts))]
    apart = YEAR / 12 / parts / 2
    grids = [g for g in grids if g.step.parts == parts and np.diff(g.phases).min() >= apart]
    return min(grids, key=lambda grid: _match(grid, clock).n_strays)


def _commonest_phases(clock: Ints, parts: int) -> tuple[int, ...]:
    phases, counts = np.unique(phases_of(clock), return_counts=True)
    return tuple(sorted(phases[np.argsort(-counts, kind="stable")[:parts]].tolist()))


def _other_grids(clock: Ints, frequency: Frequency | None) -> Iterator[Grid]:
    """Grids with about the usual step of the times, the plainest first."""
    steps = np.diff(clock)
    usual = frequency.length if frequency else float(np.median(steps))
    if frequency is None and np.mean(np.abs(steps / usual - 1) < 0.6) < 0.6:
        return  # Sparse records, which no grid as wide as their usual step would hold.
    time = commonest(clock % DAY)
    rounded = [step for step in _ROUND_STEPS if abs(usual / step - 1) < 0.2]
    for seconds in (
        [frequency.seconds] if frequency else dict.fromkeys([*rounded, commonest(steps)])
    ):
        yield from _even_grids(clock, seconds) if seconds else ()
    months = round(usual * 12 / YEAR)
    if usual > 23 * DAY:
        yield _monthly(clock, months)
        yield _monthly(clock, months, 15 * DAY + time)
        for phase in (time, MONTH_END + time):
            yield _monthly(clock, months, phase)
            yield _monthly(clock, months, phase, WORKING_DAYS)
        weekday = commonest((clock // DAY + 3) % 7)
        week = commonest((clock - start_of(month_of(clock))) // WEEK)
        for phase in (min(week, 3) * WEEK + time, MONTH_END + time):
            yield _monthly(clock, months, phase, "0" * weekday + "1" + "0" * (6 - weekday))
        yield from _retail(clock)
    elif usual > 6 * DAY and (parts := round(YEAR / 12 / usual)) in _USUAL_PARTS:
        yield _usual_parts(clock, parts)
        yield Monthly(0, 1, (14 * DAY + time, MONTH_END + time), WORKING_DAYS)


def _even_grids(clock: Ints, seconds: int) -> Iterator[Grid]:
    """On the full hour or minute, where most times are, and in the middle of all."""
    if seconds < DAY:
        yield Even(0, seconds)
    yield _plain_grid(clock, Frequency(seconds=seconds))
    turns = np.exp(2j * np.pi * ((clock - clock[0]) % seconds) / seconds)
    unit = int(np.gcd.reduce(np.diff(clock)))
    middle = round(np.angle(turns.mean()) / (2 * np.pi) * seconds / unit) * unit
    yield Even(int(clock[0]) + middle, seconds)


def _retail(clock: Ints) -> Iterator[Grid]:
    weeks, rest = np.divmod(np.diff(clock), WEEK)
    for cycle in () if rest.any() else ((4, 4, 5), (4, 5, 4), (5, 4, 4), (4,)):
        extra = weeks - np.resize(cycle, len(weeks))
        longer = np.flatnonzero(extra)
        # A 53rd week comes every five or six years.
        if np.isin(extra, (0, 1)).all() and (np.diff(longer) >= 48).all():
            yield Retail(int(clock[0]), cycle, tuple(longer.tolist()))


def _explains(match: Match, *, stated: bool) -> bool:
    """Whether the times are meant to be on this grid, though some may be off."""
    size, step = len(match.slots), match.grid.step
    is_full = match.filled >= _FULL * (5 / 7 if step.seconds == DAY else 1)  # Weekends may be shut.
    if not (is_full or (stated and match.filled >= _FEW)):
        return False
    if size < _LEAST_FOR_STRAYS:
        return not match.n_strays
    if match.n_strays <= _FEW * size:
        return True
    # Or most are off: a little, as a logger's are, or anywhere in their own day, week or month.
    is_natural = str(step) in ("P1D", "P1W", "P1M", "P3M", "P1Y") and is_full
    return bool(is_natural or np.abs(match.errors).max() <= step.length / 5)


def _stray(match: Match, finer: Frequency | None) -> OffGridError:
    complaint = f"is out of step with the others at frequency {match.grid.step}."
    if finer:
        complaint += f" Correct it, or give frequency={finer} to read the times between as skipped."
    return OffGridError(int(np.flatnonzero(match.errors)[0]), complaint, finer)


def _require_plausible(clock: Ints, plain: Match) -> None:
    """Refuse a step that is only the common divisor of uneven ones."""
    step, widths = plain.grid.step, np.diff(plain.slots)
    in_seconds = step.seconds % MINUTE != 0
    if in_seconds and (np.mean(widths == 1) < 0.5 or (len(clock) < 3 and step.seconds > MINUTE)):
        raise OffGridError(
            int(np.flatnonzero(np.diff(clock) % MINUTE)[0]) + 1,
            "is not a whole number of minutes after the time before it, and the steps are uneven. "
            "If the times are those of single events, give aggregate=count or aggregate=sum, and a "
            "frequency.",
        )
    if widths.min() <= _WIDEST_LEAST_STEP:
        return
    usual = commonest(widths)
    if 28 * DAY < usual * step.seconds <= 31 * DAY:
        raise _stray(_match(_monthly(clock, 1), clock), None)
    position = int(np.flatnonzero(widths % usual)[0])

    def times(count: int) -> Frequency:
        return Frequency(count * step.months, count * step.seconds)

    raise OffGridError(
        position + 1,
        f"comes {times(int(widths[position]))} after the time before it, where the usual step is "
        f"{times(usual)}. Correct it, or give frequency={step} to read the times between as "
        "skipped. Single events need aggregate=count or aggregate=sum.",
        step,
    )
