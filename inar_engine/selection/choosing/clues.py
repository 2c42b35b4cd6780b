"""Quick looks at a series, which tell `auto` what is worth a fit."""

import functools
import math

import numpy as np
from scipy import fft

from inar_engine.arrays import Floats, Ints
from inar_engine.data.sample import Sample
from inar_engine.estimation.fit import Fit
from inar_engine.kernel.mean_path import LEVEL, STEADY
from inar_engine.process.moving import Moving

# How much more a period has to stand out, in log odds, the less often calendars make it.
_SURPRISES: dict[float, float] = {
    **dict.fromkeys(map(float, range(2, 61)), 6.0),
    **dict.fromkeys((4, 5, 13, 24, 48, 365.25 / 7, 96, 144, 168, 288, 365.25), 3.0),
    **dict.fromkeys((7.0, 12.0), 1.0),
}
_HARMONICS = np.arange(1, 7)
_FEWEST_CYCLES, _LATEST = 3, 10_000
_LONGEST_LAG, _MOST_CYCLES = 7, 20


def _centred(values: Floats) -> Floats:
    centred: Floats = values - values[~np.isnan(values)].mean()
    centred[np.isnan(centred)] = 0.0
    return centred


@functools.lru_cache(maxsize=64)
def _period_grid(length: int) -> tuple[list[float], Floats, Ints, Floats, int]:
    """Periods, their surprises, their harmonics' places in a spectrum, and which of those exist."""
    periods = [float(p) for p in sorted(_SURPRISES) if _FEWEST_CYCLES * p <= length]
    surprises = np.array([_SURPRISES[period] for period in periods])
    frequencies = _HARMONICS / np.array(periods)[:, None]
    size = 2 * int(fft.next_fast_len(4 * length, real=True))
    places = np.rint(np.minimum(frequencies, 0.5) * size).astype(np.int64)
    # At the highest frequency there is a cosine only, which counts half.
    return periods, surprises, places, np.sign(0.5 - frequencies) / 2 + 0.5, size


def likeliest_period(sample: Sample) -> tuple[float, float] | None:
    """The period whose harmonics stand out most, if any do, and how surprising such a period is."""
    values = sample.values[-_LATEST:]
    if np.count_nonzero(~np.isnan(values)) < 2 * _FEWEST_CYCLES + 6:
        return None
    # Roots even out the spread, and the filter flattens what persistence does to the spectrum.
    centred = _centred(np.sqrt(values))
    slope = float(centred[1:] @ centred[:-1]) / max(float(centred @ centred), 1e-9)
    errors = centred[1:] - slope * centred[:-1]
    periods, surprises, places, weights, size = _period_grid(len(values))
    powers = np.abs(fft.rfft(errors, size)[places]) ** 2 / max(float(errors @ errors), 1e-9)
    found, due = (weights * powers).cumsum(axis=1), weights.cumsum(axis=1)
    # Chernoff's bound on the chance of so much power in the first harmonics of white noise.
    scores = (found - due - due * np.log(np.maximum(found / due, 1e-9))) * (found > due)
    best = int((scores.max(axis=1) - surprises).argmax())
    stands_out = scores[best].max() - surprises[best] > 1.0
    return (periods[best], float(surprises[best])) if stands_out else None


def further_lags(sample: Sample, price: float) -> tuple[tuple[int, ...], float]:
    """Lags that add up, chosen one by one while each gains `price` in log-likelihood, and their
    whole gain over lag 1 beyond that. Both are judged from the autocorrelations."""
    centred = _centred(sample.values)
    covariances = np.array(
        [centred[lag:] @ centred[: len(centred) - lag] for lag in range(_LONGEST_LAG + 1)]
    )
    positions = np.arange(_LONGEST_LAG + 1)
    left = covariances[np.abs(positions - positions[:, None])]
    lags, total = [1], 0.0
    while len(lags) < 3 and left[lags[-1], lags[-1]] > 1e-9 * covariances[0]:
        left = left - np.outer(left[lags[-1]], left[lags[-1]]) / left[lags[-1], lags[-1]]
        partial = left[0] / np.sqrt(np.maximum(left[0, 0] * left.diagonal(), 1e-9))
        partial[[0, *lags]] = 0.0
        best = int(partial.argmax())
        gain = -sample.n / 2 * math.log1p(-(min(float(partial[best]), 0.99) ** 2)) - price
        if gain <= 0:
            break
        lags, total = [*lags, best], total + gain
    return tuple(sorted(lags)), total


def cycles_beat_level(values: Floats, period: float, fit: Fit) -> bool:
    """Whether earlier cycles foretell a value better than the mean does, and than a drifting fit
    does a quarter of a cycle ahead. One step ahead, a fast level wins even if outbreaks pass."""
    assert isinstance(fit.process, Moving)
    course, lead = fit.process.course, max(round(period / 4), 1)
    rows = course.trace(course.factors(0, len(values)), values, LEVEL + 1)[1][-_LATEST:]
    values, times = values[-_LATEST:], np.arange(len(rows))
    total, n_cycles = np.zeros(len(values)), np.zeros(len(values))
    for cycle in range(1, min(int(len(values) / period), _MOST_CYCLES) + 1):
        earlier = values[: max(len(values) - round(cycle * period), 0)]
        total[len(values) - len(earlier) :] += np.nan_to_num(earlier)
        n_cycles[len(values) - len(earlier) :] += ~np.isnan(earlier)
    times = times[(n_cycles > 0) & ~np.isnan(values)]
    by_level = rows[times, STEADY] * rows[times - lead + 1, LEVEL]
    foretold = [total[times] / n_cycles[times], by_level, np.full(len(times), fit.sample.mean)]
    errors = ((np.sqrt(foretold) - np.sqrt(values[times])) ** 2).sum(axis=1)
    return bool(errors[0] < errors[1:].min())


def count_outliers(sample: Sample) -> int:
    """How many values lie far above a body that is not mostly zeros."""
    if sample.largest < sample.mean + 3 * math.sqrt(sample.variance):
        return 0
    middle, high = np.nanquantile(sample.values, (0.5, 0.9))
    far = sample.values > high + 8 * max(high - middle, math.sqrt(middle))
    return int(np.count_nonzero(far)) if middle else 0
