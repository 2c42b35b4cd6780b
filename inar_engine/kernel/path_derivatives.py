"""The gradient and Hessian of the closed-form likelihood of a model with terms and no drift.

With the arrivals' mean mu[t], the margin's is m[t] = rho m[t - lag] + mu[t]. A value whose last
observed predecessor is at time s, g lags earlier, depends on theta through four numbers alone:
kept = rho^g m[s], lost = m[s] - kept, new = m[t] - kept, and the dispersion. So the cost hardly
grows with the number of coefficients.
"""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.mean_path import EXCESS_AT, LAGS, LARGEST_MEAN, MEAN_AT, N_OWN
from inar_engine.kernel.numerics import add_scaled, dot, exp
from inar_engine.kernel.path_likelihood import COVARIATES, KNOWN_FACTOR, PLAN, SCORED, VALUES
from inar_engine.kernel.polya import PolyaStep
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

# Below this share of m[t], `new` and its slopes are mostly rounding error.
_LEAST_NEW_SHARE = 1e-7


@compiled
def log_mean_slopes(theta: Floats, plan: Ints, series: Floats, arriving: Floats) -> Floats:
    """The slopes of log mu along theta, one a row. `arriving` gets mu."""
    size, mean = series.shape[1], theta[plan[MEAN_AT]]
    slopes = np.zeros((len(theta), size))
    arriving[:] = 0.0
    for k in range(plan[N_OWN], len(theta)):
        add_scaled(slopes[k], 0, 1.0, series[COVARIATES + k - plan[N_OWN]], 0, size)
        add_scaled(arriving, 0, theta[k], slopes[k], 0, size)
    for t in range(size):
        slopes[plan[MEAN_AT], t] = 1.0 / mean
        arriving[t] = mean * series[KNOWN_FACTOR, t] * exp(min(arriving[t], 700.0))
    return slopes


@in_place
def _follow_margin(rho: float, lag: int, arriving: Floats, logs: Floats, margin: Floats) -> None:
    """Each row of `margin` gets m[t]'s slopes, and last m[t]. Before the series, m is m[0]."""
    n = len(logs)
    margin[0, n] = arriving[0] / (1.0 - rho)
    for k in range(n):
        margin[0, k] = margin[0, n] * (logs[k, 0] if k else 1.0 / (1.0 - rho))
    for t in range(1, len(arriving)):
        then = max(t - lag, 0)
        for k in range(n):
            margin[t, k] = rho * margin[then, k] + arriving[t] * logs[k, t]
        margin[t, 0] += margin[then, n]
        margin[t, n] = rho * margin[then, n] + arriving[t]


@compiled
def derivatives(
    theta: Floats, layouts: Records, settings: Ints, series: Floats, out: Floats
) -> bool:
    """The DERIVATIVES of `path_likelihood.penalised`."""
    plan, n, size = settings[0][PLAN:], len(theta), series.shape[1]
    rho, lag, excess_at = max(theta[0], LEAST_RHO), plan[LAGS], plan[EXCESS_AT]
    excess = max(theta[excess_at] - 1.0, LEAST_EXCESS) if excess_at else 0.0
    shared, empty = 1.0 if layouts[0]["n_shared"] else 0.0, no_arrivals(excess)
    arriving, margin = np.empty(size), np.empty((size, n + 1))
    logs = log_mean_slopes(theta, plan, series, arriving)
    _follow_margin(rho, lag, arriving, logs, margin)

    # The slopes of kept, lost and new along theta; and their products with the local Hessian.
    slopes, pulls = np.zeros((n, 3 * size)), np.zeros((n, 3 * size))
    local, weights = np.empty((5, 4)), np.zeros(size)  # of each m[t] in the gradient
    with_rho, with_excess, gradient = np.zeros(n), np.zeros(n), out[n]
    origins = np.zeros(size, np.int64)  # the latest observed predecessors, or -1
    out[:] = 0.0
    for t in range(size):
        then = t - lag
        origins[t] = then = (
            origins[then] if then >= 0 and math.isnan(series[VALUES, then]) else then
        )
        if not series[SCORED, t]:
            continue
        gap = 1 if t - then == lag else (t - then) // lag
        share = rho**gap if then >= 0 else 0.0
        share, before = (share, int(series[VALUES, then])) if share > 1e-30 else (0.0, 0)
        then, share_slope = max(then, 0), gap * share / rho
        whole = margin[then, n]
        kept, new = share * whole, margin[t, n] - share * whole
        if not max(_LEAST_NEW_SHARE * margin[t, n], 1e-50) < new < LARGEST_MEAN:
            return False
        after = int(series[VALUES, t])
        step = PolyaStep(before, after, kept, whole - kept, shared * excess, new, excess)
        if not differentiate_transition(step, empty, local):
            return False

        through_kept = local[4, KEPT] - local[4, LOST] - local[4, NEW]
        weights[t] += local[4, NEW]
        weights[then] += local[4, LOST] + through_kept * share
        with_rho[0] += through_kept * whole * (gap - 1) * share_slope / (2 * rho)
        if excess_at:
            gradient[excess_at] += local[4, EXCESS]
            with_excess[excess_at] += local[EXCESS, EXCESS] / 2
        for k in range(n):
            a = share * margin[then, k] + (0.0 if k else share_slope * whole)
            b, c = margin[then, k] - a, margin[t, k] - a
            slopes[k, 3 * t + KEPT], slopes[k, 3 * t + LOST], slopes[k, 3 * t + NEW] = a, b, c
            for i in range(3):
                pulls[k, 3 * t + i] = local[i, KEPT] * a + local[i, LOST] * b + local[i, NEW] * c
            gradient[k] += local[4, KEPT] * a + local[4, LOST] * b + local[4, NEW] * c
            with_excess[k] += local[EXCESS, KEPT] * a + local[EXCESS, LOST] * b
            with_excess[k] += local[EXCESS, NEW] * c
            with_rho[k] += through_kept * share_slope * margin[then, k]

    # m[t]'s own curvature, by passing the weights back through its recursion to mu and rho.
    for t in range(size - 1, -1, -1):
        then, weight = max(t - lag, 0), weights[t] if t else weights[0] / (1.0 - rho)
        weights[then] += rho * weight
        weights[t] = weight * arriving[t]
        for k in range(n):
            with_rho[k] += weight * margin[then, k]
    for i in range(n):
        for t in range(size):
            arriving[t] = weights[t] * logs[i, t]
        for j in range(i + 1):
            # mu is linear in its own mean, and log-linear in the coefficients.
            bend = 0.0 if i == j == plan[MEAN_AT] else dot(arriving, logs[j])
            out[i, j] = out[j, i] = dot(slopes[i], pulls[j]) + bend
    for k in range(n):
        out[0, k] += with_rho[k]
        out[k, 0] += with_rho[k]
        if excess_at:
            out[excess_at, k] += with_excess[k]
            out[k, excess_at] += with_excess[k]
    return True
