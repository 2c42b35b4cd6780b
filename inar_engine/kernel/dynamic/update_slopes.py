"""The derivatives of `update`. A name `by_x` is that of the whole log-likelihood in x."""

from typing import TypeAlias

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.counts import log_pmf_slopes
from inar_engine.kernel.dynamic.update import (
    DOUBT,
    FADING_MEAN,
    WIDEST,
    Counting,
    error_of,
    outlier_chance,
    rounding_of,
    spread_of,
    update,
)
from inar_engine.kernel.jit import in_place, inlined

# The relative step of a forward difference.
_STEP = 1e-7

Weights: TypeAlias = tuple[float, float, float]
"""The derivatives with respect to the update's move, the variance left, and the surprise."""


@inlined
def _lift_slope(variance: float) -> float:
    return 0.5 / (1 + variance / WIDEST) ** 2


@inlined
def _error_slope(mean: float, error: float, counting: Counting) -> float:
    rounding = rounding_of(counting.regularity)
    return (counting.noise - error - rounding / (mean + rounding) ** 2) / mean


@in_place
def pull_back(
    count: float, record: Floats, counting: Counting, weights: Weights, by_settings: Floats
) -> tuple[float, float]:
    """Add to `by_settings`, and return the derivatives in the location and the variance."""
    if counting.capacity:
        return _by_differences(count, record, counting, weights, by_settings)
    variance, mean, regular = record[at.VARIANCE], record[at.MEAN], record[at.REGULAR]
    by_step, by_left, by_surprise = weights
    error, doubt, both = error_of(mean, counting), 1 - regular, count + mean + 1
    gain = variance / (variance + error)
    after = mean + gain * (count - mean)
    error_after = error_of(after, counting)
    narrowed = 1 / (1 / variance + 1 / error_after)
    move = record[at.MOVE] / regular if regular > 1e-100 else 0.0

    widening = DOUBT * doubt / (1 + variance)
    by_regular = by_step * move - by_surprise * 2 * (count - mean) / both
    by_regular += by_left * (narrowed - variance * (1 + 2 * widening) + (doubt - regular) * move**2)
    by_move = regular * (by_step + 2 * by_left * doubt * move)
    by_narrowed = by_left * regular - by_move * _lift_slope(narrowed)
    by_error_after = by_narrowed * (narrowed / error_after) ** 2
    by_after = by_move / after + by_error_after * _error_slope(after, error_after, counting)
    by_gain = by_after * (count - mean) / (variance + error)
    by_error = -by_gain * gain

    by_log_usual = regular + by_regular * regular * doubt
    by_log_wide, chance = 1 - by_log_usual, outlier_chance(mean, counting)
    by_log_chance = by_log_wide - by_log_usual * chance / (1 - chance)
    spread = spread_of(mean, variance, counting)
    mean_slope, spread_slope = log_pmf_slopes(count, mean, spread, counting.regularity)
    by_spread, events = by_log_usual * spread_slope, counting.regularity * mean

    by_mean = (
        by_after * (1 - gain) - by_move / mean + by_error * _error_slope(mean, error, counting)
    )
    by_mean -= by_surprise * 2 * doubt * (2 * count + 1) / both**2
    by_mean += by_log_chance * FADING_MEAN / (mean * (mean + FADING_MEAN))
    by_mean += by_log_wide * (1 / (mean + 1) - 1 / both - 1 / (both + 1))
    by_mean += by_log_usual * mean_slope - by_spread * counting.clumping / (events * mean)
    by_variance = by_left * doubt * (1 + widening / (1 + variance)) + by_gain * (1 - gain)
    by_variance += by_narrowed * (narrowed / variance) ** 2 + by_spread
    by_variance += (by_move + by_mean * mean) * _lift_slope(variance)

    by_settings[at.NOISE] += by_error + by_error_after + by_spread
    by_settings[at.CLUMPING] += (by_error + by_spread + by_error_after * mean / after) / events
    by_settings[at.OUTLIER_RATE] += by_log_chance / (counting.outlier_rate + 1e-300)
    return by_mean * mean, by_variance


@in_place
def _by_differences(
    count: float, record: Floats, counting: Counting, weights: Weights, by_settings: Floats
) -> tuple[float, float]:
    """Five inputs of one update, whatever the number of states, so this stays cheap."""
    location, variance = record[at.LOCATION], record[at.VARIANCE]
    noise, clumping, rate, regularity, capacity = counting
    by_location = by_variance = 0.0
    for k in range(5):
        moved = Counting(
            noise * (1 + _STEP * (k == at.NOISE)),
            clumping * (1 + _STEP * (k == at.CLUMPING)),
            rate * (1 + _STEP * (k == at.OUTLIER_RATE)),
            regularity,
            capacity,
        )
        found = update(count, location + _STEP * (k == 3), variance * (1 + _STEP * (k == 4)), moved)
        change = found[0] - record[at.LOG_PROBABILITY] + weights[0] * (found[1] - record[at.MOVE])
        change += weights[1] * (found[2] - record[at.VARIANCE_AFTER])
        change += weights[2] * (found[3] - record[at.SURPRISE])
        if k == 3:
            by_location = change / _STEP
        elif k == 4:
            by_variance = change / (_STEP * variance)
        elif counting[k] > 0:
            by_settings[k] += change / (_STEP * counting[k])
    return by_location, by_variance
