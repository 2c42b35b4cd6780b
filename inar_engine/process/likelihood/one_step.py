"""The one-step forecasts of a series, and sums over them: a score and expected frequencies."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.sample import Sample
from inar_engine.kernel.layout import ABOVE, BELOW, EQUAL
from inar_engine.kernel.pmfs import score_rows
from inar_engine.process.residuals import Residuals, assemble, log_upper_tails


class Block(NamedTuple):
    """The one-step pmfs of some times. Times with the same past share a row."""

    times: Ints
    row_of_time: Ints
    start: int
    """The count that the first column stands for."""
    rows: Floats


class OneStep(ABC):
    """Each value's distribution given its past, computed once for each distinct case."""

    sample: Sample

    @abstractmethod
    def log_terms(self, mode: int, among: Bools | None = None) -> Floats:
        """For each case, or those `among` them, log P(X = x), P(X < x) or P(X > x) by `mode`."""

    @abstractmethod
    def moments(self) -> tuple[Floats, Floats]:
        """Each case's conditional mean and variance."""

    @abstractmethod
    def by_time(self, by_case: list[Floats]) -> Floats:
        """Each row with one entry for each slot, which is NaN where no value is scored."""

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """The whole pmfs. It may raise OverBudgetError."""

    def log_probabilities(self) -> Floats:
        """log P(X[t] = x[t] | past) at each slot."""
        return np.asarray(self.by_time([self.log_terms(EQUAL)])[0])

    def residuals(self, seed: int) -> Residuals:
        """Each value against its distribution. `seed` randomises the quantile residuals."""
        equal, below = self.log_terms(EQUAL), self.log_terms(BELOW)
        with np.errstate(invalid="ignore"):
            above = log_upper_tails(equal, below, lambda far: self.log_terms(ABOVE, far))
        fitted, variance, equal, below, above = self.by_time([*self.moments(), equal, below, above])
        return assemble(self.sample.values, fitted, variance, (equal, below, above), seed)


class Tally(NamedTuple):
    ranked_probability: float
    """The mean ranked probability score. It means nothing if the rows stop short of their tails."""
    expected: Floats
    """How many values the forecasts expect at each count up to the largest observed."""


def tally(blocks: Iterable[Block], values: Floats, largest: int) -> Tally:
    total, n, expected = 0.0, 0, np.zeros(largest + 1)
    for times, row_of_time, start, rows in blocks:
        offsets, scratch = values[times].astype(np.int64) - start, np.empty(rows.shape[1] + 1)
        rows = np.ascontiguousarray(rows)
        total += score_rows(rows, row_of_time, offsets, expected[start:], scratch)
        n += len(times)
    return Tally(max(float(total), 0.0) / max(n, 1), np.maximum(expected, 0.0))
