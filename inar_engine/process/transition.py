"""One step of a model at given parameters: its thinning, its arrivals, and their moments."""

import math
import operator
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.pairs import innovation_values
from inar_engine.errors import ComputationError
from inar_engine.kernel.mean_path import ARRIVING, SHARE, SPLIT
from inar_engine.kernel.survivors import split_variances, thin
from inar_engine.model.model import Model
from inar_engine.process.pmf import Budget, OverBudgetError, Pmf, convolve, mix, point, trimmed

# The longest tables, for those that cost one operation an entry and those that convolve.
LONGEST_TABLE, LONGEST_CONVOLVED_TABLE = 2**22, 2**15
# What an entry of a thinning's own row function costs, in multiply-adds.
_ROW_COST = 25


class Transition:
    """P(X[t] | the lagged values), for a model with no terms at `theta`."""

    def __init__(self, model: Model, theta: Floats) -> None:
        self.model, self.theta = model, theta
        listed: list[float] = theta.tolist()
        self.values = model.values(theta)
        own = listed[model.n_weights : model.n_weights + model.n_rhos]
        self.rhos = own * (len(model.lags) // len(own))
        """One for each lag."""
        self.weights = listed[: model.n_weights] or [1.0] * len(model.lags)
        """The chance that each lag takes part."""
        self.slopes = list(map(operator.mul, self.weights, self.rhos))
        """Each lag's coefficient in the conditional mean."""

    @classmethod
    def of(cls, model: Model, theta: Floats) -> "Transition":
        """For any model. With terms, it is the step at which all their factors are 1."""
        if not model.terms:
            return Transition(model, theta)
        own = theta[: model.n_own].copy()
        if model.family.innovation is None:  # the family's mean is then that of its margin
            own[model.mean_at] /= 1 - own[0]
        return Transition(model.without_terms, own)

    @property
    def long_run_mean(self) -> float:
        """The innovation's mean over 1 - Σ slopes."""
        if self.model.family.innovation is None:
            return self.model.family.margin_moments(self.values)[0]
        return self.arrival_moments[0] / (1 - sum(self.slopes))

    def with_rho(self, rho: float) -> "Transition":
        """The same at another rho. Where steps compose, rho^h gives h steps in one."""
        theta = self.theta.copy()
        theta[self.model.rho_positions] = rho
        return Transition(self.model, theta)

    def survivor_variance(self, lag: int, counts: Floats) -> Floats:
        """For the lag at this position, the variance of the survivors of each count."""
        formula = self.model.family.thinning.variance
        if formula is None:
            distinct, position = np.unique(counts, return_inverse=True)
            return split_variances(self.theta, self.model.layout, distinct)[position]
        linear, quadratic = formula(self.rhos[lag], self.values)
        return np.maximum(linear + quadratic * counts, 0) * counts

    def mixture_variance(self, mean: float) -> tuple[float, float]:
        """(a, b): survivors from a margin with this mean and variance v have variance a + b v."""
        formula = self.model.family.thinning.variance
        assert formula is not None
        constant, slope = -((sum(self.slopes) * mean) ** 2), 0.0
        for weight, rho in zip(self.weights, self.rhos, strict=True):
            linear, quadratic = formula(rho, self.values)
            constant += weight * (linear * mean + (quadratic + rho**2) * mean**2)
            slope += weight * (quadratic + rho**2)
        return constant, slope

    @cached_property
    def arrival_moments(self) -> tuple[float, float]:
        """The innovation's mean and variance: what a named margin needs beside its survivors."""
        family = self.model.family
        if family.innovation is not None:
            own = innovation_values(self.values)
            return family.innovation.mean(own), family.innovation.variance(own)
        mean, variance = family.margin_moments(self.values)
        lost = 1 - sum(self.slopes)
        if family.thinning.n_shared or math.isinf(mean):
            return mean * lost, variance * lost
        constant, slope = self.mixture_variance(mean)
        return mean * lost, max(variance * (1 - slope) - constant, 0.0)

    def log_arrivals(self, size: int) -> Floats:
        table = np.empty(size)
        self.model.family.arrivals(self.theta[self.model.arrivals_from :], table)
        return table

    @cached_property
    def arrivals_table(self) -> tuple[Floats, bool]:
        """The arrivals' pmf from 0, and whether that is all of it or the longest allowed."""
        mean, variance = self.arrival_moments
        longest = LONGEST_CONVOLVED_TABLE if self.model.family.convolves else LONGEST_TABLE
        size = int(min(mean + 9 * math.sqrt(variance) + 30 * variance / (mean or 1) + 16, longest))
        if self.model.family.convolves and variance < 100 * mean:  # its sums then stay short
            longest = int(min(max(longest, 2 * mean), LONGEST_TABLE))
        while True:
            table = np.exp(self.log_arrivals(size))
            tail = table[-1 - size // 16 :].sum()
            whole = tail < 1e-14 and 1 - table.sum() < 1e-12 + 1e-14 * size
            if whole or size >= longest:
                return table, bool(whole)
            size = min(2 * size, longest)

    @cached_property
    def arrivals(self) -> Pmf:
        if math.isinf(self.arrival_moments[0]) or not self.arrivals_table[1]:
            raise OverBudgetError
        return trimmed(0, self.arrivals_table[0] / self.arrivals_table[0].sum())

    def thin_rows(self, lag: int, start: int, masses: Floats, first: int, width: int) -> Floats:
        """The survivors of each row, a pmf from `start`, over `width` counts from `first`."""
        out = np.zeros((len(masses), width))
        thin(self.theta, self.model.layout, lag, start, masses, first, out)
        return out

    def thinned(self, lag: int, pmf: Pmf, budget: Budget) -> Pmf:
        """The survivors of `pmf` under the lag at this position."""
        thinning, rho, size = self.model.family.thinning, self.rhos[lag], pmf.end
        if rho == 0.0:
            return point(0)
        clustering = thinning.clustering(rho, self.values) if thinning.clustering else 0.0
        if clustering:
            size = int(rho * size + 9 * math.sqrt(size * (1 + 2 * clustering)) + 16)
            size += int(36 * clustering)
        while True:
            reach = min(size, 4 * len(pmf.values) + 1000) if thinning.split else _ROW_COST * size
            budget.spend(len(pmf.values) * reach + 100 * size, entries=size)
            kept = self.thin_rows(lag, pmf.start, pmf.values[None], 0, size)[0]
            total = kept.sum()
            if not clustering or (kept[-1] * (1 + clustering) < 1e-16 and total > 1 - 1e-8):
                break
            size *= 2
        if not total > 0.5:
            raise ComputationError("the series cannot occur at these parameter values")
        return trimmed(0, kept / total)

    def next_pmf(self, lagged: list[Pmf], budget: Budget) -> Pmf:
        """The next value's pmf from each lag's, which if they add up must be independent."""
        kept = [self.thinned(lag, pmf, budget) for lag, pmf in enumerate(lagged)]
        total = self.arrivals
        for part in [mix(self.weights, kept)] if self.model.n_weights else kept:
            total = convolve(total, part)
        return total


class LocalTransition(Transition):
    """One step of a model with terms, whose survivors and arrivals have the means in `row`."""

    def __init__(self, model: Model, theta: Floats, row: Floats) -> None:
        kept, new = theta[: model.n_own].copy(), theta[: model.n_own].copy()
        kept[model.mean_at], new[model.mean_at] = row[SPLIT], row[ARRIVING]
        if len(model.lags) == 1:
            kept[0], new[0] = row[SHARE], 0.0
        super().__init__(model.without_terms, kept)
        self._arriving = Transition(model.without_terms, new)

    @cached_property
    def arrival_moments(self) -> tuple[float, float]:
        return self._arriving.arrival_moments

    def log_arrivals(self, size: int) -> Floats:
        return self._arriving.log_arrivals(size)
