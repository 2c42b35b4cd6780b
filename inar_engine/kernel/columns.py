"""The columns of a regression, put on one scale."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.kernel.cholesky import factor
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.numerics import dot

# With more than this share of each column left by the earlier ones, none is near collinear.
_CLEARLY_DISTINCT = 1e-3


@compiled
def standardise(columns: Floats, scored: Floats, centres: Floats, scales: Floats) -> bool:
    """Subtract its centre from each row and divide it by its scale.

    A centre that is NaN first becomes the mean at the `scored` times, and a scale that is NaN the
    largest distance from it. Return whether the rows are clearly neither constant nor collinear.
    """
    n, size = columns.shape
    products, used, distinct = np.empty((n, n)), np.empty(size), True
    for i in range(n):
        row, reach = columns[i], 0.0
        if math.isnan(centres[i]):
            centres[i] = dot(row, scored) / dot(scored, scored)
        for t in range(size):
            reach = max(reach, abs(row[t] - centres[i]) * scored[t])
        distinct = distinct and reach > 1e-9 * abs(centres[i]) + 1e-90
        scales[i] = reach if math.isnan(scales[i]) else scales[i]
        for t in range(size):
            row[t] = (row[t] - centres[i]) / scales[i]
            used[t] = row[t] * scored[t]
        for j in range(i + 1 if distinct else 0):
            products[i, j] = dot(used, columns[j])
    return (
        distinct
        and factor(products, 0.0, np.ones(n, np.int64), _CLEARLY_DISTINCT, products.copy()) < 0
    )
