"""The first and second derivatives of `polya.log_transition`.

The probability is a sum over the number of survivors k. With the terms' shares as the distribution
of k, its gradient is E[g] and its Hessian E[H] + Cov[g], where g and H are those of one term's
logarithm (Louis 1982).
"""

import math
from typing import NamedTuple

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import in_place, inlined
from inar_engine.kernel.polya import PolyaStep, falls_past_peak, peak_of, ratio

# The arguments: the means of the kept, the lost and the new part, and the excess dispersion.
KEPT, LOST, NEW, EXCESS = range(4)
_NEGLIGIBLE = 1e-12
# Longer sums than this are taken from the asymptotic series of the digamma function.
_SHORT = 32


class Rising(NamedTuple):
    """The derivatives of Σ log(m + r e), over some r, in the mean m and the excess e."""

    m: float
    e: float
    mm: float
    me: float
    ee: float


_NONE = Rising(0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _plus(a: Rising, weight: float, b: Rising) -> Rising:
    return Rising(
        a.m + weight * b.m,
        a.e + weight * b.e,
        a.mm + weight * b.mm,
        a.me + weight * b.me,
        a.ee + weight * b.ee,
    )


@inlined
def _factor(r: float, mean: float, excess: float) -> Rising:
    by_mean = 1.0 / (mean + r * excess)
    by_excess = r * by_mean
    return Rising(by_mean, by_excess, -(by_mean**2), -by_mean * by_excess, -(by_excess**2))


@inlined
def _polygammas(x: float) -> tuple[float, float]:
    """ψ(x) - log x and ψ'(x) - 1 / x, for x of 32 or more."""
    y = 1.0 / (x * x)
    digamma = -0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240)))
    return digamma, 0.5 * y + y / x * (1 / 6 - y * (1 / 30 - y * (1 / 42 - y / 30)))


@in_place
def _rising(count: int, mean: float, excess: float) -> Rising:
    """For r from 0 to `count` - 1."""
    n, total = float(count), _NONE
    if count and n * excess < 1e-3 * mean:  # the Taylor series about the Poisson limit
        u, sum_1 = excess / mean, n * (n - 1) / 2
        sum_2, sum_3 = sum_1 * (2 * n - 1) / 3, sum_1**2
        return Rising(
            (n - u * (sum_1 - u * (sum_2 - u * sum_3))) / mean,
            (sum_1 - u * (sum_2 - u * sum_3)) / mean,
            -(n - u * (2 * sum_1 - 3 * u * sum_2)) / mean**2,
            -(sum_1 - u * (2 * sum_2 - 3 * u * sum_3)) / mean**2,
            -(sum_2 - 2 * u * sum_3) / mean**2,
        )
    for r in range(min(count, _SHORT)):
        total = _plus(total, 1.0, _factor(float(r), mean, excess))
    if count <= _SHORT:
        return total
    size, n = mean / excess, n - _SHORT
    low, high = size + _SHORT, size + count
    (digamma_low, trigamma_low), (digamma_high, trigamma_high) = _polygammas(low), _polygammas(high)
    first = math.log1p(n / low) + digamma_high - digamma_low  # Σ 1 / (size + r)
    second = n / (low * high) + trigamma_low - trigamma_high  # Σ 1 / (size + r)²
    rest = Rising(
        first * excess,
        (n - size * first) * excess,
        -second,
        size * second - first,
        2 * size * first - n - size**2 * second,
    )
    return _plus(total, 1.0 / excess**2, rest)


@inlined
def _no_arrivals(excess: float) -> tuple[float, float, float]:
    """log(1 + e) / e and its two derivatives. log P(no arrivals) is -mean times it."""
    e = excess
    if e < 1e-3:
        return (
            1 - e * (1 / 2 - e * (1 / 3 - e / 4)),
            e * (2 / 3 - 3 * e / 4) - 1 / 2,
            2 / 3 - 1.5 * e,
        )
    value = math.log1p(e) / e
    slope = (1.0 / (1.0 + e) - value) / e
    return value, slope, (-1.0 / (1.0 + e) ** 2 - 2 * slope) / e


@inlined
def _first_term(step: PolyaStep) -> int:
    """The fewest survivors that are not negligible."""
    if min(step.before, step.after) <= _SHORT:
        return 0
    k, term = peak_of(step), 1.0
    while k > 0 and term > _NEGLIGIBLE:
        k -= 1
        term /= ratio(step, k)
    return k


@in_place
def differentiate_transition(step: PolyaStep, shared: float, out: Floats) -> bool:
    """Write the Hessian to the first four rows of `out`, and the gradient to the fifth.

    `shared` is 1 if the split has the arrivals' excess, and 0 if it is binomial. Return whether
    the sums stayed in range.
    """
    before, after, excess = step.before, step.after, step.new_excess
    first, top, falls = _first_term(step), min(before, after), falls_past_peak(step)
    damping = 1.0 / (1.0 + excess)
    # Each is relative to the term with `first` survivors, which keeps the covariances accurate.
    kept, lost, new = _NONE, _NONE, _NONE
    mean_kept, mean_lost, mean_new, mean_k = _NONE, _NONE, _NONE, 0.0
    kk = lk = ll = nk = nl = nn = ek = el = en = ee = 0.0
    total = term = 1.0
    for k in range(first, top):
        growth = ratio(step, k)
        term *= growth
        kept = _plus(kept, 1.0, _factor(float(k), step.kept_mean, step.split_excess))
        lost = _plus(lost, -1.0, _factor(before - k - 1.0, step.lost_mean, step.split_excess))
        new = _plus(new, -1.0, _factor(after - k - 1.0, step.new_mean, excess))
        by_excess = shared * (kept.e + lost.e) + new.e + (k + 1 - first) * damping
        total, mean_k = total + term, mean_k + term * (k + 1 - first)
        mean_kept, mean_lost = _plus(mean_kept, term, kept), _plus(mean_lost, term, lost)
        mean_new = _plus(mean_new, term, new)
        a, b, c, e = term * kept.m, term * lost.m, term * new.m, term * by_excess
        kk, lk, ll = kk + a * kept.m, lk + b * kept.m, ll + b * lost.m
        nk, nl, nn = nk + c * kept.m, nl + c * lost.m, nn + c * new.m
        ek, el, en, ee = ek + e * kept.m, el + e * lost.m, en + e * new.m, ee + e * by_excess
        if falls and k > 1 and term < _NEGLIGIBLE * total and growth * (k + 1) < k:
            break
    if not total < 1e200:
        return False

    share = 1.0 / total
    a, b, c = share * mean_kept.m, share * mean_lost.m, share * mean_new.m
    e = share * (shared * (mean_kept.e + mean_lost.e) + mean_new.e + mean_k * damping)
    kept = _plus(_rising(first, step.kept_mean, step.split_excess), share, mean_kept)
    lost = _plus(_rising(before - first, step.lost_mean, step.split_excess), share, mean_lost)
    new = _plus(_rising(after - first, step.new_mean, excess), share, mean_new)
    whole = _rising(before, step.kept_mean + step.lost_mean, step.split_excess)
    n_new = after - first - share * mean_k
    none, none_slope, none_bend = _no_arrivals(excess)

    out[4, KEPT], out[4, LOST], out[4, NEW] = kept.m - whole.m, lost.m - whole.m, new.m - none
    out[4, EXCESS] = shared * (kept.e + lost.e - whole.e) + new.e
    out[4, EXCESS] -= n_new * damping + step.new_mean * none_slope
    out[KEPT, KEPT] = share * kk - a * a + kept.mm - whole.mm
    out[LOST, KEPT] = share * lk - b * a - whole.mm
    out[LOST, LOST] = share * ll - b * b + lost.mm - whole.mm
    out[NEW, KEPT] = share * nk - c * a
    out[NEW, LOST] = share * nl - c * b
    out[NEW, NEW] = share * nn - c * c + new.mm
    out[EXCESS, KEPT] = share * ek - e * a + shared * (kept.me - whole.me)
    out[EXCESS, LOST] = share * el - e * b + shared * (lost.me - whole.me)
    out[EXCESS, NEW] = share * en - e * c + new.me - none_slope
    out[EXCESS, EXCESS] = share * ee - e * e + shared * (kept.ee + lost.ee - whole.ee) + new.ee
    out[EXCESS, EXCESS] += n_new * damping**2 - step.new_mean * none_bend
    for i in range(4):
        for j in range(i):
            out[j, i] = out[i, j]
    return True
