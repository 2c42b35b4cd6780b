"""The filter: one pass over a series, after West, Harrison and Migon (1985)."""

import math

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.transition import (
    bounded,
    height_of,
    move,
    move_both_sides,
    positive_part,
    shift_variance,
    transition,
)
from inar_engine.kernel.dynamic.update import counting_of, mean_of, update
from inar_engine.kernel.dynamic.vectors import (
    add_row,
    add_square,
    copy_row,
    masked_dot,
    multiply,
)
from inar_engine.kernel.jit import in_place
from inar_engine.kernel.numerics import dot


@in_place
def run(
    values: Floats,
    rows: Floats,
    offsets: Floats,
    seasonal: Floats,
    settings: Floats,
    shocks: Floats,
    belief: tuple[Floats, Floats, Floats],
    records: Floats,
    vectors: Floats,
    work: Floats,
) -> float:
    """Filter the values, changing `belief` in place, and return their log-likelihood.

    Parameters
    ----------
    values, rows, offsets
        For each slot its count or NaN, what multiplies each state, and what is added.
    seasonal, shocks
        For each state whether it is a season's, and the variance of its step.
    belief
        The states' mean and covariance, and the last two surprises.
    records, vectors
        Filled for each slot, as `layout` says. With one row, `vectors` keeps the last slot's.
    work
        Two rows of scratch. The second must start as zeros.
    """
    x, covariance, surprises = belief
    width, matrix, counting = len(x), transition(settings), counting_of(settings)
    z, carried, total = work[0], work[1], 0.0
    for t in range(len(values)):
        record, kept = records[t], vectors[min(t, len(vectors) - 1)]
        gain = kept[at.GAIN]
        record[at.TRANSIENT_BEFORE], record[at.SURPRISE_BEFORE] = x[at.TRANSIENT], surprises[0]
        copy_row(z, rows[t])
        copy_row(kept[at.TRANSIENT_COLUMN_BEFORE], covariance[at.TRANSIENT])
        season = masked_dot(seasonal, z, x)

        move(matrix, x)
        move_both_sides(matrix, covariance)
        height = height_of(x[at.LEVEL], x[at.TRANSIENT], season, settings)
        taper = math.exp(-settings[at.LEVEL_TAPER] * positive_part(height)[0])
        for j in range(width):
            covariance[j, j] += shocks[j] * (taper if at.TRANSIENT <= j <= at.MOMENTUM else 1.0)
        shift = shift_variance(surprises[0], surprises[1])[0]
        covariance[at.LEVEL, at.LEVEL] += shift * settings[at.SHIFT_TO_LEVEL]
        covariance[at.TRANSIENT, at.TRANSIENT] += shift * (1 - settings[at.SHIFT_TO_LEVEL])
        if settings[at.SEASON_TAPER]:
            z[at.TRANSIENT] = math.exp(-settings[at.SEASON_TAPER] * bounded(season)[0])
            copy_row(kept[at.TRANSIENT_ROW], covariance[at.TRANSIENT])

        multiply(gain, covariance, z)
        location, variance = dot(z, x) + offsets[t], max(dot(z, gain), 1e-12)
        record[at.LOCATION], record[at.VARIANCE] = location, variance
        record[at.SEASON], record[at.LOADING], record[at.HEIGHT] = season, z[at.TRANSIENT], height
        record[at.TRANSIENT_AHEAD], record[at.TAPER] = x[at.TRANSIENT], taper

        log_probability, step, left, surprise, regular = 0.0, 0.0, variance, 0.0, 1.0
        if math.isnan(values[t]):
            mean = mean_of(location, variance, counting.capacity)
            # The covariance of the states with the sum of the means since the run began.
            move(matrix, carried)
            record[at.COVARIANCE] = dot(z, carried)
            slope = mean * (1 - mean / counting.capacity) if counting.capacity else mean
            add_row(carried, slope, gain)
        else:
            found = update(values[t], location, variance, counting)
            log_probability, step, left, surprise, regular, mean = found
            add_row(x, step / variance, gain)
            add_square(covariance, (left - variance) / (variance * variance), gain)
        surprises[0], surprises[1] = surprise, surprises[0]
        total += log_probability
        record[at.MEAN], record[at.LOG_PROBABILITY], record[at.MOVE] = mean, log_probability, step
        record[at.VARIANCE_AFTER], record[at.SURPRISE], record[at.REGULAR] = left, surprise, regular
        copy_row(kept[at.STATE], x)
    return total
