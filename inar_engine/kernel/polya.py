"""Transition probabilities without tables, where every part is Poisson or negative binomial.

A moving mean needs new tables at each time. Here the terms of the sum over the survivors follow
from one another by a ratio, so that only those near its peak are visited.
"""

import math
from typing import NamedTuple

from inar_engine.kernel.jit import in_place, inlined
from inar_engine.kernel.numerics import _LOG_FACTORIALS, log, stirling_error

_SMALL_COUNT = 24
_NEGLIGIBLE = 1e-17
# A peak this wide, and this many widths from both ends, is smooth enough to be sampled.
_WIDE, _CLEAR = 80.0, 6.0


class PolyaStep(NamedTuple):
    """From `before` to `after`. An excess is a dispersion less 1."""

    before: int
    after: int
    kept_mean: float
    lost_mean: float
    split_excess: float
    new_mean: float
    new_excess: float


@inlined
def ratio(step: PolyaStep, k: int) -> float:
    """The term with k + 1 survivors over that with k."""
    lost, new = step.before - k, step.after - k
    above = (step.kept_mean + k * step.split_excess) * lost * new * (1.0 + step.new_excess)
    below = (step.lost_mean + (lost - 1) * step.split_excess) * (k + 1)
    return above / (below * (step.new_mean + (new - 1) * step.new_excess))


@in_place
def _log_weight(count: int, mean: float, excess: float) -> float:
    """The part of a negative binomial's log pmf in which the count and the mean meet."""
    if count == 0:
        return 0.0
    size, left, rising = mean / max(excess, 1e-100 * mean), count, 0.0
    if size < 16.0:  # a plain product, until Stirling's series is accurate
        product, n_factors = 1.0, min(count, 16 - int(size))
        for r in range(n_factors):
            product *= size + r
        rising = log(product) + n_factors * log(excess)
        mean, size, left = mean + n_factors * excess, size + n_factors, count - n_factors
    if left:  # in this form the series stays accurate up to the Poisson limit
        rising += left * (log(mean) - 1.0) + (size + left - 0.5) * math.log1p(left / size)
        rising += stirling_error(size + left) - stirling_error(size)
    return rising - (
        _LOG_FACTORIALS[count] if count < len(_LOG_FACTORIALS) else math.lgamma(count + 1.0)
    )


@in_place
def _log_term(step: PolyaStep, k: int, log_dispersion: float) -> float:
    return (
        _log_weight(k, step.kept_mean, step.split_excess)
        + _log_weight(step.before - k, step.lost_mean, step.split_excess)
        + _log_weight(step.after - k, step.new_mean, step.new_excess)
        - (step.after - k) * log_dispersion
    )


@inlined
def _small_sum(step: PolyaStep) -> float:
    above = below = 1.0
    for k in range(step.before):
        above *= step.lost_mean + k * step.split_excess
        below *= step.kept_mean + step.lost_mean + k * step.split_excess
    term = above / below if above > 1e-200 else 0.0
    above = below = 1.0
    for k in range(step.after):
        above *= step.new_mean + k * step.new_excess
        below *= (k + 1) * (1.0 + step.new_excess)
    total = term = term * above / below
    if not 1e-200 < term < 1e200:
        return 0.0
    for k in range(min(step.before, step.after)):
        term *= ratio(step, k)
        total += term
    return total


@in_place
def _sampled_sum(step: PolyaStep, peak: int, stride: int, log_dispersion: float) -> float:
    """The trapezoid rule, which on a smooth peak is exact to rounding at half its width."""
    highest, total = _log_term(step, peak, log_dispersion), 1.0
    for side in range(2):
        k, term = peak, 1.0
        while term > _NEGLIGIBLE:
            k += stride if side else -stride
            if not 0 <= k <= min(step.before, step.after):
                break
            term = math.exp(_log_term(step, k, log_dispersion) - highest)
            total += term
    return highest + math.log(total * stride)


@inlined
def falls_past_peak(step: PolyaStep) -> bool:
    """A part whose size is 1 or more is log-concave, so past a fall it cannot rise again."""
    return step.lost_mean >= step.split_excess and step.new_mean >= step.new_excess


@inlined
def peak_of(step: PolyaStep) -> int:
    """The likeliest number of survivors, by bisection; 0 unless there is just one peak."""
    single = falls_past_peak(step) and step.kept_mean >= step.split_excess and step.kept_mean > 0.0
    peak, high = 0, min(step.before, step.after) if single else 0
    while peak < high:
        middle = (peak + high) // 2
        peak, high = (middle + 1, high) if ratio(step, middle) > 1.0 else (peak, middle)
    return peak


@in_place
def _log_sum(step: PolyaStep, log_dispersion: float) -> float:
    top = min(step.before, step.after) if step.kept_mean > 0.0 else 0
    peak, falls = peak_of(step), falls_past_peak(step)
    room = min(peak, top - peak)
    if room > _CLEAR * _WIDE:
        width = 1.0 / math.sqrt(ratio(step, peak - 1) / ratio(step, peak) - 1.0)
        if _WIDE < width < room / _CLEAR:
            return _sampled_sum(step, peak, int(width / 2), log_dispersion)
    scale, total, term = _log_term(step, peak, log_dispersion), 1.0, 1.0
    for k in range(peak - 1, -1, -1):
        term /= ratio(step, k)
        total += term
        if term < _NEGLIGIBLE:
            break
    term = 1.0
    for k in range(peak, top):
        growth = ratio(step, k)
        term *= growth
        total += term
        if term > 1e100:
            scale, total, term = scale + math.log(term), total / term, 1.0
        elif falls and term < _NEGLIGIBLE * total and growth * (k + 1) < k:
            break
    return scale + math.log(total)


@inlined
def log_transition(step: PolyaStep, log_dispersion: float) -> float:
    """log P(after | before). `log_dispersion` is the arrivals'."""
    none_arrive = -step.new_mean * (log_dispersion / step.new_excess if step.new_excess else 1.0)
    if max(step.before, step.after) <= _SMALL_COUNT:
        total = _small_sum(step)
        if total > 0.0:
            return none_arrive + log(total)
    whole = _log_weight(step.before, step.kept_mean + step.lost_mean, step.split_excess)
    return none_arrive + _log_sum(step, log_dispersion) - whole
