"""A normal belief about a log mean, as a mixture of counts: a row of weight, mean and spread for
each part."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic.counts import log_pmf
from inar_engine.kernel.dynamic.update import (
    Counting,
    counting_of,
    mean_of,
    outlier_chance,
    spread_of,
)
from inar_engine.kernel.jit import compiled, in_place, inlined
from inar_engine.kernel.numerics import log_add

WEIGHT, MEAN, SPREAD = range(3)
N_PARTS = 4
# Outliers up to this share are taken for faults in the data, and are not forecast.
_FAULTS = 0.01
# What the others add to the belief's variance.
_OUTLIER_VARIANCE = 0.7
# Three Gauss-Hermite nodes are used from this gain in variance on. Below it, a gamma is as good.
_LEAST_GAIN = 0.01


@compiled
def mixtures(locations: Floats, variances: Floats, gains: Floats, settings: Floats) -> Floats:
    """The parts for each belief, of whose variance `gains` has come since step 1.

    Half of that stays normal. The rest is matched by a gamma or a beta, as in the filter.
    """
    counting = counting_of(settings)
    parts = np.zeros((len(locations), N_PARTS, 3))
    for t in range(len(locations)):
        normal = gains[t] / 2 if gains[t] > _LEAST_GAIN else 0.0
        mean = mean_of(locations[t], variances[t], counting.capacity)
        wide = max(outlier_chance(mean, counting) - _FAULTS, 0.0)
        for j in range(N_PARTS):
            if j == N_PARTS - 1:
                weight, centre, rest = wide, mean, variances[t] + _OUTLIER_VARIANCE
            else:
                weight = (1 - wide) * ((2 / 3 if j == 1 else 1 / 6) if normal else 1.0 * (j == 1))
                rest, node = variances[t] - normal, (j - 1) * math.sqrt(3 * normal)
                centre = mean_of(locations[t] + node, rest, counting.capacity)
            parts[t, j, WEIGHT], parts[t, j, MEAN] = weight, centre
            # A gamma's logarithm has more variance than its spread says.
            rest += normal / (1 + normal / 2) - normal
            parts[t, j, SPREAD] = spread_of(centre, rest, counting)
    return parts


@inlined
def variance_of(mean: float, spread: float, counting: Counting) -> float:
    """The variance of one part, but for what condensing adds."""
    capacity = counting.capacity
    if capacity:
        return mean * (1 - mean / capacity) * (1 + capacity * spread) / (1 + spread)
    return mean / counting.regularity + spread * mean * mean


@in_place
def log_pmfs(counts: Floats, parts: Floats, settings: Floats, out: Floats) -> None:
    """The log pmf of each mixture, at its count."""
    counting = counting_of(settings)
    for t in range(len(counts)):
        out[t] = -math.inf
        for j in range(N_PARTS):
            if parts[t, j, WEIGHT]:
                mean, spread = parts[t, j, MEAN], parts[t, j, SPREAD]
                term = log_pmf(counts[t], mean, spread, counting.regularity, counting.capacity)
                out[t] = log_add(out[t], term + math.log(parts[t, j, WEIGHT]))
