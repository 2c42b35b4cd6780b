"""Negative binomial counts, and what a history says of their variance."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from inar_engine.arrays import Floats

_POWERS = np.array([0.0, 1.0])
_N_POINTS = 7
_LEAST_EXCESS, _LARGEST_LOG_DISPERSION = 1e-6, 40.0


def log_pmf(counts: Floats, mean: Floats, excess: Floats) -> Floats:
    """Of the negative binomial distribution whose variance is mean (1 + excess)."""
    size = mean / excess
    choices = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
    return np.asarray(choices + counts * np.log(excess) - (counts + size) * np.log1p(excess))


@dataclass(frozen=True, slots=True)
class Dispersion:
    """A posterior on a grid, for variance / mean = 1 + (D - 1) (mean / reference) ** power.

    D is the dispersion at the reference mean. Power 0 is the quasi-Poisson variance, and power 1
    has a variance that grows with the square of the mean.
    """

    reference: float
    logs: Floats
    """Evenly spaced values of log D."""
    weights: Floats
    """A row for each power and a column for each D."""

    @classmethod
    def around(cls, reference: float, centre: float, step: float) -> Self:
        """An even posterior, on a grid that stays above the Poisson limit."""
        centre = min(centre, _LARGEST_LOG_DISPERSION)
        logs = max(centre - step * (_N_POINTS // 2), step / 2) + step * np.arange(_N_POINTS)
        shape = (len(_POWERS), _N_POINTS)
        return cls(reference, logs, np.full(shape, 1 / math.prod(shape)))

    @property
    def centre(self) -> float:
        """The mean of log D."""
        return float(self.weights.sum(axis=0) @ self.logs)

    def excesses(self, mean: Floats) -> Floats:
        """variance / mean - 1, by power, by D and by mean."""
        growth = (mean / self.reference) ** _POWERS[:, None, None]
        return np.asarray(np.maximum(np.expm1(self.logs)[:, None] * growth, _LEAST_EXCESS))

    def excess(self, mean: Floats) -> Floats:
        """variance / mean - 1, at the centre of the posterior."""
        power = self.weights.sum(axis=1) @ _POWERS
        excess = math.expm1(self.centre) * (mean / self.reference) ** power
        return np.asarray(np.maximum(excess, _LEAST_EXCESS))

    def updated(
        self, counts: Floats, mean: Floats, weights: Floats, n_fitted: float, temper: float
    ) -> Self:
        """The posterior given weighted counts, on a grid that has moved toward it.

        `n_fitted` coefficients of the mean are integrated out, as in restricted likelihood, and
        `temper` is the share of the evidence that is left where residuals are correlated.
        """
        step = float(self.logs[1] - self.logs[0])
        shares = self.weights.sum(axis=0)
        spread = math.sqrt(shares @ (self.logs - self.centre) ** 2)
        beyond_grid = shares[-1] > 0.5 or (shares[0] > 0.5 and self.logs[0] > step)
        step = 1.5 * step if beyond_grid else min(max(1.1 * spread, step / 2), 1.5 * step)
        grid = self.around(self.reference, self.centre, step)
        logs = log_pmf(counts, mean, grid.excesses(mean)) @ weights + n_fitted / 2 * grid.logs
        # An exponential prior on log D, wider for large counts, which are seldom near Poisson.
        logs = temper * logs - grid.logs / (0.5 + 2 * math.log1p(self.reference))
        found = np.exp(logs - logs.max())
        return type(self)(self.reference, grid.logs, found / found.sum())
