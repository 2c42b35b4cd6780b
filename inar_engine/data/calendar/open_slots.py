"""A calendar of open slots only, on which Monday follows Friday."""

from dataclasses import dataclass, field

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.data.calendar.moments import Moments
from inar_engine.data.calendar.slots import Calendar
from inar_engine.errors import InputError


@dataclass(frozen=True)
class OpenCalendar(Calendar):
    """Slot 0 is the first open slot of the `full` calendar. `periods` count its slots too."""

    full: Calendar = field(kw_only=True)

    @classmethod
    def of(cls, full: Calendar) -> "OpenCalendar":
        setting = (full.clocks, full.timezone, full.in_utc, full.holiday_list)
        return cls(full.style, full.grid, *setting, full=full)

    def positions(self, first: int, stop: int) -> Ints:
        return self._on_full(np.arange(first, stop))

    def labels(self, slots: Ints) -> Moments:
        return self.full.labels(self._on_full(slots))

    def starts(self, slots: Ints) -> Moments:
        return self.full.starts(self._on_full(slots))

    def holidays(self, first: int, stop: int) -> Floats:
        if stop <= first:
            return np.zeros(0)
        positions = self.positions(first, stop)
        low = int(positions[0])
        return self.full.holidays(low, int(positions[-1]) + 1)[positions - low]

    def slot_of(self, time: object) -> int:
        slot = self.full.slot_of(time)
        if self.full.closed(slot, slot + 1)[0]:
            raise InputError(f"The slot at {time} is closed.", "time")
        between = np.count_nonzero(~self.full.closed(min(slot, 0), max(slot, 0)))
        return int(between * np.sign(slot))

    def _steady_starts(self, slots: Ints) -> Ints:
        return self.full._steady_starts(self._on_full(slots))

    def _on_full(self, slots: Ints) -> Ints:
        before, after = -int(slots.min(initial=0)), int(slots.max(initial=0)) + 1
        earlier = self.full.open_slots_from(0, -before)
        return np.append(earlier, self.full.open_slots_from(0, after))[slots + before]
