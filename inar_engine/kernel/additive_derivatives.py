"""The gradient and Hessian where binomial survivors of several lags add up, with Poisson or
negative binomial arrivals. Theta starts with the rhos, the arrivals' mean and their dispersion.

A value's pgf is A(s) times (1 - rho + rho s)^x for each lag, and rho's derivatives take at most two
of those x factors. So two of each lag are held out, the rest is convolved once, and each derivative
applies its own short polynomials to the few probabilities just below the value.
"""

import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.additive import (
    SMALLEST_TRUSTED,
    centring_tilt,
    tilted_convolution,
    tilted_row,
)
from inar_engine.kernel.arrivals import extent
from inar_engine.kernel.jit import at, compiled, in_place, inlined
from inar_engine.kernel.layout import AFTER, BEFORE, EQUAL, WEIGHT, call_row, call_table
from inar_engine.kernel.mean_path import LAGS, LARGEST_MEAN, LEAST_MEAN, N_OWN
from inar_engine.kernel.numerics import convolve_at
from inar_engine.kernel.path_derivatives import log_mean_slopes
from inar_engine.kernel.path_likelihood import PLAN, SCORED, VALUES
from inar_engine.kernel.polya_derivatives import log_pmf_slopes, next_log_pmf_slopes

Quadratic = tuple[float, float, float]


class _Tables(NamedTuple):
    rows: Floats
    """The log pmf of each lag's survivors but for the two, and last the arrivals'."""
    work: Floats
    arrivals: Floats
    """Their tilted pmf and its derivatives, one in the row of each `_pair`."""
    below: Floats
    """[m, `_pair`]: a derivative of the probability of m less than the value."""
    local: Floats
    """The Hessian and, below it, the gradient of one value's log probability."""


@compiled
def _tables(n_lags: int, n_own: int, largest: int) -> _Tables:
    return _Tables(
        np.empty((n_lags + 1, largest + 1)),
        np.empty((3, largest + 1)),
        np.empty((6, largest + 1)),
        np.empty((2 * n_lags + 1, _pair(n_own + 1, 0))),
        np.empty((n_own + 1, n_own)),
    )


@inlined
def _pair(i: int, j: int) -> int:
    """The place of the derivative in the i-th and j-th parameter, i >= j, where 0 is none.

    They count from the arrivals' parameters, which the rhos follow.
    """
    return i * (i + 1) // 2 + j


@in_place
def _differentiate_arrivals(mean: float, excess: float, first: int, last: int, out: Floats) -> None:
    """Fill the other rows of `out` from the pmf in its first."""
    slopes = log_pmf_slopes(mean, excess)
    for k in range(last):
        if k >= first:
            p, (m, e, mm, me, ee) = out[0, k], slopes
            out[1, k], out[2, k] = p * m, p * (m * m + mm)
            out[3, k], out[4, k], out[5, k] = p * e, p * (m * e + me), p * (e * e + ee)
        slopes = next_log_pmf_slopes(slopes, k, mean, excess)


@inlined
def _held_out(count: int, rho: float) -> tuple[Quadratic, Quadratic, Quadratic]:
    """The coefficients of (1 - rho + rho s)^count and its two derivatives, over what is kept in."""
    q, pairs = 1.0 - rho, count * (count - 1.0)
    bend = pairs, -2 * pairs, pairs
    if count >= 2:
        return (q * q, 2 * q * rho, rho * rho), (-count * q, count * (q - rho), count * rho), bend
    return (1.0 - count * rho, count * rho, 0.0), (-1.0 * count, 1.0 * count, 0.0), bend


@inlined
def _applied(factor: Quadratic, below: Floats, m: int, pair: int) -> float:
    column = at(pair)
    return float(
        factor[0] * below[at(m), column]
        + factor[1] * below[at(m + 1), column]
        + factor[2] * below[at(m + 2), column]
    )


@in_place
def _differentiate_sum(theta: Floats, counts: Ints, j: int, tilt: float, tables: _Tables) -> bool:
    """Fill below[0] from `rows`, up to a factor. Return whether the tilt let it be trusted."""
    rows, work, arrivals, below, local = tables
    n_lags, n_arrivals = len(counts), local.shape[1] - len(counts)
    low, high, _, mass = tilted_convolution(rows[:n_lags], 0, j, tilt, work)
    first, last, _, arriving = tilted_row(rows[n_lags], j, tilt, arrivals[0])
    excess = theta[n_lags + 1] - 1.0 if n_arrivals > 1 else 0.0
    _differentiate_arrivals(theta[n_lags], excess, first, last, arrivals)
    growth, untilted, mass = math.exp(tilt), 1.0, mass * arriving
    for m in range(len(below)):
        begin, end = max(low, j - m + 1 - last), min(high, j - m + 1 - first)
        for pair in range(_pair(n_arrivals + 1, 0)):
            total = convolve_at(work[n_lags % 2], arrivals[pair], j - m, begin, end)
            below[m, pair] = untilted * total
        untilted *= growth
    for lag in range(n_lags):
        factor, slope, bend = _held_out(counts[lag], theta[lag])
        i = n_arrivals + 1 + lag
        mass *= factor[0] + growth * (factor[1] + growth * factor[2])
        for m in range(2 * (n_lags - lag) - 1):
            below[m, _pair(i, i)] = _applied(bend, below, m, 0)
            for other in range(i):
                below[m, _pair(i, other)] = _applied(slope, below, m, _pair(other, 0))
            for pair in range(_pair(i, 0)):
                below[m, at(pair)] = _applied(factor, below, m, pair)
    return bool(SMALLEST_TRUSTED * mass < below[0, 0] < math.inf)


@in_place
def _differentiate(theta: Floats, layouts: Records, counts: Ints, j: int, tables: _Tables) -> bool:
    """Fill `local` for the step from `counts` to j, if it is in range."""
    rows, below, local, n_lags = tables.rows, tables.below, tables.local, len(counts)
    n_own, row = local.shape[1], layouts[0]["row"]
    for lag in range(n_lags):
        call_row(row, (max(counts[lag] - 2, 0), theta[lag], theta[n_lags:], rows[lag, : j + 1]))
    call_table(layouts[0]["arrivals"], (theta[n_lags:], rows[n_lags, : j + 1]))
    for attempt in range(2):
        if _differentiate_sum(theta, counts, j, centring_tilt(rows, j) if attempt else 0.0, tables):
            break
    else:
        return False
    share = 1.0 / below[0, 0]
    for i in range(1, n_own + 1):
        a = (i - 1 + n_lags) % n_own
        local[n_own, a] = share * below[0, _pair(i, 0)]
        for other in range(1, i + 1):
            b = (other - 1 + n_lags) % n_own
            both = share * below[0, _pair(i, other)] - local[n_own, a] * local[n_own, b]
            local[a, b] = local[b, a] = both
    return True


@compiled
def stationary(theta: Floats, layouts: Records, terms: Ints, _reals: Floats, out: Floats) -> bool:
    """The DERIVATIVES of `likelihood.log_likelihood`."""
    n_lags, n = layouts[0]["n_lags"], len(theta)
    tables = _tables(n_lags, n, extent(terms, n_lags, EQUAL)[1])
    out[:] = 0.0
    for term in range(len(terms)):
        counts = terms[term][BEFORE : BEFORE + n_lags]
        if not _differentiate(theta, layouts, counts, terms[term, AFTER], tables):
            return False
        for a in range(n + 1):
            for b in range(n):
                out[a, b] += terms[term, WEIGHT] * tables.local[a, b]
    return True


@compiled
def geometric(theta: Floats, layouts: Records, terms: Ints, reals: Floats, out: Floats) -> bool:
    """As `stationary`, for geometric arrivals, whose dispersion is their mean plus 1."""
    n = len(theta)
    wider, both = np.empty(n + 1), np.empty((n + 2, n + 1))
    for k in range(n):
        wider[k] = theta[k]
    wider[n] = theta[-1] + 1.0
    if not stationary(wider, layouts, terms, reals, both):
        return False
    out[:] = 0.0
    for a in range(n + 2):
        for b in range(n + 1):
            out[a - (a >= n), min(b, n - 1)] += both[a, b]
    return True


@compiled
def with_terms(
    theta: Floats, layouts: Records, settings: Ints, series: Floats, out: Floats
) -> bool:
    """The DERIVATIVES of `path_likelihood.penalised` with no drift and no missing lagged value."""
    plan, n, size = settings[0][PLAN:], len(theta), series.shape[1]
    n_lags, n_own, largest = len(plan) - LAGS, plan[N_OWN], 0
    for t in range(size):
        for lag in range(n_lags if series[SCORED, t] else 0):
            if math.isnan(series[VALUES, t - plan[LAGS + lag]]):
                return False
            largest = max(largest, int(series[VALUES, t]))
    tables, own, arriving = _tables(n_lags, n_own, largest), theta.copy(), np.empty(size)
    logs, counts = log_mean_slopes(theta, plan, series, arriving), np.empty(n_lags, np.int64)
    local, mean_at = tables.local, n_lags
    out[:] = 0.0
    for t in range(size):
        if not series[SCORED, t]:
            continue
        for lag in range(n_lags):
            counts[lag] = int(series[VALUES, t - plan[LAGS + lag]])
        own[mean_at] = mean = arriving[t]
        if not LEAST_MEAN < mean < LARGEST_MEAN:
            return False
        if not _differentiate(own, layouts, counts, int(series[VALUES, t]), tables):
            return False
        # The coefficients act through the mean, which is log-linear in them and linear in its own.
        for i in range(n):
            a = i if i < n_own else mean_at
            stretch = mean * logs[i, t] if a == mean_at else 1.0
            out[n, i] += local[n_own, a] * stretch
            for j in range(i + 1):
                b = j if j < n_own else mean_at
                pull = local[a, b] * (mean * logs[j, t] if b == mean_at else 1.0)
                bend = local[n_own, mean_at] * logs[j, t] if i >= n_own else 0.0
                out[i, j] += stretch * (pull + bend)
    for i in range(n):
        for j in range(i):
            out[j, i] = out[i, j]
    return True
