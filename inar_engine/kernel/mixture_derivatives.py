"""The gradient and Hessian where one lag at a time, drawn by its weight, makes a Pólya step.

Theta is the weights, rho, the mean and, but for Poisson counts, the dispersion. A value's
probability P is linear in the weights, and the Hessian of its logarithm is P'' / P less the square
of the gradient.
"""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.layout import AFTER, BEFORE, WEIGHT
from inar_engine.kernel.numerics import NEVER, log, log_add
from inar_engine.kernel.polya import PolyaStep, log_transition
from inar_engine.kernel.polya_derivatives import (
    EXCESS,
    KEPT,
    LEAST_EXCESS,
    LEAST_RHO,
    LOST,
    NEW,
    differentiate_transition,
    no_arrivals,
)

# Beside a smaller mean, the least excess would no longer be negligible.
_LEAST_MEAN = 1000 * LEAST_EXCESS


@in_place
def _add_lag(
    local: Floats, slopes: Floats, lag: int, weight: float, ratio: float, out: Floats
) -> None:
    """Add one lag's part of P'' / P, below the diagonal, and of the gradient.

    `local` is from `differentiate_transition`, `slopes` are those of its arguments in the
    parameters after the weights, and `ratio` is the step's probability over P.
    """
    n = out.shape[1]
    n_lags = n - len(slopes)
    out[n, lag] = ratio
    for a in range(len(slopes)):
        for i in range(4):
            slope = ratio * slopes[a, i] * local[4, i]
            out[n_lags + a, lag] += slope
            out[n, n_lags + a] += weight * slope
            for j in range(4):
                pull = weight * (ratio * slopes[a, i] * local[i, j] + slope * local[4, j])
                for b in range(a + 1):
                    out[n_lags + a, n_lags + b] += pull * slopes[b, j]
    # Each of the three means is a product of rho and the mean.
    out[n_lags + 1, n_lags] += weight * ratio * (local[4, KEPT] - local[4, LOST] - local[4, NEW])


@compiled
def derivatives(theta: Floats, layouts: Records, terms: Ints, _reals: Floats, out: Floats) -> bool:
    """The DERIVATIVES of `likelihood.log_likelihood`."""
    n_lags, n = layouts[0]["n_lags"], len(theta)
    rho, mean = max(theta[n_lags], LEAST_RHO), theta[n_lags + 1]
    excess = max(theta[-1] - 1.0, LEAST_EXCESS) if n > n_lags + 2 else 0.0
    kept, lost, empty = rho * mean, (1.0 - rho) * mean, no_arrivals(excess)
    if lost < _LEAST_MEAN:
        return False
    slopes = np.zeros((3, 4))
    slopes[0, KEPT], slopes[0, LOST], slopes[0, NEW] = mean, -mean, -mean
    slopes[1, KEPT], slopes[1, LOST], slopes[1, NEW] = rho, 1.0 - rho, 1.0 - rho
    slopes[2, EXCESS] = 1.0
    logs, local, one = np.empty(n_lags), np.empty((5, 4)), np.empty((n + 1, n))
    out[:] = 0.0
    for term in range(len(terms)):
        total, after = NEVER, terms[term, AFTER]
        for lag in range(n_lags):
            step = PolyaStep(terms[term, BEFORE + lag], after, kept, lost, excess, lost, excess)
            logs[lag] = log_transition(step, math.log1p(excess))
            total = log_add(total, logs[lag] + log(theta[lag]))
        one[:] = 0.0
        for lag in range(n_lags):
            step = PolyaStep(terms[term, BEFORE + lag], after, kept, lost, excess, lost, excess)
            if not differentiate_transition(step, empty, local):
                return False
            _add_lag(local, slopes[: n - n_lags], lag, theta[lag], math.exp(logs[lag] - total), one)
        for a in range(n):
            out[n, a] += terms[term, WEIGHT] * one[n, a]
            for b in range(a + 1):
                out[a, b] += terms[term, WEIGHT] * (one[a, b] - one[n, a] * one[n, b])
                out[b, a] = out[a, b]
    return True
