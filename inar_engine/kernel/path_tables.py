"""One time's survivors and arrivals from the catalogue's tables, which serve every family."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.arrivals import extent, log_arrivals
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.layout import AFTER, BEFORE, call_table, call_terms
from inar_engine.kernel.mean_path import (
    LAGS,
    N_OWN,
    SHARE,
    VALUE,
    advance,
    lagged_count,
    localise,
    slot,
)
from inar_engine.kernel.numerics import NEVER, log_convolve_at
from inar_engine.kernel.survivors import log_row, prepare

# A mode beside EQUAL, BELOW and ABOVE: the survivors' variance under a split, not in logarithms.
SPLIT_VARIANCE = 3


@compiled
def log_part(
    ring: Floats, t: int, theta: Floats, plan: Ints, layouts: Records, part: int, out: Floats
) -> None:
    """The log pmf of the survivors of the lag at position `part`; after the lags, the arrivals'."""
    local = np.empty((2, plan[N_OWN]))
    localise(ring, t, theta, plan, local[0], local[1])
    if part == len(plan) - LAGS:
        call_table(layouts[0]["arrivals"], (local[1][layouts[0]["arrivals_from"] :], out))
        return
    count = lagged_count(ring, t, plan, part)
    survivors = prepare(local[0], layouts, part, count + 1, float(count))
    for k in range(log_row(survivors, count, len(out), out), len(out)):
        out[k] = NEVER


@compiled
def tabulated_term(
    ring: Floats, t: int, theta: Floats, plan: Ints, layouts: Records, mode: int
) -> float:
    """A TERM."""
    n_lags, local = len(plan) - LAGS, np.empty((2, plan[N_OWN]))
    localise(ring, t, theta, plan, local[0], local[1])
    term = np.zeros((1, BEFORE + 2 * n_lags), np.int64)
    term[0, AFTER] = int(ring[slot(ring, t), VALUE])
    for lag in range(n_lags):
        term[0, BEFORE + lag] = lagged_count(ring, t, plan, lag)
    if n_lags > 1:
        call_terms(layouts[0]["step"], (local[1], layouts, term, mode, local[0][:1]))
        return float(local[0, 0])
    before, after, reach = extent(term, 1, mode)
    kept = np.empty((before if mode == SPLIT_VARIANCE else after + reach) + 1)
    log_part(ring, t, theta, plan, layouts, 0, kept)
    if mode == SPLIT_VARIANCE:
        mean, variance = ring[slot(ring, t), SHARE] * before, 0.0
        for k in range(len(kept)):
            variance += math.exp(kept[k]) * (k - mean) ** 2
        return variance
    arrivals = log_arrivals(local[1], layouts, mode, after, reach)
    return log_convolve_at(kept, arrivals, after + reach, 0, len(kept))


@compiled
def log_parts(
    ring: Floats,
    first: int,
    theta: Floats,
    plan: Ints,
    layouts: Records,
    factors: Floats,
    values: Floats,
    out: Floats,
) -> None:
    """Move the ring over some times from `first`; out[index, part] gets each `log_part`."""
    for index in range(len(values)):
        advance(ring, first + index, theta, plan, factors[index])
        ring[slot(ring, first + index), VALUE] = values[index]
        for part in range(out.shape[1]):
            log_part(ring, first + index, theta, plan, layouts, part, out[index, part])
