"""How far the waves of a season are shrunk toward 0, by empirical Bayes.

A wave's prior variance is size * harmonic^-decay. Each season has its own size and decay, which
are averaged over a grid by how well they explain the waves that the series shows.
"""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import compiled

_SIZES, _DECAYS = np.geomspace(3e-5, 3.0, 11), np.array([0.0, 1.5, 3.0])
WEAKEST_PRECISION = 1 / float(_SIZES[-1])


def prior_variances(harmonics: Floats) -> Floats:
    """Of each wave, with a row for each point of the grid."""
    variances = _SIZES[:, None, None] * harmonics ** -_DECAYS[:, None]
    return np.asarray(variances.reshape(len(_SIZES) * len(_DECAYS), len(harmonics)))


@compiled
def reconsider(
    priors: Floats,
    ends: Ints,
    amplitudes: Floats,
    variances: Floats,
    precisions: Floats,
    pace: float,
) -> None:
    """Move the waves' prior `precisions` toward better ones, by this share of their logarithms.

    `amplitudes` and `variances` are the posterior's under them. Each season's waves stop at an
    entry of `ends`.
    """
    shares, logs, noise = np.empty(priors.shape), np.empty(len(priors)), np.empty(len(precisions))
    first = 0
    for end in ends:
        logs[:] = 0.0
        for k in range(first, end):
            # What the series and the other waves' priors say of this wave, without its own prior.
            noise[k] = 1 / max(1 / variances[k] - precisions[k], 1e-6)
            squared_score = (amplitudes[k] / variances[k]) ** 2 * noise[k]
            for point in range(len(priors)):
                share = shares[point, k] = priors[point, k] / (priors[point, k] + noise[k])
                logs[point] += (share * squared_score + math.log1p(-share * (1 - 1e-15))) / 2
        highest, total = -math.inf, 0.0
        for point in range(len(priors)):
            highest = max(highest, logs[point])
        for point in range(len(priors)):
            logs[point] = math.exp(logs[point] - highest)
            total += logs[point]
        for k in range(first, end):
            kept = 0.0
            for point in range(len(priors)):
                kept += logs[point] * shares[point, k] / total
            better = max((1 / kept - 1) / noise[k], WEAKEST_PRECISION)
            precisions[k] *= (better / precisions[k]) ** pace
        first = end
