"""Forecasts with drift from their first two moments, for the closed-form models of order 1.

Values feed back into the level linearly, so the moments follow a short recursion. A distribution
that matches them costs a hundredth of a simulation, and has no sampling noise.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from inar_engine.arrays import Floats
from inar_engine.kernel.drift_moments import forecast_variances, negative_binomial_window
from inar_engine.kernel.mean_path import (
    EXCESS_AT,
    EXPECTED,
)
from inar_engine.model.model import Model
from inar_engine.process.pmf import Budget, Pmf, convolve

# Tables are kept for the result, so they are charged for their memory more than for their time.
_ENTRY_COST = 1000


def _negative_binomial(mean: float, variance: float, budget: Budget) -> Pmf:
    excess, spread = max(variance / mean - 1, 0.0), math.sqrt(max(variance, mean))
    start = max(int(mean - 8 * spread), 0)
    size = int(mean + 8 * spread + 28 * excess + 14) - start
    budget.spend(_ENTRY_COST * size, entries=size)
    negative_binomial_window(start, mean, excess, table := np.empty(size))
    return Pmf(start, table / table.sum())


def _matched(mean: float, variance: float, budget: Budget) -> Pmf:
    """A negative binomial, or where survivors narrow the spread, a binomial plus a Poisson."""
    if variance >= mean * (1 - 1e-6):
        return _negative_binomial(mean, variance, budget)
    # Binomial(trials, chance) falls short of a Poisson's variance by trials * chance².
    trials = math.ceil(mean - variance / 2)
    trials = max(min(trials, int(mean**2 / (mean - variance))), 1)
    chance = min(math.sqrt((mean - variance) / trials), mean / trials, 1.0)
    kept = trials * chance
    reach = 8 * math.sqrt(kept * (1 - chance)) + 14
    budget.spend(_ENTRY_COST * 2 * reach, entries=2 * reach)
    counts = np.arange(max(int(kept - reach), 0), min(int(kept + reach), trials) + 1)
    logs = xlogy(counts, chance) + xlog1py(trials - counts, -chance)
    logs -= gammaln(counts + 1) + gammaln(trials - counts + 1)
    table = np.exp(logs - logs.max())
    rest = _negative_binomial(max(mean - kept, 1e-100), 0.0, budget)
    return convolve(Pmf(int(counts[0]), table / table.sum()), rest)


def distributions(
    model: Model, theta: Floats, rows: Floats, skipped: int, first: int, totals: bool
) -> Iterator[tuple[Pmf, Pmf | None]]:
    """From step `first` + 1 on, each value's pmf and, with `totals`, that of the running sum."""
    variances = np.empty((len(rows), 2))
    excess = float(theta[model.plan[EXCESS_AT]]) - 1 if model.plan[EXCESS_AT] else 0.0
    split_excess = excess if model.family.thinning.n_shared else 0.0
    forecast_variances(rows, skipped, theta[model.drift_at :], excess, split_excess, variances)
    budget, total, means = Budget(), 0.0, rows[skipped:, EXPECTED].tolist()
    for step, (own, summed) in enumerate(variances[skipped:].tolist()):
        mean = means[step]
        total += mean
        if step >= first:
            pmf = _matched(mean, own, budget)
            if totals and step:
                yield pmf, _matched(total, summed, budget)
            else:
                yield pmf, pmf if totals else None
