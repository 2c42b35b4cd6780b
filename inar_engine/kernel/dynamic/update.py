"""How one count bears on a normal belief, of a location and a variance, about its log mean.

The belief is matched by a gamma distribution, or by a beta under a capacity, and updated as that
would be (West, Harrison and Migon 1985), with the count's own noise as part of its error:

    after = mean + (count - mean) variance / (variance + error(mean))
    1 / narrowed = 1 / variance + 1 / error(after)

A count may instead be an outlier, from a distribution with no mean. It then moves nothing, but
widens the belief, so that a surprise which recurs is in the end believed.
"""

import math
from typing import NamedTuple

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.counts import log_pmf
from inar_engine.kernel.jit import in_place, inlined

# A belief's variance lifts the mean above exp(location) by less than half of this.
WIDEST = 4.0
# An outlier multiplies a small variance by one more than this.
DOUBT = 1.0
# Outliers are half as common at this mean. Among small counts, lumps are the dispersion's.
FADING_MEAN = 2.0
_LOG_LIMIT = 16.0


class Counting(NamedTuple):
    """How counts lie about their mean. A capacity of 0 is none."""

    noise: float
    clumping: float
    outlier_rate: float
    regularity: float
    capacity: float


@inlined
def counting_of(settings: Floats) -> Counting:
    """The settings that concern a count."""
    noise, clumping, rate = settings[at.NOISE], settings[at.CLUMPING], settings[at.OUTLIER_RATE]
    return Counting(noise, clumping, rate, settings[at.REGULARITY], settings[at.CAPACITY])


@inlined
def lift(variance: float) -> float:
    """log E exp(x) - E x: half of a small variance."""
    return 0.5 * variance / (1 + variance / WIDEST)


@in_place
def mean_of(location: float, variance: float, capacity: float) -> float:
    """The count's mean under a belief about its logarithm, or about its logit."""
    pull = lift(variance)
    logit = location = min(max(location, -_LOG_LIMIT), _LOG_LIMIT)
    if not capacity:
        return math.exp(location + pull)
    # Newton's steps on logit = location + pull (1 - 2 share).
    for _ in range(4):
        share = 1 / (1 + math.exp(-logit))
        logit -= (logit - location - pull * (1 - 2 * share)) / (1 + 2 * pull * share * (1 - share))
    return capacity / (1 + math.exp(-logit))


@inlined
def spread_of(mean: float, variance: float, counting: Counting) -> float:
    """The spread of the count's distribution, with the belief's variance in it."""
    noise, clumping, _, regularity, capacity = counting
    if capacity:
        return (clumping + (noise + variance) * mean * (1 - mean / capacity)) / capacity
    return noise + variance + clumping / (regularity * mean)


@inlined
def outlier_chance(mean: float, counting: Counting) -> float:
    """The chance that a count of this mean is an outlier."""
    scatter = mean * (1 - mean / counting.capacity) if counting.capacity else mean
    return counting.outlier_rate * scatter / (scatter + FADING_MEAN)


@inlined
def rounding_of(regularity: float) -> float:
    """The variance that condensing adds to a count that is not small."""
    return (1 - 1 / (regularity * regularity)) / 6


@inlined
def error_of(mean: float, counting: Counting) -> float:
    """The variance of a count about a known mean, on the scale of the states."""
    noise, clumping, _, regularity, capacity = counting
    if capacity:
        binomial = 1 / (mean * (1 - mean / capacity))
        return binomial + (1 - 1 / capacity) * (noise + clumping * binomial)
    rounding = rounding_of(regularity)
    return noise + ((1 + clumping) / regularity + rounding / (mean + rounding)) / mean


@in_place
def update(
    count: float, location: float, variance: float, counting: Counting
) -> tuple[float, float, float, float, float, float]:
    """Learn from one count.

    Returns
    -------
    tuple
        The count's log probability; the move of the location; the variance that is left; the
        surprise, from -2 to 2 and near 0 unless the count is an outlier; the chance that it is
        none; and the mean that was due.
    """
    capacity = counting.capacity
    mean = mean_of(location, variance, capacity)
    spread = spread_of(mean, variance, counting)
    chance = outlier_chance(mean, counting)
    usual = (1 - chance) * math.exp(log_pmf(count, mean, spread, counting.regularity, capacity))
    wide = (mean + 1) / ((count + mean + 1) * (count + mean + 2))
    probability = usual + chance * (1 / (capacity + 1) if capacity else wide) + 1e-300
    regular = usual / probability if chance else 1.0

    after = mean + (count - mean) * variance / (variance + error_of(mean, counting))
    narrowed = 1 / (1 / variance + 1 / error_of(after, counting))
    if capacity:
        move = math.log(after * (capacity - mean) / (mean * (capacity - after)))
        move += lift(variance) * (1 - 2 * mean / capacity)
        move -= lift(narrowed) * (1 - 2 * after / capacity)
    else:
        move = math.log(after / mean) + lift(variance) - lift(narrowed)

    doubt = 1 - regular
    widened = variance * (1 + DOUBT * doubt / (1 + variance))
    left = regular * narrowed + doubt * widened + regular * doubt * move * move
    surprise = 2 * doubt * (count - mean) / (count + mean + 1)
    return math.log(probability), regular * move, left, surprise, regular, mean
