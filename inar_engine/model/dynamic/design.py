"""The columns of a list of terms, laid out as the filter takes them."""

import functools
import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic.layout import FIRST_COLUMN, LEVEL, TRANSIENT
from inar_engine.kernel.lanes import LANES
from inar_engine.model.dynamic.effects import CalendarEffect
from inar_engine.model.dynamic.terms import (
    Column,
    Season,
    Size,
    Slots,
    Term,
    Weekdays,
)

# Harmonics and their smoothness: for a period that is short enough to have every harmonic, for
# a year of weeks, for a year of days, and for any other.
_SHORT_PERIOD = 13
_SHORT, _WEEKS, _DAYS, _OTHER = (6, 1.0), (5, 2.5), (4, 1.5), (12, 2.0)


def _shape(period: float, day: float) -> tuple[int, float]:
    if period <= _SHORT_PERIOD:
        return _SHORT
    return {52: _WEEKS, 365: _DAYS}.get(round(period / (day or 1)), _OTHER)


@dataclass(frozen=True, eq=False)
class Design:
    """Terms that need only a calendar, which a batch shares, and then a series' own."""

    terms: tuple[Term, ...]
    shared: "Design | None" = None

    def extended(self, own: tuple[Term, ...]) -> "Design":
        """This design with further terms."""
        return Design((*self.terms, *own), self.shared or self) if own else self

    @cached_property
    def columns(self) -> list[Column]:
        """Those of all terms. Column k belongs to state FIRST_COLUMN + k."""
        return [column for term in self.terms for column in term.columns()]

    @cached_property
    def width(self) -> int:
        """The number of states, padded."""
        return LANES * math.ceil((FIRST_COLUMN + len(self.columns)) / LANES)

    @cached_property
    def places(self) -> list[slice]:
        """The states of each term."""
        ends = np.cumsum([FIRST_COLUMN, *(len(term.columns()) for term in self.terms)]).tolist()
        return [slice(*pair) for pair in itertools.pairwise(ends)]

    @cached_property
    def named(self) -> dict[str, int]:
        """The state of each column that is reported as a parameter."""
        return {c.name: FIRST_COLUMN + k for k, c in enumerate(self.columns) if c.name}

    @cached_property
    def units(self) -> Floats:
        """Of the named columns."""
        return np.array([column.unit for column in self.columns if column.name])

    def by_state(self, numbers: list[float]) -> Floats:
        """A number for each column, at the column's state, and zeros elsewhere."""
        spread = np.zeros(self.width)
        spread[FIRST_COLUMN:][: len(numbers)] = numbers
        return spread

    @cached_property
    def seasonal(self) -> Floats:
        """1 at the states of seasons."""
        return self.by_state([float(column.size is not None) for column in self.columns])

    @cached_property
    def means(self) -> Floats:
        """The states' prior means."""
        return self.by_state([column.mean for column in self.columns])

    def rows(self, slots: Slots) -> Floats:
        """For each slot, what each state is multiplied by. The caller must not change it."""
        if self.shared is None:
            return _shared_rows(self, slots)
        rows, known = np.zeros((slots.stop - slots.first, self.width)), self.shared.rows(slots)
        rows[:, : known.shape[1]] = known
        return self._fill(rows, slots, len(self.shared.terms))

    def _fill(self, rows: Floats, slots: Slots, first_term: int) -> Floats:
        for term, place in zip(self.terms[first_term:], self.places[first_term:], strict=True):
            rows[:, place] = term.values(slots).T
        return rows


@functools.lru_cache(maxsize=16)
def _shared_rows(design: Design, slots: Slots) -> Floats:
    rows = np.zeros((slots.stop - slots.first, design.width))
    rows[:, [LEVEL, TRANSIENT]] = 1.0
    return design._fill(rows, slots, 0)


@functools.lru_cache(maxsize=256)
def calendar_design(
    periods: tuple[float, ...], day: float, weekend: float, effects: tuple[tuple[str, float], ...]
) -> Design:
    """The seasons and the calendar's effects. `day` is the period that is a day, or 0."""
    seasons: list[Season] = []
    others: list[Term] = []
    for period in periods:
        if period == 7 * day:
            others.append(Weekdays(day, weekend))
        else:
            size: Size = "long_season_sd" if seasons else "season_sd"
            seasons.append(Season(period, *_shape(period, day), size, tuple(seasons)))
    for name, variance in effects:
        others.append(CalendarEffect(Column(name, variance), day if name == "holiday" else 0.0))
    return Design((*seasons, *others))
