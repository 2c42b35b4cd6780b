"""The means of a model with terms, one time after another.

The state is a ring of the latest rows, so that its size does not depend on the series' length.
"""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import at, compiled, in_place, inlined

# Columns of a row.
(
    VALUE,  # NaN if missing
    EXPECTED,  # the value's mean, given the past
    MARGIN,  # m[t], the mean that the arrivals alone imply
    STEADY,  # m[t] at level 1
    LEVEL,  # a blend of SEEN / DUE and the same for the baseline
    SEEN,  # discounted sums of the earlier VALUE and STEADY
    DUE,
    BASELINE_SEEN,  # the same, discounted more slowly
    BASELINE_DUE,
    ARRIVING,  # the arrivals' mean, with that of the survivors of missing values
    COUNT,  # with one lag: the latest observed value that has survivors now,
    SHARE,  # their mean number per unit,
    SPLIT,  # and that value's MARGIN
    N_COLUMNS,
) = range(14)

# Entries of a plan. A position in theta is 0 where there is no such parameter.
(
    MEAN_AT,
    RATE_AT,  # drift_rate, which drift_share and baseline_rate follow
    N_OWN,  # how many parameters the family has; the coefficients follow them
    EXCESS_AT,  # the dispersion of negative binomial arrivals
    PLAIN_ARRIVALS,  # they are Poisson or negative binomial
    PLAIN_SPLIT,  # one lag, thinned binomially or beta-binomially
    LAGS,  # from here on
) = range(7)

# No run of zeros may end a level. The baseline's sums always hold this many counts at level 1.
ANCHOR = 0.1
# That would pull the recent level back to the start, so it takes each value as this much higher.
TRICKLE = 0.01
# They start with this share of the weight that they settle at.
HEAD_START = 0.35
LEAST_MEAN, LARGEST_MEAN = 1e-100, 1e15


@compiled
def new_ring(theta: Floats, plan: Ints, factor: float) -> Floats:
    """The state before a series whose first arrivals have the mean innovation_mean * factor."""
    size, lost = 2, 1.0
    while size <= plan[-1]:
        size *= 2
    for lag in range(len(plan) - LAGS):
        lost -= theta[lag]
    mean = min(max(theta[plan[MEAN_AT]] * factor, LEAST_MEAN), LARGEST_MEAN) / lost
    rate = theta[plan[RATE_AT]] if plan[RATE_AT] else 1.0
    ring = np.empty((size, N_COLUMNS))
    for t in range(size):
        for column in range(N_COLUMNS):
            ring[t, column] = mean
        ring[t, VALUE], ring[t, COUNT], ring[t, SHARE] = math.nan, 0.0, 0.0
        for column in range(SEEN, BASELINE_DUE + 1):
            ring[t, column] = HEAD_START * mean / rate + ANCHOR * (column > DUE)
    return ring


@inlined
def slot(ring: Floats, t: int) -> int:
    return at(t & (len(ring) - 1))


@in_place
def advance(ring: Floats, t: int, theta: Floats, plan: Ints, factor: float) -> None:
    """Fill the row of time t, but for its VALUE. `factor` is that of covariates and seasons."""
    now, last = slot(ring, t), slot(ring, t - 1)
    level = 0.0 if plan[RATE_AT] else 1.0
    for slow in range(2 if plan[RATE_AT] else 0):
        seen, due = ring[last, SEEN + 2 * slow], ring[last, DUE + 2 * slow]
        rate, share = theta[plan[RATE_AT] + 2 * slow], theta[plan[RATE_AT] + 1]
        if not math.isnan(ring[last, VALUE]):
            seen += rate * (slow * ANCHOR - seen) + ring[last, VALUE] + (1 - slow) * TRICKLE
            due += rate * (slow * ANCHOR - due) + ring[last, STEADY]
        ring[now, SEEN + 2 * slow], ring[now, DUE + 2 * slow] = seen, due
        level += (1.0 - share if slow else share) * seen / due
    steady = min(max(theta[plan[MEAN_AT]] * factor, LEAST_MEAN), LARGEST_MEAN)
    expected = margin = arriving = steady * level
    single = len(plan) == LAGS + 1
    for lag in range(len(plan) - LAGS):
        rho, then = theta[lag], slot(ring, t - plan[LAGS + lag])
        value = ring[then, VALUE]
        margin += rho * ring[then, MARGIN]
        steady += rho * ring[then, STEADY]
        if math.isnan(value):
            expected += rho * ring[then, EXPECTED]
            arriving += rho * ring[then, ARRIVING if single else EXPECTED]
            ring[now, COUNT], ring[now, SPLIT] = ring[then, COUNT], ring[then, SPLIT]
            ring[now, SHARE] = rho * ring[then, SHARE] if ring[then, SHARE] > 1e-30 else 0.0
        else:
            expected += rho * value
            ring[now, COUNT], ring[now, SPLIT], ring[now, SHARE] = value, ring[then, MARGIN], rho
    ring[now, EXPECTED], ring[now, MARGIN], ring[now, STEADY] = expected, margin, steady
    ring[now, LEVEL], ring[now, ARRIVING] = level, arriving


@in_place
def follow(
    ring: Floats,
    first: int,
    theta: Floats,
    plan: Ints,
    factors: Floats,
    values: Floats,
    rows: Floats,
) -> None:
    """Move the ring over one time for each factor, from `first`, and keep each row in `rows`.

    `rows` may have fewer columns, or none. Past the end of `values` each value is its expectation,
    which gives a forecast's means exactly, because they are linear in the past.
    """
    for index in range(len(factors)):
        advance(ring, first + index, theta, plan, factors[index])
        now = slot(ring, first + index)
        ring[now, VALUE] = values[index] if index < len(values) else ring[now, EXPECTED]
        for column in range(rows.shape[1]):
            rows[index, column] = ring[now, column]


@inlined
def lagged_count(ring: Floats, t: int, plan: Ints, lag: int) -> int:
    """The count that the lag at this position thins at time t."""
    if len(plan) == LAGS + 1:
        return int(ring[slot(ring, t), COUNT]) if ring[slot(ring, t), SHARE] else 0
    value = ring[slot(ring, t - plan[LAGS + lag]), VALUE]
    return 0 if math.isnan(value) else int(value)


@in_place
def localise(ring: Floats, t: int, theta: Floats, plan: Ints, kept: Floats, new: Floats) -> None:
    """The stationary parameters whose survivors (`kept`) and arrivals (`new`) are time t's."""
    now = slot(ring, t)
    for k in range(plan[N_OWN]):
        kept[k] = new[k] = theta[k]
    kept[plan[MEAN_AT]], new[plan[MEAN_AT]] = ring[now, SPLIT], ring[now, ARRIVING]
    if len(plan) == LAGS + 1:
        kept[0], new[0] = ring[now, SHARE], 0.0
