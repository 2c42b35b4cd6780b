"""The likelihood of a stationary model, from the distinct transitions of a series."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.arrivals import extent, log_arrivals
from inar_engine.kernel.jit import at, compiled
from inar_engine.kernel.layout import AFTER, BEFORE, EQUAL, FOREVER, GAP, WEIGHT, call_terms
from inar_engine.kernel.numerics import (
    NEVER,
    TRUSTED,
    convolve_at,
    exponentiate,
    log,
    log_add,
    log_convolve_at,
)
from inar_engine.kernel.survivors import LOG_LOST, NO_ROW, is_tabulated, log_row, next_row, prepare


@compiled
def one_lag_at_a_time(theta: Floats, layouts: Records, terms: Ints, mode: int, out: Floats) -> None:
    """TERMS for one lag, or for a mixture of lags."""
    layout = layouts[0]
    n_lags, n_terms = layout["n_lags"], len(terms)
    before, after, reach = extent(terms, n_lags, mode)
    size, typical = after + reach + 1, float(terms[n_terms // 2, BEFORE])
    survivors = prepare(theta, layouts, 0, max(before, after) + 1, typical)
    if layout["n_shared"] and mode == EQUAL:
        logs = survivors.tables[LOG_LOST]  # a quasi-Pólya model's arrivals are what it loses
    else:
        logs = log_arrivals(theta, layouts, mode, after, reach)
    arrivals, linear, logged = np.empty(size), np.empty(size), np.empty(size)
    sums, exact = np.empty(n_terms), np.empty(n_terms)
    first, last = exponentiate(logs, arrivals, size)

    for lag in range(n_lags):
        if 0 < lag < layout["n_rhos"]:
            survivors = prepare(theta, layouts, lag, before + 1, typical)
        count, low, high, floor = NO_ROW
        logged_count, possible = -1, 0
        for position in range(n_terms):
            term = at(terms[position, BEFORE + n_lags + lag] if n_lags > 1 else position)
            j = terms[term, AFTER] + reach
            if terms[term, BEFORE + lag] != count:
                held, count = (count, low, high, floor), terms[term, BEFORE + lag]
                if survivors.row or is_tabulated(survivors, count):
                    _, low, high, floor = next_row(survivors, held, count, size, linear)
                else:  # far out in the tail, where the sum would underflow too
                    low, high, floor = 0, 0, 1.0
            total = convolve_at(
                linear, arrivals, j, max(low, j + 1 - last), min(high, j + 1 - first)
            )
            if total > floor * TRUSTED:
                sums[term], exact[term] = total, 0.0
                continue
            if logged_count != count:
                logged_count, possible = count, log_row(survivors, count, size, logged)
            sums[term] = 1.0
            exact[term] = log_convolve_at(logged, logs, j, 0, min(possible, j + 1))
        if n_lags == 1:
            for k in range(n_terms):
                out[k] = log(sums[k]) + exact[k]
        else:
            log_weight = log(theta[lag])
            for k in range(n_terms):
                share = log(sums[k]) + exact[k] + log_weight
                out[k] = log_add(out[k], share) if lag else share


@compiled
def log_terms(theta: Floats, layouts: Records, terms: Ints, mode: int) -> Floats:
    """Each term's log probability, across gaps too."""
    layout = layouts[0]
    out = np.empty(len(terms))
    first = 0
    while first < len(terms):
        gap = terms[first, GAP]
        from_margin = gap == FOREVER and layout["named_margin"] != 0
        direct = gap == 1 or from_margin or layout["closed"] != 0
        # A bridge serves all finite gaps in one pass.
        longest = gap if direct or gap == FOREVER else FOREVER - 1
        last = len(terms)
        while terms[last - 1, GAP] > longest:
            last -= 1
        powered = theta
        if direct and gap > 1:
            powered = theta.copy()
            powered[0] = 0.0 if from_margin else math.pow(theta[0], float(gap))
        method = layout["step"] if direct else layout["bridge"]
        call_terms(method, (powered, layouts, terms[first:last], mode, out[first:last]))
        first = last
    return out


@compiled
def log_likelihood(theta: Floats, layouts: Records, terms: Ints, _reals: Floats) -> float:
    """The OBJECTIVE of `cml` and `ml`."""
    logs = log_terms(theta, layouts, terms, EQUAL)
    total = 0.0
    for term in range(len(terms)):
        total += terms[term, WEIGHT] * logs[term]
    return total if total > NEVER else NEVER
