"""The distribution of a count, given its mean and its spread.

Without a capacity it is negative binomial, of variance mean + spread mean². With a regularity s
above 1 it is the condensed negative binomial of Chatfield and Goodhardt (1973): every s-th event
of a negative binomial count whose mean is s times as large. With a capacity it is beta-binomial,
and the spread is one over the sum of the beta's shapes.
"""

import math

from inar_engine.kernel.jit import in_place, inlined
from inar_engine.kernel.numerics import stirling_error

# Stirling's series is good to 1e-13 from here on.
_SERIES_FROM = 8
_STEP = 1e-5
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@in_place
def log_ways(size: float, count: float) -> float:
    """log of Γ(size + count) / (Γ(size) count!), without cancellation at a large size."""
    rising = factorial = 1.0
    for k in range(int(min(count, _SERIES_FROM))):
        rising *= size + k
        factorial *= k + 1
    if count <= _SERIES_FROM:
        return math.log(rising / factorial) if count else 0.0
    low, high, rest = size + _SERIES_FROM, size + count, count - _SERIES_FROM
    main = (low - 0.5) * math.log1p(rest / low) + rest * math.log(high / count) + _SERIES_FROM
    errors = stirling_error(high) - stirling_error(low) - stirling_error(count)
    return (
        main
        + errors
        + math.log(rising / (count**_SERIES_FROM * math.sqrt(count)))
        - _HALF_LOG_TWO_PI
    )


@in_place
def log_negative_binomial(count: float, mean: float, spread: float) -> float:
    """The log pmf at a variance of mean + spread mean²."""
    size, odds = 1 / spread, mean * spread
    log_zero = -size * math.log1p(odds)
    if not count:
        return log_zero
    return log_zero + log_ways(size, count) - count * math.log1p(1 / odds)


@in_place
def log_pmf(count: float, mean: float, spread: float, regularity: float, capacity: float) -> float:
    """The log pmf of any of the three. A capacity of 0 is none."""
    if capacity:
        total = 1 / spread
        taken = total * mean / capacity
        ways = log_ways(taken, count) + log_ways(total - taken, capacity - count)
        return ways - log_ways(total, capacity)
    events, middle = regularity * mean, regularity * count
    centre = log_negative_binomial(middle, events, spread)
    if regularity == 1:
        return centre
    # P(Y = y) sums P(W = s y + j) (1 - |j| / s), by the ratios of neighbouring terms.
    size, chance = 1 / spread, events * spread / (1 + events * spread)
    total = above = below = 1.0
    for j in range(1, int(regularity)):
        above *= chance * (size + middle + j - 1) / (middle + j)
        below *= (middle - j + 1) / (chance * (size + middle - j)) if count else 0.0
        total += (1 - j / regularity) * (above + below)
    return centre + math.log(total)


@in_place
def log_pmf_slopes(
    count: float, mean: float, spread: float, regularity: float
) -> tuple[float, float]:
    """The derivatives of `log_pmf` in the mean and in the spread, where there is no capacity."""
    if regularity > 1:
        return _condensed_slopes(count, mean, spread, regularity)
    size = 1 / spread
    # The sum is ψ(size + count) - ψ(size).
    digammas = 0.0
    for k in range(int(min(count, _SERIES_FROM))):
        digammas += 1 / (size + k)
    if count > _SERIES_FROM:
        low, high = size + _SERIES_FROM, size + count
        digammas += math.log1p((high - low) / low) + _digamma_rest(high) - _digamma_rest(low)
    by_size = digammas - math.log1p(mean * spread) + (mean - count) / (size + mean)
    return (count - mean) / (mean * (1 + mean * spread)), -size * size * by_size


@in_place
def _condensed_slopes(
    count: float, mean: float, spread: float, regularity: float
) -> tuple[float, float]:
    """By central differences."""
    by_mean = by_spread = 0.0
    for step in -_STEP, _STEP:
        by_mean += log_pmf(count, mean * (1 + step), spread, regularity, 0.0) / step
        by_spread += log_pmf(count, mean, spread * (1 + step), regularity, 0.0) / step
    return by_mean / (2 * mean), by_spread / (2 * spread)


@inlined
def _digamma_rest(x: float) -> float:
    """ψ(x) - log x."""
    y = 1 / (x * x)
    return -0.5 / x - y * (1 / 12 - y * (1 / 120 - y / 252))
