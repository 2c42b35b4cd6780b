"""The stationary distribution: where forecasts tend."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.errors import ComputationError
from inar_engine.kernel.layout import EQUAL
from inar_engine.kernel.likelihood import log_terms
from inar_engine.process.forecast import branching
from inar_engine.process.pmf import STEP_COST, WORK_BUDGET, Budget, OverBudgetError, Pmf, point
from inar_engine.process.simulation import burn_in
from inar_engine.process.transition import Transition

ACF_LAGS = 20
"""How many autocorrelations a process's properties list."""
_OUT_OF_REACH = "this model's margin has no exact form within the budget"


@dataclass(frozen=True)
class Margin:
    """The stationary distribution of a process, and its correlation in time."""

    transition: Transition

    @property
    def mean(self) -> float:
        """It may be infinite, like the variance."""
        return self.transition.long_run_mean

    @cached_property
    def variance(self) -> float:
        return variance(self.transition)

    def acf(self, n_lags: int) -> Floats:
        """The autocorrelations at lags 1 to `n_lags`."""
        return autocorrelations(self.transition, n_lags)[1:]

    def log_pmf(self, size: int) -> Floats:
        """At 0 to size - 1. Raises ComputationError if it has no exact form within the budget."""
        return log_pmf(self.transition, size)

    def log_innovation(self, size: int) -> Floats:
        """The arrivals' log pmf at 0 to size - 1."""
        return self.transition.log_arrivals(size)

    def zero_share(self) -> float:
        """P(X = 0), for a small part of the budget of work; else a ComputationError."""
        return _zero_share(self.transition)

    def is_reversible(self) -> bool | None:
        """By Kolmogorov's criterion: each loop of counts is as likely one way as the other.

        None if several lags take part.
        """
        model, theta = self.transition.model, self.transition.theta
        n_active = sum(slope > 0 for slope in self.transition.slopes)
        if n_active != 1:
            return None if n_active else True
        typical = min(self.mean, 2000.0) if math.isfinite(self.mean) else 10.0
        near = [round(max(typical + z * math.sqrt(typical), 0)) for z in (-2, 0, 1, 3)]
        counts, n_lags = sorted({0, 1, 2, 3, 5, *near}), len(model.lags)
        before, after = np.array(list(itertools.product(counts, repeat=2))).T
        ones, order = np.ones_like(before), np.arange(len(before))
        terms = np.column_stack([ones, ones, after, *[before] * n_lags, *[order] * n_lags])
        steps = log_terms(theta, model.layout, terms, EQUAL).reshape(len(counts), -1)
        loops = steps[:, :, None] + steps[None, :, :] + steps.T[:, None, :]
        return bool(np.allclose(loops, loops.transpose(0, 2, 1), rtol=1e-12, atol=1e-10))


def autocorrelations(transition: Transition, n_lags: int) -> Floats:
    """At lags 0 to `n_lags`. The conditional mean is linear, so the Yule-Walker equations hold."""
    if transition.model.is_first_order:
        return np.asarray(transition.slopes[0] ** np.arange(n_lags + 1.0))
    lags = np.array(transition.model.lags)
    known = int(lags[-1]) + 1
    equations, rows = np.eye(known), np.arange(1, known)
    for lag, slope in zip(lags, transition.slopes, strict=True):
        equations[rows, np.abs(rows - lag)] -= slope
    acf = np.zeros(max(known, n_lags + 1))
    acf[:known] = np.linalg.solve(equations, np.eye(known)[0])
    for k in range(known, len(acf)):
        acf[k] = acf[k - lags] @ transition.slopes
    return acf[: n_lags + 1]


def variance(transition: Transition) -> float:
    family, mean = transition.model.family, transition.long_run_mean
    if family.innovation is None:
        return family.margin_moments(transition.values)[1]
    if transition.model.structure == "additive":
        assert family.thinning.variance is not None
        linear, quadratic = np.sum(
            [family.thinning.variance(r, transition.values) for r in transition.rhos], 0
        )
        acf = autocorrelations(transition, transition.model.lags[-1])[list(transition.model.lags)]
        constant, slope = linear * mean + quadratic * mean**2, quadratic + acf @ transition.slopes
    else:
        constant, slope = transition.mixture_variance(mean)
    return (
        float((constant + transition.arrival_moments[1]) / (1 - slope)) if slope < 1 else math.inf
    )


def _zero_share(transition: Transition) -> float:
    family, lags, work = transition.model.family, transition.model.lags, WORK_BUDGET / 20
    clustering = family.thinning.clustering
    if family.innovation is None or clustering is None or transition.model.n_weights:
        return math.exp(log_pmf(transition, 1, work)[0])
    # Units act alone, so X is 0 just if no earlier arrival has a descendant left.
    table, whole = transition.arrivals_table
    units = [
        (lag, rho, clustering(rho, transition.values))
        for lag, rho in zip(lags, transition.rhos, strict=True)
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


def log_pmf(transition: Transition, size: int, work: float = WORK_BUDGET) -> Floats:
    if transition.model.family.innovation is None:
        return transition.with_rho(0.0).log_arrivals(size)
    try:
        values = _limit(transition, size, Budget(work))
    except OverBudgetError:
        raise ComputationError(_OUT_OF_REACH) from None
    with np.errstate(divide="ignore"):
        return np.log(values)


def _limit(transition: Transition, size: int, budget: Budget) -> Floats:
    lags = transition.model.lags
    steps, start = burn_in(transition), round(transition.long_run_mean)
    budget.spend(STEP_COST * steps, entries=start)
    if transition.model.structure == "additive":
        recent = np.full(lags[-1], start)
        found = branching.distributions([transition] * steps, recent, budget, first=steps - 1)
        return next(found).over(0, size)
    # Where one lag is used at a time, the margin is the fixed point of a single step.
    pmf: Pmf = point(start)
    steps //= lags[-1]
    for _ in range(steps):
        pmf, previous = transition.next_pmf([pmf] * len(lags), budget), pmf
        if np.abs(previous.over(pmf.start, pmf.end) - pmf.values).sum() < 1e-14:
            break
    if pmf.start == 0 and size <= pmf.end and pmf.values[:size].min() > 1e-9:
        return pmf.values[:size]
    # Far tails were trimmed away. Steps on an untrimmed table restore them, entry by entry.
    width = max(size + size // 2, pmf.end) + 16
    values, arrivals = pmf.over(0, width), np.exp(transition.log_arrivals(width))
    for _ in range(steps):
        budget.spend(10.0 * len(lags) * width**2)
        kept = [transition.thin_rows(k, 0, values[None], 0, width)[0] for k in range(len(lags))]
        values, old = np.convolve(np.dot(transition.weights, kept), arrivals)[:width], values
        if np.allclose(values[:size], old[:size], rtol=1e-10, atol=1e-140):
            break
    return values[:size]
