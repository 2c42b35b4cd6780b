"""The first and second derivatives of `polya.log_transition`.

The probability is a sum over the number of survivors k. With the terms' shares as the distribution
of k, its gradient is E[g] and its Hessian E[H] + Cov[g], where g and H are those of one term's
logarithm (Louis 1982).

Each part of a term is a rising product Π (m + r e) over r < n. Its logarithm is homogeneous in the
mean m and the excess e, so the derivatives in e follow from those in m: m g_m + e g_e = n.
"""

import math

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import in_place, inlined
from inar_engine.kernel.lanes import LANES, four, store
from inar_engine.kernel.polya import PolyaStep, falls_past_peak, peak_of, ratio

# The arguments: the means of the kept, the lost and the new part, and the excess dispersion.
KEPT, LOST, NEW, EXCESS = range(4)
# Below this excess, the derivatives in it would be rounding error.
LEAST_EXCESS = 1e-6
# At rho = 0 a term's logarithm has no slope, although the probability has.
LEAST_RHO = 1e-8
_NEGLIGIBLE = 1e-12
# From here on, the asymptotic series of the digamma function is exact to rounding.
_ASYMPTOTIC = 16

Slopes = tuple[float, float, float, float, float]
"""Derivatives in the mean m and the excess e: in m, in e, in m twice, in both, and in e twice."""


@inlined
def _polygammas(x: float) -> tuple[float, float]:
    """ψ(x) - log x and ψ'(x) - 1 / x."""
    u = 1.0 / x
    y = u * u
    digamma = -u / 2 - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))
    return digamma, y / 2 + y * u * (
        1 / 6 - y * (1 / 30 - y * (1 / 42 - y * (1 / 30 - y * 5 / 66)))
    )


@inlined
def _rising(count: int, mean: float, excess: float) -> tuple[float, float]:
    """Σ 1 / (mean + r excess) and Σ 1 / (mean + r excess)², over r below `count`."""
    if excess == 0.0:
        return count / mean if count else 0.0, count / mean**2 if count else 0.0
    summed = count if count <= 2 * _ASYMPTOTIC else int(max(_ASYMPTOTIC - mean / excess, 0.0))
    first = second = 0.0
    for r in range(summed):
        inverse = 1.0 / (mean + r * excess)
        first, second = first + inverse, second + inverse * inverse
    if summed < count:
        low, high, n = mean / excess + summed, mean / excess + count, count - summed
        (digamma_low, trigamma_low), (digamma_high, trigamma_high) = (
            _polygammas(low),
            _polygammas(high),
        )
        first += (math.log1p(n / low) + digamma_high - digamma_low) / excess
        second += (n / (low * high) + trigamma_low - trigamma_high) / excess**2
    return first, second


@inlined
def _in_excess(
    count: float, mean: float, per_excess: float, first: float, second: float
) -> tuple[float, float, float]:
    """From a part's `_rising` sums: its derivatives in e, in m and e, and twice in e."""
    slope = (count - mean * first) * per_excess
    mixed = (mean * second - first) * per_excess
    return slope, mixed, -(slope + mean * mixed) * per_excess


@inlined
def no_arrivals(excess: float) -> tuple[float, float, float]:
    """log(1 + e) / e and its two derivatives. log P(no arrivals) is -mean times it."""
    e = excess
    if e < 1e-3:
        value = 1 - e * (1 / 2 - e * (1 / 3 - e / 4))
        return value, e * (2 / 3 - 3 * e / 4) - 1 / 2, 2 / 3 - 1.5 * e
    value = math.log1p(e) / e
    slope = (1.0 / (1.0 + e) - value) / e
    return value, slope, (-1.0 / (1.0 + e) ** 2 - 2 * slope) / e


@inlined
def log_pmf_slopes(mean: float, excess: float) -> Slopes:
    """Those of a negative binomial's log P(0)."""
    none, none_slope, none_bend = no_arrivals(excess)
    return -none, -mean * none_slope, 0.0, -none_slope, -mean * none_bend


@inlined
def next_log_pmf_slopes(slopes: Slopes, k: int, mean: float, excess: float) -> Slopes:
    """From those of log P(k), as P(k + 1) / P(k) = (mean + k excess) / ((1 + excess) (k + 1))."""
    m, e, mm, me, ee = slopes
    inverse, damping = 1.0 / (mean + k * excess), 1.0 / (1.0 + excess)
    ee += damping**2 - (k * inverse) ** 2
    return m + inverse, e + k * inverse - damping, mm - inverse**2, me - k * inverse**2, ee


@inlined
def _first_term(step: PolyaStep) -> int:
    """The fewest survivors that are not negligible."""
    if min(step.before, step.after) <= 2 * _ASYMPTOTIC:
        return 0
    k, term = peak_of(step), 1.0
    while k > 0 and term > _NEGLIGIBLE:
        k -= 1
        term /= ratio(step, k)
    return k


@in_place
def _survivor_moments(step: PolyaStep, first: int, out: Floats) -> tuple[float, ...]:
    """The means of each part's two `_rising` sums, less those at `first` survivors, and of k.

    `out` gets the covariances of the three first sums and k.
    """
    falls, dispersion = falls_past_peak(step), 1.0 + step.new_excess
    # This term's first sums for the kept, the lost and the new part, and k; then its second sums.
    firsts = sum_firsts = with_kept = with_lost = with_new = with_k = four(0, 0, 0, 0)
    seconds = sum_seconds = four(0, 0, 0, 1)
    n_lost, n_new, term = step.before - first, step.after - first, 1.0
    # The factors that the next term gains, or with a minus sign loses, in each part.
    excesses = four(step.split_excess, step.split_excess, step.new_excess, 0)
    means = four(step.kept_mean, -step.lost_mean, -step.new_mean, 1)
    places = four(first, 1 - n_lost, 1 - n_new, 0)
    for k in range(first, min(step.before, step.after)):
        factors = means + places * excesses
        inverses, places = 1.0 / factors, 1.0 + places
        ways = dispersion * ((step.before - k) * (step.after - k)) / (k + 1)
        growth = ways * factors[0] * inverses[1] * inverses[2]  # as `polya.ratio`
        term *= growth
        firsts, seconds = firsts + inverses, seconds + four(1, -1, -1, 0) * inverses * inverses
        weighted = term * firsts
        sum_firsts, sum_seconds = sum_firsts + weighted, sum_seconds + term * seconds
        with_kept, with_lost = with_kept + firsts[0] * weighted, with_lost + firsts[1] * weighted
        with_new, with_k = with_new + firsts[2] * weighted, with_k + firsts[3] * weighted
        if term < _NEGLIGIBLE * sum_seconds[3] and falls and k > 1 and growth * (k + 1) < k:
            break
    share = 1.0 / sum_seconds[3] if sum_seconds[3] < 1e200 else math.nan
    firsts, seconds = share * sum_firsts, share * sum_seconds
    for i, products in enumerate((with_kept, with_lost, with_new, with_k)):
        store(out, LANES * i, share * products + -firsts[i] * firsts)
    return firsts[0], seconds[0], firsts[1], seconds[1], firsts[2], seconds[2], first + firsts[3]


@in_place
def differentiate_transition(
    step: PolyaStep, empty: tuple[float, float, float], out: Floats
) -> bool:
    """Write the Hessian to the first four rows of `out`, and the gradient to the fifth.

    An excess is 0 or at least `LEAST_EXCESS`. At 0 nothing is differentiated in it. `empty` is
    `no_arrivals` at the arrivals' excess. Return whether the sums stayed in range.
    """
    first, whole_mean = _first_term(step), step.kept_mean + step.lost_mean
    a, a2, b, b2, c, c2, survivors = _survivor_moments(step, first, out)
    if math.isnan(survivors):
        return False
    more, more2 = _rising(first, step.kept_mean, step.split_excess)
    a, a2 = a + more, a2 + more2
    more, more2 = _rising(step.before - first, step.lost_mean, step.split_excess)
    b, b2 = b + more, b2 + more2
    more, more2 = _rising(step.after - first, step.new_mean, step.new_excess)
    c, c2 = c + more, c2 + more2
    whole, whole2 = _rising(step.before, whole_mean, step.split_excess)
    none, none_slope, none_bend = empty

    # A term's slope in the excess is linear in its three first sums and k, with these weights.
    per_new = 1.0 / step.new_excess if step.new_excess else 0.0
    per_split, damping = per_new if step.split_excess else 0.0, 1.0 / (1.0 + step.new_excess)
    weights = (
        -step.kept_mean * per_split,
        -step.lost_mean * per_split,
        -step.new_mean * per_new,
        damping - per_new,
    )
    variance = 0.0
    for i in range(4):
        out[4, i] = 0.0
        for j in range(4):
            out[4, i] += weights[j] * out[i, j]
        variance += weights[i] * out[4, i]

    n_new = step.after - survivors
    kept_e, kept_me, kept_ee = _in_excess(survivors, step.kept_mean, per_split, a, a2)
    lost_e, lost_me, lost_ee = _in_excess(step.before - survivors, step.lost_mean, per_split, b, b2)
    whole_e, whole_me, whole_ee = _in_excess(
        float(step.before), whole_mean, per_split, whole, whole2
    )
    new_e, new_me, new_ee = _in_excess(n_new, step.new_mean, per_new, c, c2)
    out[KEPT, KEPT] += whole2 - a2
    out[LOST, KEPT] += whole2
    out[LOST, LOST] += whole2 - b2
    out[NEW, NEW] -= c2
    out[EXCESS, KEPT] = out[4, KEPT] + kept_me - whole_me
    out[EXCESS, LOST] = out[4, LOST] + lost_me - whole_me
    out[EXCESS, NEW] = out[4, NEW] + new_me - none_slope
    out[EXCESS, EXCESS] = variance + kept_ee + lost_ee - whole_ee + new_ee
    out[EXCESS, EXCESS] += n_new * damping**2 - step.new_mean * none_bend
    out[4, KEPT], out[4, LOST], out[4, NEW] = a - whole, b - whole, c - none
    out[4, EXCESS] = (
        kept_e + lost_e - whole_e + new_e - n_new * damping - step.new_mean * none_slope
    )
    for i in range(4):
        for j in range(i):
            out[j, i] = out[i, j]
    return True
