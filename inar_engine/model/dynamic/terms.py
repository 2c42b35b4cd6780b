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
# Harmonics of the day by which weekends, the days about them, and other days differ; and the
# variance of each such difference beside that of the weekend's.
_WEEKEND_HARMONICS, _OWN_HARMONICS, _OWN_SHARES = (
    12,
    (3, 3, 0, 0, 0, 0, 3),
    (0.5, 0.5, *[0.1] * 4, 0.5),
)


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


def waves_of(period: float, harmonics: int) -> list[Wave]:
    """The first harmonics of a period, as far as whole steps can tell them apart."""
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
            for wave in waves_of(self.period, self.harmonics)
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
        return [1 + len(waves_of(self.day, k)) for k in (_WEEKEND_HARMONICS, *_OWN_HARMONICS)]

    def columns(self) -> list[Column]:
        variances = [1.0, *_falling(waves_of(self.day, _WEEKEND_HARMONICS), 1.5)]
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
    return np.vstack(
        [np.ones(len(slots.clock)), _wave_values(waves_of(day, harmonics), slots.clock)]
    )
