"""Forecasts with drift from their first two moments, for the closed-form models of order 1.

Values feed back into the level linearly, so the moments follow a short recursion. A distribution
that matches them costs a hundredth of a simulation, and has no sampling noise.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.mean_path import (
    ARRIVING,
    BASELINE_DUE,
    COUNT,
    DUE,
    EXCESS_AT,
    EXPECTED,
    LEVEL,
    SHARE,
    SPLIT,
)
from inar_engine.process.mean_path import Course
from inar_engine.process.pmf import Budget, Pmf, convolve

# Tables are kept for the result, so they are charged for their memory more than for their time.
_ENTRY_COST = 1000


@compiled
def _variances(
    rows: Floats, skipped: int, drift: Floats, excess: float, split_excess: float, out: Floats
) -> None:
    """The variance of each step's value, and of the sum since the skipped steps.

    The state is the last value, the two levels' sums and the total. Each entry keeps a share of
    itself, and takes in the next value, whose mean is linear in the state.
    """
    covariance, vectors = np.zeros((4, 4)), np.zeros((4, 4))
    kept, taken, slopes, with_value = vectors[0], vectors[1], vectors[2], vectors[3]
    kept[1], kept[2], kept[3] = 1.0 - drift[0], 1.0 - drift[2], 1.0
    for step in range(len(rows)):
        row = rows[step]
        rho, count, split, steady = row[SHARE], row[COUNT], row[SPLIT], row[ARRIVING] / row[LEVEL]
        slopes[0], slopes[1] = rho, steady * drift[1] / row[DUE]
        slopes[2] = steady * (1.0 - drift[1]) / row[BASELINE_DUE]
        # The split's mean moves with the level, so only the count's spread about it enters.
        square = count * count + min(covariance[0, 0], (1.0 + excess) * count)
        variance = (
            rho * (1 - rho) * (split * count + split_excess * square) / (split + split_excess)
        )
        variance += (1.0 + excess) * row[ARRIVING]
        for i in range(4):
            taken[i], with_value[i] = 1.0 if i < 3 or step >= skipped else 0.0, 0.0
            for j in range(4):
                with_value[i] += covariance[i, j] * slopes[j]
            variance += slopes[i] * with_value[i]
        for i in range(4):
            for j in range(4):
                covariance[i, j] *= kept[i] * kept[j]
                covariance[i, j] += taken[i] * (taken[j] * variance + kept[j] * with_value[j])
                covariance[i, j] += taken[j] * kept[i] * with_value[i]
        out[step, 0], out[step, 1] = variance, covariance[3, 3]


@compiled
def _window(start: int, mean: float, excess: float, out: Floats) -> None:
    """In proportion to a negative binomial pmf from `start`."""
    out[0] = 1e-150
    for k in range(1, len(out)):
        out[k] = out[k - 1] * ((mean + (start + k - 1) * excess) / ((start + k) * (1.0 + excess)))


def _negative_binomial(mean: float, variance: float, budget: Budget) -> Pmf:
    excess, spread = max(variance / mean - 1, 0.0), math.sqrt(max(variance, mean))
    start = max(int(mean - 8 * spread), 0)
    size = int(mean + 8 * spread + 28 * excess + 14) - start
    budget.spend(_ENTRY_COST * size, entries=size)
    _window(start, mean, excess, table := np.empty(size))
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
    course: Course, rows: Floats, skipped: int, first: int, totals: bool
) -> Iterator[tuple[Pmf, Pmf | None]]:
    """From step `first` + 1 on, each value's pmf and, with `totals`, that of the running sum."""
    model, theta, variances = course.model, course.theta, np.empty((len(rows), 2))
    excess = float(theta[model.plan[EXCESS_AT]]) - 1 if model.plan[EXCESS_AT] else 0.0
    split_excess = excess if model.still.family.thinning.n_shared else 0.0
    _variances(rows, skipped, theta[model.rate_at :], excess, split_excess, variances)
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
