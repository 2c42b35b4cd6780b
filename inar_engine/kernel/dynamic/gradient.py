"""The gradient of the filter's log-likelihood, by one pass backward over what it recorded.

A name `by_x` is the derivative of the log-likelihood with respect to x. The pass undoes the steps
of `filter.run` in reverse order, and costs about as much, whatever the number of parameters.
"""

import math

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.transition import (
    bounded,
    move,
    move_both_sides,
    positive_part,
    shift_variance,
    transition,
    transposed,
)
from inar_engine.kernel.dynamic.update import counting_of
from inar_engine.kernel.dynamic.update_slopes import pull_back
from inar_engine.kernel.dynamic.vectors import add_row, add_symmetric, copy_row, multiply
from inar_engine.kernel.jit import in_place
from inar_engine.kernel.numerics import dot


@in_place
def run_back(
    values: Floats,
    rows: Floats,
    seasonal: Floats,
    settings: Floats,
    shocks: Floats,
    records: Floats,
    vectors: Floats,
    gradient: tuple[Floats, Floats, Floats],
    work: Floats,
) -> None:
    """Add to `gradient`: in the settings, the shocks' variances and the first covariance.

    The other arguments are those of `filter.run`, which must have kept every slot's vectors.
    `work` is three rows of scratch, of which the second must start as zeros.
    """
    by_settings, by_shocks, by_covariance = gradient
    width, matrix, counting = len(shocks), transition(settings), counting_of(settings)
    back, to_level = transposed(matrix), settings[at.SHIFT_TO_LEVEL]
    z, by_x, by_gain = work[0], work[1], work[2]
    by_surprise = by_earlier_surprise = 0.0
    for t in range(len(values) - 1, -1, -1):
        record, kept = records[t], vectors[t]
        gain, variance, by_season = kept[at.GAIN], record[at.VARIANCE], 0.0

        if not math.isnan(values[t]):
            copy_row(z, rows[t])
            z[at.TRANSIENT] = loading = record[at.LOADING]
            step, left = record[at.MOVE] / variance, record[at.VARIANCE_AFTER] / variance
            multiply(by_gain, by_covariance, gain)
            by_step, by_left = dot(by_x, gain) / variance, dot(by_gain, gain) / variance**2
            weights = (by_step, by_left, by_surprise)
            by_location, by_variance = pull_back(values[t], record, counting, weights, by_settings)
            by_variance += by_left * (1 - 2 * left) - by_step * step
            shrink = 2 * (left - 1) / variance
            for j in range(width):
                by_gain[j] = shrink * by_gain[j] + step * by_x[j] + by_variance * z[j]
            if settings[at.SEASON_TAPER]:
                by_loading = dot(kept[at.TRANSIENT_ROW], by_gain) + by_variance * gain[at.TRANSIENT]
                by_loading += by_location * record[at.TRANSIENT_AHEAD]
                season, slope = bounded(record[at.SEASON])
                by_settings[at.SEASON_TAPER] -= by_loading * loading * season
                by_season = -by_loading * loading * settings[at.SEASON_TAPER] * slope
            add_symmetric(by_covariance, z, by_gain)
            add_row(by_x, by_location, z)

        by_surprise, by_earlier_surprise = by_earlier_surprise, 0.0
        if t:
            last, earlier = record[at.SURPRISE_BEFORE], records[t - 1, at.SURPRISE_BEFORE]
            by_shift = by_covariance[at.LEVEL, at.LEVEL] * to_level
            by_shift += by_covariance[at.TRANSIENT, at.TRANSIENT] * (1 - to_level)
            by_shift *= shift_variance(last, earlier)[1]
            by_surprise, by_earlier_surprise = by_surprise + by_shift * earlier, by_shift * last

        taper, by_log_taper = record[at.TAPER], 0.0
        for j in range(width):
            by_shocks[j] += by_covariance[j, j] * (taper if at.TRANSIENT <= j <= at.MOMENTUM else 1)
        for j in range(at.TRANSIENT, at.FIRST_COLUMN):
            by_log_taper += by_covariance[j, j] * taper * shocks[j]
        height, slope = positive_part(record[at.HEIGHT])
        by_settings[at.LEVEL_TAPER] -= by_log_taper * height
        by_height = -by_log_taper * settings[at.LEVEL_TAPER] * slope
        by_x[at.LEVEL] += by_height
        by_x[at.TRANSIENT] += by_height
        by_season += by_height * settings[at.SEASON_IN_TAPER]
        for j in range(width):
            by_x[j] += by_season * seasonal[j] * rows[t, j]

        # Decay and reversal both multiply the earlier transient.
        copy_row(z, kept[at.TRANSIENT_COLUMN_BEFORE])
        move(matrix, z)
        before = record[at.TRANSIENT_BEFORE]
        by_settings[at.DECAY] += by_x[at.TRANSIENT] * before
        by_settings[at.DECAY] += 2 * dot(by_covariance[at.TRANSIENT], z)
        by_settings[at.REVERSAL] -= by_x[at.MOMENTUM] * before
        by_settings[at.REVERSAL] -= 2 * dot(by_covariance[at.MOMENTUM], z)
        move(back, by_x)
        move_both_sides(back, by_covariance)
