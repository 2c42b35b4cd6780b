"""The variances of forecasts with drift, and the tables of the distributions that match them."""

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.mean_path import ARRIVING, BASELINE_DUE, COUNT, DUE, LEVEL, SHARE, SPLIT


@compiled
def forecast_variances(
    rows: Floats, skipped: int, drift: Floats, excess: float, split_excess: float, out: Floats
) -> None:
    """The variance of each step's value, and of the sum since the skipped steps.

    The state is the last value, the two levels' sums and the total. Each entry keeps a share of
    itself, and takes in the next value, whose mean is linear in the state.
    """
    covariance, vectors = np.zeros((4, 4)), np.zeros((4, 4))
    kept, taken, slopes, with_value = vectors[0], vectors[1], vectors[2], vectors[3]
    kept[1], kept[2], kept[3] = 1.0 - drift[0], 1.0 - drift[2], 1.0
    for step in range(len(rows)):
        row = rows[step]
        rho, count, split, steady = row[SHARE], row[COUNT], row[SPLIT], row[ARRIVING] / row[LEVEL]
        slopes[0], slopes[1] = rho, steady * drift[1] / row[DUE]
        slopes[2] = steady * (1.0 - drift[1]) / row[BASELINE_DUE]
        # The split's mean moves with the level, so only the count's spread about it enters.
        square = count * count + min(covariance[0, 0], (1.0 + excess) * count)
        variance = (
            rho * (1 - rho) * (split * count + split_excess * square) / (split + split_excess)
        )
        variance += (1.0 + excess) * row[ARRIVING]
        for i in range(4):
            taken[i], with_value[i] = 1.0 if i < 3 or step >= skipped else 0.0, 0.0
            for j in range(4):
                with_value[i] += covariance[i, j] * slopes[j]
            variance += slopes[i] * with_value[i]
        for i in range(4):
            for j in range(4):
                covariance[i, j] *= kept[i] * kept[j]
                covariance[i, j] += taken[i] * (taken[j] * variance + kept[j] * with_value[j])
                covariance[i, j] += taken[j] * kept[i] * with_value[i]
        out[step, 0], out[step, 1] = variance, covariance[3, 3]


@compiled
def negative_binomial_window(start: int, mean: float, excess: float, out: Floats) -> None:
    """In proportion to a negative binomial pmf from `start`."""
    out[0] = 1e-150
    for k in range(1, len(out)):
        out[k] = out[k - 1] * ((mean + (start + k - 1) * excess) / ((start + k) * (1.0 + excess)))
