"""The regular grid of times that a series stands on, past its end too."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Bools, Floats
from inar_engine.data.calendar.frequency import DAY, Frequency
from inar_engine.data.calendar.times import (
    Integers,
    Style,
    as_texts,
    read_times,
    write_offset,
    write_times,
)
from inar_engine.errors import InputError

_END_OF_CALENDAR = (date.max.toordinal() - date(1970, 1, 1).toordinal() + 1) * DAY


def month_of(wall: Integers) -> Integers:
    """Months from January 1970."""
    return wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def start_of(month: Integers) -> Integers:
    return month.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def within_month(month: Integers, phase: int) -> Integers:
    """The time `phase` seconds into each month, or that hour of its last day if it is shorter."""
    last_day = start_of(month + 1) - DAY + phase % DAY
    return np.minimum(start_of(month) + phase, last_day)


@dataclass(frozen=True, slots=True)
class Calendar:
    """The times of a series' slots, of which the first is 0. It runs on both ways."""

    style: Style
    frequency: str
    origin: int
    """Slot 0, in the frequency's own unit: months, or seconds on the clock that is regular."""
    phase: int
    """For months, the seconds from the first of the month to the slot."""
    clocks: tuple[tuple[int, ...], ...]
    """[slot, shift, offset]: from that slot on, times are written `shift` later, at `offset`."""

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(**stored | {"clocks": tuple(map(tuple, stored["clocks"]))})

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def step(self) -> Frequency:
        return Frequency.parse(self.frequency)

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasons, in slots, that days, weeks and years may leave."""
        return tuple(self.step.periods())

    def local(self, first: int, stop: int) -> NDArray[np.datetime64]:
        """When each slot starts, on the local clock."""
        return self._wall(np.arange(first, stop))[0].astype("datetime64[s]")

    def holidays(self, first: int, stop: int) -> Floats:
        """The share of each slot's days that are holidays."""
        return np.zeros(stop - first)

    def closed(self, first: int, stop: int) -> Bools:
        """Whether each slot is one that is always closed."""
        return np.zeros(stop - first, bool)

    def slot_of(self, time: object) -> int:
        """The slot that starts at this time. Raises InputError if none does."""
        moment = read_times(as_texts([time]), "time")
        wall, step = moment.wall, self.step
        ticks = month_of(wall) if step.months else wall
        guess = int(ticks[0] - self.origin) // (step.months or step.seconds)
        reach = 2 + (0 if step.months else 2 * DAY // step.seconds)
        slots = np.arange(guess - reach, guess + reach)
        walls, offsets = self._wall(slots)
        found = walls == wall
        if moment.style == "zoned" and not (step.months or step.seconds >= DAY):
            found = walls - offsets == wall - moment.offsets
        if not found.any() or (moment.style == "zoned") != (self.style == "zoned"):
            raise InputError(f"No slot of frequency {self.frequency} starts at {time}.", "time")
        return int(slots[found][0])

    def times(self, first: int, stop: int) -> list[str]:
        """The slots' times in ISO 8601, written as the series' own were."""
        slots = np.arange(first, stop)
        wall, offsets = self._wall(slots)
        texts = write_times(self.style, wall)
        if self.style != "zoned":
            return texts
        suffixes = {offset: write_offset(offset) for _, _, offset in self.clocks}
        return [text + suffixes[each] for text, each in zip(texts, offsets.tolist(), strict=True)]

    def reaches(self, slot: int) -> bool:
        """Whether that slot comes before the year 10000."""
        step = Frequency.parse(self.frequency)
        if slot * (step.seconds + step.months * DAY) > 2 * _END_OF_CALENDAR:  # It might overflow.
            return False
        return bool(self._wall(np.array([slot]))[0][0] < _END_OF_CALENDAR)

    def _wall(self, slots: Integers) -> tuple[Integers, Integers]:
        step = Frequency.parse(self.frequency)
        grid = self.origin + slots * (step.months or step.seconds)
        if step.months:
            grid = within_month(grid, self.phase)
        starts, shifts, offsets = np.array(self.clocks).T
        clock = np.maximum(np.searchsorted(starts, slots, side="right") - 1, 0)
        return grid + shifts[clock], offsets[clock]
