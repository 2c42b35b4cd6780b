"""The dynamic model's parameters that are read off the counts, rather than searched for."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.model.dynamic.model import DynamicModel
from inar_engine.model.dynamic.parameters import TREND_LOSS, pace_of

# A squared difference of two counts, over their sum, counts for at most this. For Poisson counts
# its mean is then the second figure, and its standard deviation about as much.
_MOST_SQUARE, _POISSON_MEAN = 2.0, 0.74
# Counts are taken as steadier than Poisson's from this many standard errors below that mean.
_EVIDENCE = 4.0
# The regularity is this much more than is needed, so that the search may settle the rest.
_ROOM, _MOST_REGULAR = 1.5, 32
_FEWEST_PAIRS = 11


def presets(model: DynamicModel, counts: Floats) -> dict[str, float]:
    """The values of the preset parameters."""
    seen = np.sort(counts[~np.isnan(counts)])
    return {
        "typical_count": max(float(seen[len(seen) // 2]), 1.0) if len(seen) else 1.0,
        "regularity": _regularity(counts, model.periods),
        "trend_damping": 1 - TREND_LOSS * max(pace_of(model.setup.step_days), 0.002),
    }


def _regularity(counts: Floats, periods: tuple[float, ...]) -> float:
    """1, unless counts differ less than Poisson's from their neighbours, or from a cycle before."""
    least = math.inf
    for lag in {1, *(round(period) for period in periods if period < len(counts))}:
        sums, differences = counts[lag:] + counts[:-lag], counts[lag:] - counts[:-lag]
        used = sums > 0
        if (n := np.count_nonzero(used)) >= _FEWEST_PAIRS:
            squares = np.minimum(differences[used] ** 2 / sums[used], _MOST_SQUARE)
            dispersion = float(squares.sum()) / (n * _POISSON_MEAN)
            if dispersion < math.exp(-_EVIDENCE / math.sqrt(n)):
                least = min(least, dispersion)
    if least == math.inf:
        return 1.0
    return float(min(2 ** math.ceil(math.log2(_ROOM / max(least, 0.01))), _MOST_REGULAR))
