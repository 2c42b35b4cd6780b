"""Where the dynamic model's priors are centred for a series, and where its search may start."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.model.dynamic.model import DynamicModel
from inar_engine.model.dynamic.parameters import NAMES, PRIORS, SEARCHED, SMALL_MEAN, pace_of
from inar_engine.process.dynamic.system import PLACES

UPPERS = np.array([parameter.upper for parameter in SEARCHED])
_MEDIANS, _PACE_POWERS, _WHEN_SMALL = np.array(
    [(PRIORS[name].median, PRIORS[name].pace_power, PRIORS[name].when_small) for name in NAMES]
).T
# A season or a trend is worth a start from this value of its test statistic.
_CLEAR = 4.0
_MOST_PHASES = 24
# Where days have a shape, weekends mostly differ: so much above the prior's centre.
_WEEKDAY_START = 1.4
# Counts come in lumps where this share are zeros, and they vary this much more than Poisson's.
_LUMPY_ZEROS, _LUMPY_DISPERSION = 0.25, 2.0


def prior_and_starts(
    model: DynamicModel, values: Floats, counts: Floats
) -> tuple[Floats, list[Floats]]:
    """The priors' centres and some starts, as logarithms or logits of all searched parameters.

    The posterior may have several modes. From a weak season, a search would take a strong one for
    lumps or outliers; from no trend, it would take growth for an outbreak, which must turn.
    """
    smallness = 1 / (1 + model.setup.mean / SMALL_MEAN)
    medians = _MEDIANS * pace_of(model.setup.step_days) ** _PACE_POWERS * _WHEN_SMALL**smallness
    centres = np.log(medians / (1 - medians / UPPERS))
    plain, seasonal = centres.copy(), centres.copy()
    starts = [plain]
    if clumping := _lumpiness(counts):
        place = PLACES["clumping"]
        plain[place] = math.log(clumping)
        centres[place] = (centres[place] + plain[place]) / 2
    if swing := model.periods and _season_size(counts, model.periods[0]):
        seasonal[PLACES["season_sd"]] = math.log(swing)
        seasonal[PLACES["long_season_sd"]] += _WEEKDAY_START * bool(model.day)
        starts = [plain, seasonal] if clumping else [seasonal]
    if growth := _steady_growth(counts):
        step = growth * math.sqrt(1 - values[PLACES["trend_damping"]] ** 2)
        place, shown = PLACES["trend_sd"], math.log(min(step, 1.0))
        plain[place] = seasonal[place] = shown
        centres[place] = max(centres[place], (centres[place] + shown) / 2)
    return centres, starts


def _season_size(counts: Floats, period: float) -> float | None:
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


def _steady_growth(counts: Floats) -> float | None:
    """The growth of the log counts in a step, if each quarter clearly continues it."""
    seen = counts[~np.isnan(counts)]
    if (size := len(seen) // 4) < 4:
        return None
    quarters = np.log(seen[-4 * size :] + 0.5).reshape(4, size)
    means = quarters.mean(axis=1)
    rises, steps = means[1:] - means[:-1], quarters[:, 1:] - quarters[:, :-1]
    rises *= np.sign(rises[0])
    rise, error = float(rises.mean()), math.sqrt(float(steps.var()) / size)
    is_clear = rise > _CLEAR * error and rises.min() > rise / 3
    return rise * 4 / len(counts) if is_clear else None


def _lumpiness(counts: Floats) -> float | None:
    """The clumping that differences show, for counts that come in lumps among many zeros."""
    seen = counts[~np.isnan(counts)]
    if len(seen) < 3 or not _LUMPY_ZEROS * len(seen) < np.count_nonzero(seen == 0) < len(seen):
        return None
    steps = seen[1:] - seen[:-1]
    dispersion = float(steps @ steps) / (2 * len(steps)) / float(seen.mean())
    return dispersion - 1 if dispersion > _LUMPY_DISPERSION else None
