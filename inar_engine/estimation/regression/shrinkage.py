"""How far the waves of a season are shrunk toward 0, by empirical Bayes.

A wave's prior variance is size * harmonic^-decay. Each season has its own size and decay, which
are averaged over a grid by how well they explain the waves that the series shows.
"""

import functools

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.seasons import Wave

_SIZES, _DECAYS = np.geomspace(3e-5, 3.0, 11), np.array([0.0, 1.5, 3.0])
WEAKEST_PRECISION = 1 / float(_SIZES[-1])


@functools.lru_cache(maxsize=64)
def _priors(waves: tuple[Wave, ...]) -> dict[float, tuple[slice, Floats]]:
    """For each period, its waves' positions, and their variances at each point of the grid."""
    periods, found = [wave.period for wave in waves], {}
    for period in dict.fromkeys(periods):
        own = slice(periods.index(period), periods.index(period) + periods.count(period))
        harmonics = np.array([wave.harmonic for wave in waves[own]])
        variances = _SIZES[:, None, None] * harmonics ** -_DECAYS[:, None]
        found[period] = own, variances.reshape(-1, len(harmonics))
    return found


def reconsider(
    waves: tuple[Wave, ...], precisions: Floats, amplitudes: Floats, variances: Floats
) -> Floats:
    """Better prior precisions.

    `amplitudes` and `variances` are the posterior's under `precisions`.
    """
    # What the series and the other waves' priors say of each wave, without its own prior.
    noise = 1 / np.maximum(1 / variances - precisions, 1e-6)
    squared_scores = (amplitudes / variances) ** 2 * noise
    kept = np.empty(len(waves))
    for own, priors in _priors(waves).values():
        shares = priors / (priors + noise[own])
        logs = (shares @ squared_scores[own] + np.log1p(-shares * (1 - 1e-15)).sum(axis=1)) / 2
        highest = float(logs.max())
        weights = np.exp(logs - highest)
        total = float(weights.sum())
        kept[own] = weights @ shares / total
    return np.maximum((1 / kept - 1) / noise, WEAKEST_PRECISION)
