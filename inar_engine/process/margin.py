"""The stationary distribution: where forecasts tend."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.errors import ComputationError
from inar_engine.process.forecast import branching
from inar_engine.process.pmf import STEP_COST, WORK_BUDGET, Budget, OverBudgetError, Pmf, point
from inar_engine.process.simulation import burn_in
from inar_engine.process.transition import Law

_OUT_OF_REACH = "this model's margin has no exact form within the budget"


def autocorrelations(law: Law, n_lags: int) -> Floats:
    """At lags 0 to `n_lags`. The conditional mean is linear, so the Yule-Walker equations hold."""
    if law.model.is_first_order:
        return np.asarray(law.slopes[0] ** np.arange(n_lags + 1.0))
    lags = np.array(law.model.lags)
    known = int(lags[-1]) + 1
    equations, rows = np.eye(known), np.arange(1, known)
    for lag, slope in zip(lags, law.slopes, strict=True):
        equations[rows, np.abs(rows - lag)] -= slope
    acf = np.zeros(max(known, n_lags + 1))
    acf[:known] = np.linalg.solve(equations, np.eye(known)[0])
    for k in range(known, len(acf)):
        acf[k] = acf[k - lags] @ law.slopes
    return acf[: n_lags + 1]


def variance(law: Law) -> float:
    family, mean = law.model.family, law.long_run_mean
    if family.innovation is None:
        return family.margin_moments(law.values)[1]
    if law.model.structure == "additive":
        assert family.thinning.variance is not None
        linear, quadratic = np.sum([family.thinning.variance(r, law.values) for r in law.rhos], 0)
        acf = autocorrelations(law, law.model.lags[-1])[list(law.model.lags)]
        constant, slope = linear * mean + quadratic * mean**2, quadratic + acf @ law.slopes
    else:
        constant, slope = law.mixture_variance(mean)
    return float((constant + law.arrival_moments[1]) / (1 - slope)) if slope < 1 else math.inf


def zero_share(law: Law) -> float:
    """P(X = 0), for a small part of the budget of work; else a ComputationError."""
    family, lags, work = law.model.family, law.model.lags, WORK_BUDGET / 20
    clustering = family.thinning.clustering
    if family.innovation is None or clustering is None or law.model.n_weights:
        return math.exp(log_pmf(law, 1, work)[0])
    # Units act alone, so X is 0 just if no earlier arrival has a descendant left.
    table, whole = law.arrivals_table
    units = [
        (lag, rho, clustering(rho, law.values)) for lag, rho in zip(lags, law.rhos, strict=True)
    ]
    alive, counts, share = [0.0] * lags[-1] + [1.0], np.arange(len(table)), float(table[0])
    while share and max(alive[-lags[-1] :]) > 1e-13:
        work -= STEP_COST / 10 + 100 * len(table)
        if work < 0 or not whole:
            raise ComputationError(_OUT_OF_REACH)
        gone = math.prod(1 - rho * alive[-lag] / (1 + r * alive[-lag]) for lag, rho, r in units)
        alive.append(1 - gone)
        share *= float(table @ gone**counts)
    return share


def log_pmf(law: Law, size: int, work: float = WORK_BUDGET) -> Floats:
    if law.model.family.innovation is None:
        return law.with_rho(0.0).log_arrivals(size)
    try:
        values = _limit(law, size, Budget(work))
    except OverBudgetError:
        raise ComputationError(_OUT_OF_REACH) from None
    with np.errstate(divide="ignore"):
        return np.log(values)


def _limit(law: Law, size: int, budget: Budget) -> Floats:
    lags = law.model.lags
    steps, start = burn_in(law), round(law.long_run_mean)
    budget.spend(STEP_COST * steps, entries=start)
    if law.model.structure == "additive":
        recent = np.full(lags[-1], start)
        found = branching.distributions([law] * steps, recent, budget, first=steps - 1)
        return next(found).over(0, size)
    # Where one lag is used at a time, the margin is the fixed point of a single step.
    pmf: Pmf = point(start)
    steps //= lags[-1]
    for _ in range(steps):
        pmf, previous = law.next_pmf([pmf] * len(lags), budget), pmf
        if np.abs(previous.over(pmf.start, pmf.end) - pmf.values).sum() < 1e-14:
            break
    if pmf.start == 0 and size <= pmf.end and pmf.values[:size].min() > 1e-9:
        return pmf.values[:size]
    # Far tails were trimmed away. Steps on an untrimmed table restore them, entry by entry.
    width = max(size + size // 2, pmf.end) + 16
    values, arrivals = pmf.over(0, width), np.exp(law.log_arrivals(width))
    for _ in range(steps):
        budget.spend(10.0 * len(lags) * width**2)
        kept = [law.thin_rows(k, 0, values[None], 0, width)[0] for k in range(len(lags))]
        values, old = np.convolve(np.dot(law.weights, kept), arrivals)[:width], values
        if np.allclose(values[:size], old[:size], rtol=1e-10, atol=1e-140):
            break
    return values[:size]
