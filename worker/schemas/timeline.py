"""The regular grid of times that a series stands on, past its end too."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from worker.schemas.frequency import DAY, Frequency
from worker.schemas.times import Integers, Style, write_offset, write_times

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
class Timeline:
    """Its fields are plain JSON, since it is stored with the job."""

    style: Style
    frequency: str
    origin: int
    """Slot 0, in the frequency's own unit: months, or seconds on the clock that is regular."""
    phase: int
    """For months, the seconds from the first of the month to the slot."""
    clocks: list[list[int]]
    """[slot, shift, offset]: from that slot on, times are written `shift` later, at `offset`."""

    def times(self, first: int, stop: int) -> list[str]:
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
        clock = np.searchsorted(starts, slots, side="right") - 1
        return grid + shifts[clock], offsets[clock]
