"""Conditional means and their slopes, for quasi-likelihood."""

import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.mean_path import (
    EXPECTED,
    LAGS,
    LARGEST_MEAN,
    LEAST_MEAN,
    MEAN_AT,
    RATE_AT,
    follow,
    new_ring,
)
from inar_engine.kernel.numerics import add_scaled, exp

_STRIDE = 1e-6
_LARGEST_LOG = 200.0


class Regression(NamedTuple):
    """Its point holds the entries `direct` of theta, then the coefficients of `columns`."""

    theta: Floats
    plan: Ints
    values: Floats
    scored: Floats
    """1 where a value counts, else 0."""
    direct: Ints
    """The positions of the free rhos, and of a free drift rate."""
    n_rhos: int
    room: float
    """The most that those rhos may sum to."""
    columns: Floats
    offset: Floats
    """With the columns, it makes the logarithms of the factors."""


@in_place
def combine(regression: Regression, point: Floats, out: Floats) -> None:
    """Add each column times its coefficient to `out`."""
    for k in range(len(regression.columns)):
        add_scaled(out, 0, point[len(regression.direct) + k], regression.columns[k], 0, len(out))


@compiled
def means_and_slopes(regression: Regression, point: Floats, out: Floats) -> None:
    """out[k] gets the conditional means' slopes along point[k], and the last row the means."""
    for k in range(len(regression.direct)):
        regression.theta[regression.direct[k]] = point[k]
    factors = regression.offset.copy()
    combine(regression, point, factors)
    for t in range(len(factors)):
        factors[t] = exp(min(factors[t], _LARGEST_LOG))
    if regression.plan[RATE_AT]:
        _by_differences(regression, factors, out)
    else:
        _by_recursion(regression, factors, out)


@in_place
def _by_recursion(regression: Regression, factors: Floats, out: Floats) -> None:
    """E[t] = mu[t] + Σ rho[k] x[t - k], where E stands in for an x that is missing."""
    theta, plan, values, direct = (
        regression.theta,
        regression.plan,
        regression.values,
        regression.direct,
    )
    means, lost = out[-1], 1.0
    for lag in range(len(plan) - LAGS):
        lost -= theta[lag]
    for t in range(len(values)):
        mean = theta[plan[MEAN_AT]] * factors[t]
        means[t] = min(max(mean, LEAST_MEAN), LARGEST_MEAN)
        factors[t] = mean if mean == means[t] else 0.0
    for k in range(len(out) - 1):
        for t in range(len(values)):
            out[k, t] = (
                factors[t] * regression.columns[k - len(direct), t] if k >= len(direct) else 0.0
            )
    # Before the series, every value is expected at the first slot's margin, which is E[0] too.
    means[0] /= lost
    for k in range(len(out) - 1):
        out[k, 0] = (means[0] if k < len(direct) else out[k, 0]) / lost
    for t in range(1, len(values)):
        for lag in range(len(plan) - LAGS):
            then = t - plan[LAGS + lag]
            missing = then < 0 or math.isnan(values[then])
            for k in range(len(out) - 1 if missing else 0):
                out[k, t] += theta[lag] * out[k, max(then, 0)]
            lagged = means[max(then, 0)] if missing else values[then]
            means[t] += theta[lag] * lagged
            for k in range(len(direct)):
                out[k, t] += lagged if direct[k] == lag else 0.0


@compiled
def _by_differences(regression: Regression, factors: Floats, out: Floats) -> None:
    """With drift, each mean depends on all the earlier ones through the level."""
    plan, values, direct = regression.plan, regression.values, regression.direct
    rows, varied = np.empty((len(values), EXPECTED + 1)), factors.copy()
    for k in range(-1, len(out) - 1):
        local = regression.theta.copy()
        if 0 <= k < len(direct):
            local[direct[k]] -= _STRIDE
        elif k >= 0:
            for t in range(len(values)):
                varied[t] = factors[t] * (1.0 - _STRIDE * regression.columns[k - len(direct), t])
        follow(new_ring(local, plan, varied[0]), 0, local, plan, varied, values, rows)
        for t in range(len(values)):
            out[k, t] = (out[-1, t] - rows[t, EXPECTED]) / _STRIDE if k >= 0 else rows[t, EXPECTED]
