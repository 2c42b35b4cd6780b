"""The gradient and Hessian of the Poisson INAR(1) likelihood, as in Freeland and McCabe (2004).

With k survivors, the step from i to j has the log probability

    k log(rho) + (i + j - 2k) log(1 - rho) + (j - k) log(mean) - (1 - rho) mean + constant.

That is linear in k, so the derivatives need only the mean and variance of k, given i and j.
"""

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import at, compiled, reduction
from inar_engine.kernel.layout import AFTER, BEFORE, WEIGHT
from inar_engine.kernel.numerics import TINY, TRUSTED
from inar_engine.kernel.split_tables import part_of, survivor_range, table_size


@reduction
def _moments(
    kept: Floats, lost: Floats, i: int, j: int, low: int, high: int, centre: float
) -> tuple[float, float, float]:
    """The sums of kept[k] lost[i - k] lost[j - k] times 1, k - centre and its square."""
    total = first = second = 0.0
    for k in range(low, high):
        term, distance = kept[at(k)] * lost[at(i - k)] * lost[at(j - k)], k - centre
        total, first, second = total + term, first + term * distance, second + term * distance**2
    return total, first, second


@compiled
def derivatives(theta: Floats, layouts: Records, terms: Ints, _reals: Floats, out: Floats) -> bool:
    """The DERIVATIVES of `likelihood.log_likelihood`, for a series with no gaps."""
    rho, mean, size = theta[0], theta[1], table_size(theta[0], terms)
    if not size:
        return False
    kept, lost = part_of(rho, theta, layouts, size), part_of(1.0 - rho, theta, layouts, size)

    # Over all the transitions: their number, the sums of i and of j, and those of k's moments.
    n = before = after = survivors = variance = 0.0
    for term in range(len(terms)):
        weight, i, j = terms[term, WEIGHT], terms[term, BEFORE], terms[term, AFTER]
        low, high = survivor_range(kept, lost, i, j)
        total, first, second = _moments(kept.pmf, lost.pmf, i, j, low, high, rho * i)
        if not total > TINY * TRUSTED:
            return False
        n, before, after = n + weight, before + weight * i, after + weight * j
        survivors += weight * (rho * i + first / total)
        variance += weight * (second / total - (first / total) ** 2)

    others, by_rho, by_mean = before + after - 2 * survivors, 1 / rho + 2 / (1 - rho), -1 / mean
    out[0, 0] = variance * by_rho**2 - survivors / rho**2 - others / (1 - rho) ** 2
    out[0, 1] = out[1, 0] = variance * by_rho * by_mean + n
    out[1, 1] = variance * by_mean**2 - (after - survivors) / mean**2
    out[2, 0] = survivors / rho - others / (1 - rho) + n * mean
    out[2, 1] = (after - survivors) / mean - n * (1 - rho)
    return True
