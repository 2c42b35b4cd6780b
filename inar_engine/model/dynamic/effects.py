"""The dynamic model's terms whose coefficients stay constant: the calendar's, and covariates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.model.dynamic.terms import Column, Slots, Term, day_shapes, waves_of

# The ways in which a day may be special, other than by its number in the month.
MONTH_END, CHRISTMAS, NEW_YEAR, YEAR_TURN = "month_end", "christmas", "new_year", "year_turn"
DAY_OF_MONTH = "day_of_month_"
# Harmonics by which a holiday, or a covariate that marks whole days, changes a day's shape.
_MARKED_HARMONICS, _MARKED_VARIANCE = 2, 0.3
# Of an effect that carries over: the prior variance, and how it fades over how many slots.
_LASTING_VARIANCE, _FADING, _LASTING_SLOTS = 0.1, 0.5, 10


@dataclass(frozen=True)
class Effect(Term, ABC):
    """One column. Given the steps in a `day`, its effect varies over the hours of that day."""

    column: Column
    day: float = 0.0

    @abstractmethod
    def marks(self, slots: Slots) -> Floats:
        """The column itself."""

    def columns(self) -> list[Column]:
        shapes = [Column(None, _MARKED_VARIANCE) for _ in waves_of(self.day, _MARKED_HARMONICS)]
        return [self.column, *shapes]

    def values(self, slots: Slots) -> Floats:
        marks = self.marks(slots)
        return marks * day_shapes(self.day, _MARKED_HARMONICS, slots) if self.day else marks[None]


class CalendarEffect(Effect):
    """The effect of holidays, of a month's length, or of a special day, by its column's name."""

    @property
    def component(self) -> str:
        return "calendar"

    def marks(self, slots: Slots) -> Floats:
        if slots.calendar is None:
            return np.zeros(slots.stop - slots.first)
        if self.column.name == "holiday":
            return slots.calendar.holidays(slots.first, slots.stop)
        if self.column.name == "month_length":
            seconds = np.diff(slots.local).astype(np.int64)
            return np.asarray(np.log(seconds / slots.calendar.step.length))
        return special_days(slots.local[:-1])[str(self.column.name)].astype(float)


def special_days(times: np.ndarray) -> dict[str, np.ndarray]:
    """Which of these local times lie on each kind of special day."""
    days = times.astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    number = (days - months).astype(np.int64) + 1
    date = 100 * (months.astype(np.int64) % 12 + 1) + number
    return {
        CHRISTMAS: date == 1225,
        NEW_YEAR: date == 101,
        YEAR_TURN: (date >= 1224) | (date <= 102),
        MONTH_END: (days + 1).astype("datetime64[M]") != months,
        **{f"{DAY_OF_MONTH}{k}": number == k for k in range(1, 31)},
    }


@dataclass(frozen=True, eq=False)
class Covariate(Effect):
    """A covariate, measured from its centre in its column's unit.

    An effect that is `lasting` has two more columns: how the last value, and a fading mean of
    those before it, differ from this one. The coefficient is then that of a value held on.
    """

    numbers: Floats | None = None
    centre: float = 0.0
    lasting: bool = False

    @property
    def component(self) -> str:
        return "covariates"

    def marks(self, slots: Slots) -> Floats:
        assert self.numbers is not None
        return (self.numbers[slots.first : slots.stop] - self.centre) / self.column.unit

    def columns(self) -> list[Column]:
        return super().columns() + [Column(None, _LASTING_VARIANCE)] * (2 * self.lasting)

    def values(self, slots: Slots) -> Floats:
        if not self.lasting:
            return super().values(slots)
        assert self.numbers is not None
        times, weights = np.arange(slots.first, slots.stop), _FADING ** np.arange(_LASTING_SLOTS)
        earlier = self.numbers[np.maximum(times - np.arange(1, _LASTING_SLOTS + 2)[:, None], 0)]
        pasts = np.array([earlier[0], weights @ earlier[1:] / weights.sum()])
        return np.vstack([super().values(slots), (pasts - self.numbers[times]) / self.column.unit])
