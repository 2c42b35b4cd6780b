"""The rules by which slots follow one another: even steps, months, and retail periods.

A grid counts seconds from 1970 on a clock that never changes. Its `labels` are the times by which
slots are called, and its `starts` the times at which they begin: 31 March may label all of March.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar.frequency import DAY, WEEK, Frequency
from inar_engine.data.calendar.moments import month_of, start_of

MONTH_END = 30 * DAY
"""The phase of a month's last day."""
WORKING_DAYS = "1111100"


@dataclass(frozen=True, slots=True)
class Even:
    """Slots of a fixed number of seconds."""

    origin: int
    seconds: int

    @property
    def step(self) -> Frequency:
        return Frequency(seconds=self.seconds)

    def labels(self, slots: Ints) -> Ints:
        return self.origin + slots * self.seconds

    def starts(self, slots: Ints) -> Ints:
        return self.labels(slots)

    def from_slot(self, slot: int) -> Self:
        return replace(self, origin=self.origin + slot * self.seconds)


@dataclass(frozen=True, slots=True)
class Monthly:
    """Slots of whole months, or several in each month."""

    origin: int
    """Slot 0, in months from 1970 times the slots of a month."""
    months: int
    phases: tuple[int, ...]
    """Seconds from the first of the month to each label. A shorter month has its last day."""
    weekdays: str | None = None
    """If given, a mask from Monday: labels move forward onto these days, or back from an end."""

    @property
    def step(self) -> Frequency:
        return Frequency(months=self.months, parts=len(self.phases))

    @property
    def _labels_ends(self) -> bool:
        return self.phases[-1] >= 27 * DAY and self.phases[0] >= DAY

    def labels(self, slots: Ints) -> Ints:
        month, part = np.divmod(self.origin + slots * self.months, len(self.phases))
        day, time = np.divmod(np.array(self.phases)[part], DAY)
        days = np.minimum(start_of(month) // DAY + day, start_of(month + 1) // DAY - 1)
        if self.weekdays:
            dates = days.astype("datetime64[D]")
            if self._labels_ends:
                dates = np.busday_offset(dates, 0, "backward", self.weekdays)
            else:
                dates = np.busday_offset(dates, 0, "forward", self.weekdays)
            days = dates.astype(np.int64)
        return np.asarray(days * DAY + time)

    def starts(self, slots: Ints) -> Ints:
        if len(self.phases) > 1:
            plain = replace(self, weekdays=None)
            if self._labels_ends:
                return (plain.labels(slots - 1) // DAY + 1) * DAY
            return plain.labels(slots)
        if self._labels_ends:
            return start_of(self.origin + (slots - 1) * self.months + 1)
        return start_of(self.origin + slots * self.months) if self.weekdays else self.labels(slots)

    def from_slot(self, slot: int) -> Self:
        return replace(self, origin=self.origin + slot * self.months)


@dataclass(frozen=True, slots=True)
class Retail:
    """Periods of whole weeks in a cycle such as 4, 4, 5, with a 53rd week in some years."""

    origin: int
    weeks: tuple[int, ...]
    longer: tuple[int, ...] = ()
    """The slots that have one more week."""

    @property
    def step(self) -> Frequency:
        return Frequency(months=1) if sum(self.weeks) == 13 else Frequency(seconds=4 * WEEK)

    def labels(self, slots: Ints) -> Ints:
        cycles, part = np.divmod(slots, len(self.weeks))
        weeks = cycles * sum(self.weeks) + np.cumsum((0, *self.weeks))[part]
        extra = np.searchsorted(self.longer, slots) - np.searchsorted(self.longer, 0)
        return np.asarray(self.origin + WEEK * (weeks + extra))

    def starts(self, slots: Ints) -> Ints:
        return self.labels(slots)

    def from_slot(self, slot: int) -> "Retail":
        turn = slot % len(self.weeks)
        weeks = self.weeks[turn:] + self.weeks[:turn]
        origin = int(self.labels(np.array([slot]))[0])
        return Retail(origin, weeks, tuple(each - slot for each in self.longer))


Grid = Even | Monthly | Retail
GRIDS: dict[str, type[Grid]] = {grid.__name__: grid for grid in (Even, Monthly, Retail)}


def nearest(grid: Grid, clock: Ints) -> Ints:
    """The slot whose label is nearest to each time."""
    if isinstance(grid, Even):
        return (clock - grid.origin + grid.seconds // 2) // grid.seconds
    slots = np.zeros(1, np.int64)
    for _ in range(2):  # The second pass mends the drift of an average step.
        slots = slots + np.rint((clock - grid.labels(slots)) / grid.step.length).astype(np.int64)
    distances = [np.abs(grid.labels(slots + move) - clock) for move in (-1, 0, 1)]
    return np.asarray(slots + np.argmin(distances, axis=0) - 1)


def containing(grid: Grid, clock: Ints) -> Ints:
    """The slot in which each time lies."""
    slots = nearest(grid, clock)
    slots = slots + (grid.starts(slots + 1) <= clock)
    return slots - (grid.starts(slots) > clock)


def phases_of(clock: Ints) -> Ints:
    """How far into its month each time stands. Month ends all count as the 31st."""
    month = month_of(clock)
    at_end = month_of(clock + DAY) > month
    return np.where(at_end, MONTH_END + clock % DAY, clock - start_of(month))
