"""Where a kept model with drift starts, on a window later than the one that it was fitted to."""

import math

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.kernel.mean_path import STEADY
from inar_engine.model.model import Model
from inar_engine.process.mean_path import MeanPath
from inar_engine.process.transition import Transition

_N_FIRST = 5
# The first values' standard deviations from their means, at which they cannot be the model's start.
_FAR = 3.5


def starting_level(model: Model, sample: Sample) -> float | None:
    """The level that the first values show, if every one of them contradicts a level of 1.

    `innovation_mean` is that of the start of the fitted series, and the model holds no later state.
    """
    theta, times = model.vector({}), np.flatnonzero(~np.isnan(sample.values))[:_N_FIRST]
    path, stop = MeanPath(model, theta, sample), int(times[-1]) + 1
    means = path.trace(path.factors(0, stop), sample.values[:stop], STEADY + 1)[1][times, STEADY]
    mean, variance = Transition.of(model, theta).arrival_moments
    # The root of a count has about a quarter of its dispersion as its variance.
    errors = (
        2 * (np.sqrt(sample.values[times]) - np.sqrt(means)) / math.sqrt(max(variance / mean, 1))
    )
    same_side = abs(np.sign(errors).sum()) == len(times)
    if not (same_side and abs(errors[0]) > _FAR / 2 and abs(np.median(errors)) > _FAR):
        return None
    return float((sample.values[times].sum() + 0.5) / means.sum())
