"""The table that survivors are convolved with: the arrivals' pmf, or one of its tails."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.layout import ABOVE, AFTER, BEFORE, BELOW, call_table
from inar_engine.kernel.numerics import NEVER, log_add


@in_place
def extent(terms: Ints, n_lags: int, mode: int) -> tuple[int, int, int]:
    """Return the largest lagged value and value, and how far past a value survivors matter."""
    before = after = 0
    for term in range(len(terms)):
        after = max(after, terms[term, AFTER])
        for lag in range(n_lags):
            before = max(before, terms[term, BEFORE + lag])
    return before, after, n_lags * before + after + 200 if mode == ABOVE else 0


@compiled
def log_arrivals(theta: Floats, layouts: Records, mode: int, largest: int, reach: int) -> Floats:
    """The table whose convolution with the survivors, at x + reach, is the wanted probability."""
    layout = layouts[0]
    table = np.empty(largest + reach + 1)
    call_table(layout["arrivals"], (theta[layout["arrivals_from"] :], table))
    if mode == BELOW:
        total = NEVER
        for k in range(len(table)):
            table[k], total = total, log_add(total, table[k])
    elif mode == ABOVE:
        rest = 1.0
        for k in range(len(table)):
            rest -= math.exp(table[k])
        # Where subtraction is all rounding error, the tail goes on at its last ratio.
        slope = table[-1] - table[-2]
        total = table[-1] + slope - math.log(-math.expm1(slope)) if NEVER < slope < 0 else NEVER
        if rest > 1e-8:
            total = math.log(rest)
        for k in range(len(table) - 1, -1, -1):
            table[k], total = total, log_add(total, table[k])
        for k in range(len(table) - 1, -1, -1):
            table[k] = table[k - reach] if k >= reach else 0.0
    return table
