"""The terms of the dynamic model's log mean. Each makes columns, whose coefficients are states."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.calendar import Calendar
from inar_engine.data.seasons import Wave

DAY = 86_400
Size = Literal["season_sd", "long_season_sd"]
# The ways in which a day may be special, other than by its number in the month.
MONTH_END, CHRISTMAS, NEW_YEAR, YEAR_TURN = "month_end", "christmas", "new_year", "year_turn"
DAY_OF_MONTH = "day_of_month_"
# Harmonics of the day by which weekends, the days about them, and other days differ; and the
# variance of each such difference beside that of the weekend's.
_WEEKEND_HARMONICS, _OWN_HARMONICS, _OWN_SHARES = (
    12,
    (3, 3, 0, 0, 0, 0, 3),
    (0.5, 0.5, *[0.1] * 4, 0.5),
)
# Harmonics by which a holiday, or a covariate that marks whole days, changes a day's shape.
_MARKED_HARMONICS, _MARKED_VARIANCE = 2, 0.3
# Of an effect that carries over: the prior variance, and how it fades over how many slots.
_LASTING_VARIANCE, _FADING, _LASTING_SLOTS = 0.1, 0.5, 10


class Column(NamedTuple):
    """The prior of one column's coefficient."""

    name: str | None
    """As a parameter. None for one that is not reported."""
    variance: float
    """Times the square of `size`, if it has one: then the coefficient evolves too."""
    size: Size | None = None
    mean: float = 0.0
    unit: float = 1.0
    """The state is the reported coefficient times this."""


@dataclass(frozen=True)
class Slots:
    """A run of slots, as terms see it."""

    first: int
    stop: int
    calendar: Calendar | None
    origin: int | None
    """The local time, in seconds, at which waves have phase 0. None for slot 0."""

    @cached_property
    def local(self) -> np.ndarray:
        """When each slot starts, and when the last one ends."""
        assert self.calendar is not None
        return self.calendar.local(self.first, self.stop + 1)

    @cached_property
    def clock(self) -> Floats:
        """Steps since the origin. Within a day they follow the local clock when it is changed."""
        slots = np.arange(self.first, self.stop, dtype=float)
        if self.calendar is None or self.origin is None:
            return slots
        step = self.calendar.step
        if 0 < step.seconds < DAY:
            return np.asarray((self.local[:-1].astype(np.int64) - self.origin) / step.seconds)
        return slots + steps_between(self.origin, self.calendar)


def steps_between(origin: int, calendar: Calendar) -> int:
    """The whole steps from a local time, in seconds, to the calendar's slot 0."""
    return round((int(calendar.local(0, 1).astype(np.int64)[0]) - origin) / calendar.step.length)


class Term(ABC):
    """A part of the log mean that is linear in its coefficients."""

    @property
    @abstractmethod
    def component(self) -> str:
        """The name under which a result shows it."""

    @abstractmethod
    def columns(self) -> list[Column]:
        """One for each of the rows of `values`."""

    @abstractmethod
    def values(self, slots: Slots) -> Floats:
        """A row for each column, with a number for each slot."""


def _waves(period: float, harmonics: int) -> list[Wave]:
    ranks = range(1, min(harmonics, int(period / 2)) + 1)
    return [Wave(period, k, sine) for k in ranks for sine in (False, True)[: 1 + (2 * k < period)]]


def _wave_values(waves: list[Wave], clock: Floats) -> Floats:
    if not waves:
        return np.empty((0, len(clock)))
    # Phases repeat, and a cosine costs more than a look-up.
    phases, places = np.unique(clock % waves[0].period, return_inverse=True)
    turns = np.array([wave.harmonic / wave.period for wave in waves])[:, None] * phases
    quarters = np.array([wave.is_sine / 4 for wave in waves])[:, None]
    return np.asarray(np.cos(2 * np.pi * (turns - quarters))[:, places])


def _falling(waves: list[Wave], power: float) -> list[float]:
    """Variances that fall with the harmonic, and give the sum of the waves a variance of 1."""
    weights = [math.pow(wave.harmonic, -power) for wave in waves]
    return [2 * weight / sum(weights) for weight in weights]


@dataclass(frozen=True)
class Season(Term):
    """Waves of one period. `smoothness` is the power by which their variances fall."""

    period: float
    harmonics: int
    smoothness: float
    size: Size
    shorter: tuple["Season", ...] = ()
    """A frequency that two periods share belongs to the shorter."""

    @property
    def component(self) -> str:
        return f"season_{self.period:g}"

    @cached_property
    def waves(self) -> list[Wave]:
        taken = [w.harmonic / w.period for season in self.shorter for w in season.waves]
        return [
            wave
            for wave in _waves(self.period, self.harmonics)
            if not any(math.isclose(wave.harmonic / self.period, other) for other in taken)
        ]

    def columns(self) -> list[Column]:
        variances = _falling(self.waves, self.smoothness)
        return [Column(w.name, v, self.size) for w, v in zip(self.waves, variances, strict=True)]

    def values(self, slots: Slots) -> Floats:
        return _wave_values(self.waves, slots.clock)


@dataclass(frozen=True)
class Weekdays(Term):
    """How the shape of a day differs on weekends, and on each day of the week.

    A holiday takes the shape of the weekend's second day.
    """

    day: float
    """In steps."""
    weekend: float
    """When a weekend begins, in steps from the origin."""

    @property
    def component(self) -> str:
        return f"season_{7 * self.day:g}"

    def _widths(self) -> list[int]:
        return [1 + len(_waves(self.day, k)) for k in (_WEEKEND_HARMONICS, *_OWN_HARMONICS)]

    def columns(self) -> list[Column]:
        variances = [1.0, *_falling(_waves(self.day, _WEEKEND_HARMONICS), 1.5)]
        return [
            Column(None, share * variance, "long_season_sd")
            for share, width in zip((1.0, *_OWN_SHARES), self._widths(), strict=True)
            for variance in variances[:width]
        ]

    def values(self, slots: Slots) -> Floats:
        days = np.floor((slots.clock - self.weekend) / self.day + 1e-9) % 7
        if slots.calendar is not None:
            days[(slots.calendar.holidays(slots.first, slots.stop) > 0.5) & (days > 1)] = 1
        shapes = day_shapes(self.day, _WEEKEND_HARMONICS, slots)
        marks = [days < 2, *(days == k for k in range(7))]
        return np.concatenate([shapes[:n] * m for m, n in zip(marks, self._widths(), strict=True)])


def day_shapes(day: float, harmonics: int, slots: Slots) -> Floats:
    """A row of ones, and the waves of a day."""
    return np.vstack([np.ones(len(slots.clock)), _wave_values(_waves(day, harmonics), slots.clock)])


@dataclass(frozen=True)
class Effect(Term, ABC):
    """One column. Given the steps in a `day`, its effect varies over the hours of that day."""

    column: Column
    day: float = 0.0

    @abstractmethod
    def marks(self, slots: Slots) -> Floats:
        """The column itself."""

    def columns(self) -> list[Column]:
        shapes = [Column(None, _MARKED_VARIANCE) for _ in _waves(self.day, _MARKED_HARMONICS)]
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
