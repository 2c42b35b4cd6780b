"""The pmfs of what a quasi-Pólya step keeps and loses, for the derivatives of its likelihood."""

from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.arrivals import extent
from inar_engine.kernel.jit import compiled, in_place, inlined
from inar_engine.kernel.layout import EQUAL, GAP, call_table
from inar_engine.kernel.numerics import exponentiate

_LEAST_RHO = 1e-6


class Part(NamedTuple):
    pmf: Floats
    """Filled from `low` to `high` - 1, beyond which it is negligible."""
    low: int
    high: int


@in_place
def table_size(rho: float, terms: Ints) -> int:
    """How many counts the terms span; 0 with gaps, or if too little survives to differentiate."""
    if rho < _LEAST_RHO or not len(terms) or terms[-1, GAP] > 1:
        return 0
    before, after, _ = extent(terms, 1, EQUAL)
    return max(before, after) + 1


@compiled
def part_of(share: float, theta: Floats, layouts: Records, size: int) -> Part:
    """The margin with this share of its mean. Theta is rho, the mean and any dispersion."""
    parameters, pmf = theta[1:].copy(), np.empty(size)
    parameters[0] *= share
    call_table(layouts[0]["split"], (parameters, pmf))
    low, high = exponentiate(pmf, pmf, size)
    return Part(pmf, low, high)


@inlined
def survivor_range(kept: Part, lost: Part, i: int, j: int) -> tuple[int, int]:
    """The numbers of survivors that are not negligible in the step from i to j."""
    return max(kept.low, max(i, j) + 1 - lost.high), min(kept.high, min(i, j) + 1 - lost.low)
