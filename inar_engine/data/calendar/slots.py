"""The calendar of a series: when each slot is, and whether it is a holiday or closed."""

import functools
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.calendar import zones
from inar_engine.data.calendar.frequency import DAY, MONDAY, WEEK, Frequency
from inar_engine.data.calendar.grids import GRIDS, Even, Grid, Monthly, containing, nearest
from inar_engine.data.calendar.holidays import Holidays, days_between
from inar_engine.data.calendar.moments import EPOCH, Moments, Style, month_of
from inar_engine.data.calendar.times import LONGEST_KEPT, read_time
from inar_engine.errors import InputError

_END_OF_CALENDAR = (date.max.toordinal() - EPOCH.toordinal() + 1) * DAY
_LONGEST_SEARCH = 50_000_000


class Closure(NamedTuple):
    """The slots that are always closed."""

    cells: tuple[int, ...] = ()
    """Of `Calendar.cells`, in turn the first of a closed run and the first after it."""
    on_holidays: bool = False
    from_zeros: bool = False
    """Whether the series has rows in these slots, which hold zeros or nothing."""


@dataclass(frozen=True)
class Calendar:
    """The times of a series' slots, of which the first is 0. It runs on both ways."""

    style: Style
    """How times are written."""
    grid: Grid
    clocks: tuple[tuple[int, ...], ...] = ((0, 0, 0),)
    """(slot, shift, offset): from that slot on, times are written `shift` later, at `offset`."""
    timezone: str | None = None
    """If given, its offsets stand for those of `clocks`."""
    in_utc: bool = False
    """With a timezone, whether the grid is regular in UTC rather than on the local clock."""
    holiday_list: Holidays = ()
    closure: Closure | None = None

    @functools.cached_property
    def step(self) -> Frequency:
        return self.grid.step

    @functools.cached_property
    def frequency(self) -> str:
        return str(self.step)

    @functools.cached_property
    def periods(self) -> tuple[float, ...]:
        """The seasons, in slots, that days, weeks and years may leave."""
        return tuple(self.step.periods())

    def times(self, first: int, stop: int) -> list[str]:
        """The slots' times in ISO 8601, written as the series' own were."""
        return list((_kept_times if stop - first <= LONGEST_KEPT else _times)(self, first, stop))

    def local(self, first: int, stop: int) -> NDArray[np.datetime64]:
        """When each slot starts, on the local clock. March, however labelled, on the 1st."""
        return self.starts(np.arange(first, stop)).wall.astype("datetime64[s]")

    def holidays(self, first: int, stop: int) -> Floats:
        """The share of each slot's days that are holidays."""
        if not self.holiday_list or stop <= first:
            return np.zeros(max(stop - first, 0))
        bounds = self._steady_starts(np.arange(first, stop + 1)) // DAY
        begin, end = bounds[:-1], np.maximum(bounds[1:], bounds[:-1] + 1)
        days = days_between(self.holiday_list, int(begin[0]), int(end[-1]))
        return np.asarray((days.searchsorted(end) - days.searchsorted(begin)) / (end - begin))

    def closed(self, first: int, stop: int) -> Bools:
        """Whether each slot is one that is always closed."""
        if self.closure is None:
            return np.zeros(stop - first, bool)
        closed: Bools = (
            np.searchsorted(self.closure.cells, self.cells(first, stop), "right") % 2 == 1
        )
        return closed | (self.holidays(first, stop) == 1) if self.closure.on_holidays else closed

    def positions(self, first: int, stop: int) -> Ints:
        """The slots' numbers on the grid, which differ from their own only if some are left out."""
        return np.arange(first, stop)

    def open_slots_from(self, slot: int, count: int) -> Ints:
        """The first `count` open slots from this one on, or if it is negative, the last before."""
        reach = abs(count) + 8
        while True:
            first = slot if count >= 0 else slot - reach
            found = first + np.flatnonzero(~self.closed(first, first + reach))
            if len(found) >= abs(count):
                return found[:count] if count >= 0 else found[count:]
            reach *= 4
            if reach > _LONGEST_SEARCH:
                raise InputError("Too few of the slots ahead are open.", "series")

    @property
    def n_cells(self) -> int:
        """The slots in a week, or the months in a year; 0 if slots do not repeat in either way."""
        if self.step.months:
            return 12 if self.step == Frequency(months=1) and isinstance(self.grid, Monthly) else 0
        return 0 if DAY % self.step.seconds else WEEK // self.step.seconds

    def cells(self, first: int, stop: int) -> Ints:
        """Each slot's place in its local week from Monday, or else its month from January."""
        starts = self._steady_starts(np.arange(first, stop))
        if self.step.months:
            return month_of(starts) % 12
        return (starts - MONDAY) % WEEK // self.step.seconds

    def slot_of(self, time: object) -> int:
        """The slot that this time labels. Raises InputError if there is none."""
        moment = zones.in_zone(read_time(time, "time"), self.timezone)
        if (moment.style == "zoned") == (self.style == "zoned"):
            for slot in self._candidates(moment):
                label = self.labels(np.array([slot]))
                same_day = self.step.length >= DAY and label.wall[0] == moment.wall[0]
                if same_day or label.instants[0] == moment.instants[0]:
                    return slot
        raise InputError(f"No slot of frequency {self.frequency} starts at {time}.", "time")

    def _candidates(self, moment: Moments) -> list[int]:
        """The nearest slot, by each clock that the grid may be on."""
        clocks = [moment.wall, moment.instants]
        clocks += [moment.instants + offset - shift for _, shift, offset in self.clocks]
        return list(dict.fromkeys(nearest(self.grid, np.concatenate(clocks)).tolist()))

    def containing(self, moments: Moments) -> Ints:
        """The slot in which each time lies. One without an offset is on the local clock."""
        if self.timezone:
            if moments.style != "zoned":
                moments = replace(moments, style="local")
            moments = zones.in_zone(moments, self.timezone)
            return containing(self.grid, moments.instants if self.in_utc else moments.wall)
        _, shift, offset = self.clocks[-1]
        if self.style == moments.style == "zoned" and self.step.length < DAY:
            return containing(self.grid, moments.instants + offset - shift)
        return containing(self.grid, moments.wall - shift)

    def reaches(self, slot: int) -> bool:
        """Whether that slot comes before the year 10000."""
        latest = self._first_label + (slot + 2) * self.step.length * 1.01 + WEEK
        if latest < _END_OF_CALENDAR or latest > 100 * _END_OF_CALENDAR:  # Or it might overflow.
            return latest < _END_OF_CALENDAR
        return bool(self.labels(np.array([slot])).wall[0] < _END_OF_CALENDAR)

    @functools.cached_property
    def _first_label(self) -> int:
        return int(self.grid.labels(np.zeros(1, np.int64))[0])

    def from_slot(self, slot: int) -> Self:
        """The same calendar, counted from that slot."""
        clocks = tuple((first - slot, *rest) for first, *rest in self.clocks)
        return replace(self, grid=self.grid.from_slot(slot), clocks=clocks)

    def labels(self, slots: Ints) -> Moments:
        """The times by which these slots are called."""
        return self._on_clock(self.grid.labels(slots), slots)

    def starts(self, slots: Ints) -> Moments:
        """The times at which these slots begin."""
        return self._on_clock(self.grid.starts(slots), slots)

    def _steady_starts(self, slots: Ints) -> Ints:
        """Local starts, of which a day's does not move across midnight as the clocks change."""
        return self.grid.starts(slots) if self.step.length >= DAY else self.starts(slots).wall

    def _on_clock(self, clock: Ints, slots: Ints) -> Moments:
        if self.timezone and self.in_utc:
            offsets = zones.offsets_at(clock, self.timezone)
            return Moments(self.style, clock + offsets, offsets)
        if self.timezone:
            return Moments(self.style, clock, zones.offsets_on_wall(clock, self.timezone))
        if len(self.clocks) == 1:
            _, shift, offset = self.clocks[0]
            return Moments(self.style, clock + shift, np.full_like(clock, offset))
        firsts, shifts, offsets = np.array(self.clocks).T
        row = np.maximum(np.searchsorted(firsts, slots, side="right") - 1, 0)
        return Moments(self.style, clock + shifts[row], offsets[row])

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"rule": type(self.grid).__name__}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fields = _frozen(stored)
        if "rule" in fields:
            grid = GRIDS[fields.pop("rule")](**fields.pop("grid"))
        else:  # As release 1 stored it.
            step, origin = Frequency.parse(fields.pop("frequency")), fields.pop("origin")
            phases = (fields.pop("phase"),)
            grid = (
                Monthly(origin, step.months, phases) if step.months else Even(origin, step.seconds)
            )
        closure = fields.pop("closure", None)
        return cls(**fields, grid=grid, closure=closure and Closure(*closure))


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(each) for key, each in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _times(calendar: Calendar, first: int, stop: int) -> list[str]:
    return calendar.labels(np.arange(first, stop)).texts()


_kept_times = functools.lru_cache(maxsize=32)(_times)
