"""What is read off the counts before the search: the preset parameters, and where to start."""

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
_MOST_PHASES, _CLEAR = 24, 4.0
# Counts come in lumps where this share are zeros, and they vary this much more than Poisson's.
_LUMPY_ZEROS, _LUMPY_DISPERSION = 0.25, 2.0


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


def season_size(counts: Floats, period: float) -> float | None:
    """The standard deviation of the log means at each phase, if those clearly differ."""
    n_phases = min(round(period), _MOST_PHASES)
    times = np.flatnonzero(~np.isnan(counts))
    if len(times) < 2 * max(n_phases, period):
        return None
    phases, logs = (
        (times % period * (n_phases / period) + 1e-9).astype(int),
        np.log(counts[times] + 0.2),
    )
    sizes = np.bincount(phases)
    means = np.bincount(phases, logs) / np.maximum(sizes, 1)
    logs -= means[phases]
    between = float(sizes @ (means - sizes @ means / len(times)) ** 2)
    # The F statistic of an analysis of variance.
    is_clear = between / (n_phases - 1) > _CLEAR * float(logs @ logs) / (len(times) - n_phases)
    return math.sqrt(between / len(times)) if is_clear else None


def steady_growth(counts: Floats) -> float | None:
    """The growth of the log counts in a step, if each quarter of the series clearly continues it."""
    seen = counts[~np.isnan(counts)]
    if (size := len(seen) // 4) < 4:
        return None
    quarters = np.log(seen[-4 * size :] + 0.5).reshape(4, size)
    means = quarters.mean(axis=1)
    rises, steps = means[1:] - means[:-1], quarters[:, 1:] - quarters[:, :-1]
    least = float((rises * np.sign(rises[0])).min())
    is_clear = least > _CLEAR * math.sqrt(float(steps.var()) / size)
    return least * 4 / len(counts) if is_clear else None


def lumpiness(counts: Floats) -> float | None:
    """The clumping that differences show, for counts that come in lumps among many zeros."""
    seen = counts[~np.isnan(counts)]
    if len(seen) < 3 or not _LUMPY_ZEROS * len(seen) < np.count_nonzero(seen == 0) < len(seen):
        return None
    steps = seen[1:] - seen[:-1]
    dispersion = float(steps @ steps) / (2 * len(steps)) / float(seen.mean())
    return dispersion - 1 if dispersion > _LUMPY_DISPERSION else None
