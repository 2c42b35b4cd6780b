"""The gradient and Hessian of the negative binomial INAR(1) likelihood, from shared tables.

With k survivors, the step from i to j has the probability K(k) L(i - k) L(j - k) / M(i). All are
negative binomial pmfs of one dispersion, with the means rho m, (1 - rho) m and m. The sum over k
has the gradient E[g] and the Hessian E[H] + Cov[g], where g and H are those of one term's
logarithm (Louis 1982).
"""

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import at, compiled, in_place, inlined
from inar_engine.kernel.lanes import LANES, Four, four, load, store
from inar_engine.kernel.layout import AFTER, BEFORE, WEIGHT
from inar_engine.kernel.numerics import TINY, TRUSTED
from inar_engine.kernel.polya_derivatives import log_pmf_slopes, next_log_pmf_slopes
from inar_engine.kernel.split_tables import part_of, survivor_range, table_size

# Longer tables would take much memory, and save no time over differences.
_LONGEST_TABLE = 20_000
# Each count has a row of LANES numbers for each row of the Hessian, and one for the gradient.
_GRADIENT, _SIZE = 3, 4 * LANES


@in_place
def _tabulate(share: float, direction: float, theta: Floats, out: Floats) -> None:
    """The derivatives of the log pmf whose mean is share m. `direction` is share's slope in rho."""
    mean, excess, by_rho = share * theta[1], theta[2] - 1.0, direction * theta[1]
    slopes = log_pmf_slopes(mean, excess)
    for count in range(len(out) // _SIZE):
        m, e, mm, me, ee = slopes
        both, first = by_rho * share * mm + direction * m, count * _SIZE
        store(out, first, four(by_rho * by_rho * mm, both, by_rho * me, 0))
        store(out, first + LANES, four(both, share * share * mm, share * me, 0))
        store(out, first + 2 * LANES, four(by_rho * me, share * me, ee, 0))
        store(out, first + 3 * LANES, four(by_rho * m, share * m, e, 0))
        slopes = next_log_pmf_slopes(slopes, count, mean, excess)


@inlined
def _row(kept: Floats, lost: Floats, i: int, j: int, k: int, row: int) -> Four:
    first = row * LANES
    both = load(lost, (i - k) * _SIZE + first) + load(lost, (j - k) * _SIZE + first)
    return both + load(kept, k * _SIZE + first)


@compiled
def derivatives(theta: Floats, layouts: Records, terms: Ints, _reals: Floats, out: Floats) -> bool:
    """The DERIVATIVES of `likelihood.log_likelihood`, for a series with no gaps."""
    rho, size = theta[0], table_size(theta[0], terms)
    if not 0 < size <= _LONGEST_TABLE:
        return False
    kept, lost = part_of(rho, theta, layouts, size), part_of(1.0 - rho, theta, layouts, size)
    tables, sums = np.empty((3, size * _SIZE)), np.zeros(_SIZE)
    of_kept, of_lost, of_margin = tables[0], tables[1], tables[2]
    _tabulate(rho, 1.0, theta, of_kept)
    _tabulate(1.0 - rho, -1.0, theta, of_lost)
    _tabulate(1.0, 0.0, theta, of_margin)

    for term in range(len(terms)):
        i, j, total = terms[term, BEFORE], terms[term, AFTER], 0.0
        by_rho = by_mean = by_excess = gradient = four(0, 0, 0, 0)
        low, high = survivor_range(kept, lost, i, j)
        for k in range(low, high):
            chance = kept.pmf[at(k)] * lost.pmf[at(i - k)] * lost.pmf[at(j - k)]
            own = _row(of_kept, of_lost, i, j, k, _GRADIENT)
            total, gradient = total + chance, gradient + chance * own
            by_rho = by_rho + chance * (_row(of_kept, of_lost, i, j, k, 0) + own[0] * own)
            by_mean = by_mean + chance * (_row(of_kept, of_lost, i, j, k, 1) + own[1] * own)
            by_excess = by_excess + chance * (_row(of_kept, of_lost, i, j, k, 2) + own[2] * own)
        if not total > TINY * TRUSTED:
            return False
        weight, share = float(terms[term, WEIGHT]), 1.0 / total
        mean = share * gradient
        rows = (
            share * by_rho + -mean[0] * mean,
            share * by_mean + -mean[1] * mean,
            share * by_excess + -mean[2] * mean,
            mean,
        )
        for row in range(4):
            first = row * LANES
            change = weight * rows[row] + -weight * load(of_margin, i * _SIZE + first)
            store(sums, first, load(sums, first) + change)
    for row in range(4):
        for column in range(3):
            out[row, column] = sums[row * LANES + column]
    return True
