"""Forecasts with drift from their first two moments, for the closed-form models of order 1.

Values feed back into the level linearly, so the moments follow a short recursion. A distribution
that matches them costs a hundredth of a simulation, and has no sampling noise.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from inar_engine.arrays import Floats
from inar_engine.forecasting.pmf import Budget, Pmf, convolve
from inar_engine.kernel.jit import compiled
from inar_engine.moving.course import Course
from inar_engine.moving.path import ARRIVING, COUNT, EXCESS_AT, EXPECTED, SEEN, SHARE, SPLIT

# Tables are kept for the result, so they are charged for their memory more than for their time.
_ENTRY_COST = 1000


def variances(course: Course, rows: Floats, skipped: int) -> Iterator[tuple[float, float]]:
    """The variance of each step's value, and of the sum since the skipped steps."""
    model, theta = course.model, course.theta
    excess = float(theta[model.plan[EXCESS_AT]]) - 1 if model.plan[EXCESS_AT] else 0.0
    split_excess = excess if model.still.family.thinning.n_shared else 0.0
    decay = 1 - float(theta[model.rate_at])
    # Covariances of the last value (x), the level's discounted sum (s) and the total (t).
    xx = xs = ss = xt = st = tt = 0.0
    for step, row in enumerate(rows.tolist()):
        rho, count, split = row[SHARE], row[COUNT], row[SPLIT]
        gain = row[ARRIVING] / row[SEEN]
        # The split's mean moves with the level, so only the count's spread about it enters.
        square = count**2 + min(xx, (1 + excess) * count)
        thinning = (
            rho * (1 - rho) * (split * count + split_excess * square) / (split + split_excess)
        )
        with_sum, with_total = rho * xs + gain * ss, rho * xt + gain * st
        xx = (
            rho * (rho * xx + gain * xs) + gain * with_sum + thinning + (1 + excess) * row[ARRIVING]
        )
        xs, ss = decay * with_sum + xx, decay * (decay * ss + 2 * with_sum) + xx
        if step >= skipped:
            xt, tt = with_total + xx, tt + 2 * with_total + xx
            st = decay * (st + with_sum) + xt
            yield xx, tt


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
    budget, total = Budget(), 0.0
    means = rows[skipped:, EXPECTED].tolist()
    for step, (mean, (own, summed)) in enumerate(
        zip(means, variances(course, rows, skipped), strict=True)
    ):
        total += mean
        if step >= first:
            pmf = _matched(mean, own, budget)
            if totals and step:
                yield pmf, _matched(total, summed, budget)
            else:
                yield pmf, pmf if totals else None
