"""The likelihood of a model with terms: one term for each time, as none share their means."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import FLOAT, FLOAT_ROWS, FLOATS, INT, INTS, Plugin, compiled, inlined
from inar_engine.kernel.layout import EQUAL, LAYOUTS
from inar_engine.kernel.mean_path import (
    ARRIVING,
    COUNT,
    EXCESS_AT,
    LAGS,
    N_OWN,
    RATE_AT,
    SHARE,
    SPLIT,
    VALUE,
    advance,
    new_ring,
    slot,
)
from inar_engine.kernel.numerics import NEVER
from inar_engine.kernel.polya import PolyaStep, log_transition

# Rows of `series`, the objective's reals: NaN where missing, 1 where scored, the factor that is
# not being estimated, and a column for each coefficient.
VALUES, SCORED, KNOWN_FACTOR, COVARIATES = range(4)
# Entries of the objective's one row of whole numbers, before the plan.
TERM_ADDRESS, RATE_IS_FREE, SHARE_IS_FREE, PLAN = range(4)

# The logits of drift_rate and drift_share have normal priors: short series say little about them.
USUAL_RATE, RATE_SPREAD = 0.13, 0.7
USUAL_SHARE, SHARE_SPREAD = 0.73, 1.0
# Survivors and drift explain the same correlation. Where the series cannot tell which it is, the
# level is the better forecast, so each unit of persistence then costs this much log-likelihood.
PERSISTENCE_PRICE = 5.0

TERM = Plugin(FLOAT, FLOAT_ROWS, INT, FLOATS, INTS, LAYOUTS, INT)
"""(ring, t, theta, plan, layouts, mode): the log probability of the value at time t."""
call_term = TERM.call


@inlined
def surprise(value: float, usual: float, spread: float) -> float:
    """How many of its prior's standard deviations a fraction lies above the usual one."""
    return math.log((value + 1e-12) / (1.0 - value + 1e-12) * (1.0 - usual) / usual) / spread


@inlined
def _factor(theta: Floats, plan: Ints, series: Floats, t: int) -> float:
    if len(series) == COVARIATES:
        return float(series[KNOWN_FACTOR, t])
    effect = 0.0
    for k in range(len(series) - COVARIATES):
        effect += theta[plan[N_OWN] + k] * series[COVARIATES + k, t]
    return float(series[KNOWN_FACTOR, t] * math.exp(effect))


@compiled
def log_terms(
    theta: Floats, layouts: Records, plan: Ints, series: Floats, term: int, mode: int, out: Floats
) -> float:
    """The sum of the scored times' log probabilities, which `out` gets too unless it is empty.

    `term` is a TERM, or 0 for the closed form.
    """
    ring = new_ring(theta, plan, _factor(theta, plan, series, 0))
    excess = theta[plan[EXCESS_AT]] - 1.0 if plan[EXCESS_AT] else 0.0
    split_excess = excess if layouts[0]["n_shared"] else 0.0
    log_dispersion, total, lost = math.log1p(excess), 0.0, 0.0
    for t in range(series.shape[1]):
        advance(ring, t, theta, plan, _factor(theta, plan, series, t))
        now = slot(ring, t)
        ring[now, VALUE] = series[VALUES, t]
        if not series[SCORED, t]:
            continue
        if term:
            found = call_term(term, (ring, t, theta, plan, layouts, mode))
        else:
            share, whole = ring[now, SHARE], ring[now, SPLIT] if split_excess else 1.0
            before, after = int(ring[now, COUNT]) if share else 0, int(ring[now, VALUE])
            kept, left, new = share * whole, (1.0 - share) * whole, ring[now, ARRIVING]
            step = PolyaStep(before, after, kept, left, split_excess, new, excess)
            found = log_transition(step, log_dispersion)
        if len(out):
            out[t] = found
        # Compensated, so that the rounding error of a long series does not blur its derivatives.
        updated = total + found
        lost += found - (updated - total)
        total = updated
    return total + lost if total > NEVER else NEVER


@compiled
def penalised(theta: Floats, layouts: Records, settings: Ints, series: Floats) -> float:
    """The OBJECTIVE: the log-likelihood, with the priors of an estimated drift."""
    head, plan = settings[0], settings[0][PLAN:]
    total = log_terms(theta, layouts, plan, series, head[TERM_ADDRESS], EQUAL, np.empty(0))
    if head[SHARE_IS_FREE]:
        total -= surprise(theta[plan[RATE_AT] + 1], USUAL_SHARE, SHARE_SPREAD) ** 2 / 2
    if head[RATE_IS_FREE]:
        total -= surprise(theta[plan[RATE_AT]], USUAL_RATE, RATE_SPREAD) ** 2 / 2
        for lag in range(len(plan) - LAGS):
            total -= PERSISTENCE_PRICE * theta[lag]
    return total
