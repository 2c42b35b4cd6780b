"""Conditional means and their slopes, for quasi-likelihood."""

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.mean_path import EXPECTED, follow, new_ring

_STRIDE = 1e-6


@compiled
def means_and_slopes(
    theta: Floats,
    plan: Ints,
    factors: Floats,
    values: Floats,
    direct: Ints,
    design: Floats,
    out: Floats,
) -> None:
    """out[0] gets the conditional means; the next rows their slopes along the entries `direct` of
    theta, and then along the rows of `design`, which add to the factors' logarithms."""
    rows, varied = np.empty((len(values), EXPECTED + 1)), factors.copy()
    for k in range(len(out)):
        local = theta.copy()
        if 0 < k <= len(direct):
            local[direct[k - 1]] -= _STRIDE
        elif k:
            for t in range(len(values)):
                varied[t] = factors[t] * (1.0 - _STRIDE * design[k - 1 - len(direct), t])
        follow(new_ring(local, plan, varied[0]), 0, local, plan, varied, values, rows)
        for t in range(len(values)):
            out[k, t] = (out[0, t] - rows[t, EXPECTED]) / _STRIDE if k else rows[t, EXPECTED]
