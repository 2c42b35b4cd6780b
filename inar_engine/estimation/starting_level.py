"""Where a kept model with drift starts, on a window later than the one that it was fitted to."""

from dataclasses import replace

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.estimation.maximum_likelihood import Optimum
from inar_engine.estimation.regression import search
from inar_engine.kernel.mean_path import STEADY
from inar_engine.model.model import Model
from inar_engine.model.terms.drift import StartingLevel
from inar_engine.process.mean_path import MeanPath
from inar_engine.warnings import Notice

_N_FIRST = 5
# A start at the first values' level must gain this much log-likelihood. On the series that the
# model was fitted to it gains nothing, since `innovation_mean` is then the best start.
_DECISIVE_GAIN = 3.0


def on_later_window(model: Model, sample: Sample, found: Optimum) -> tuple[Model, Optimum]:
    """The model with its level started at the first values, if they contradict its own start.

    `innovation_mean` is that of the start of the fitted series, and the model holds no later state.
    """
    level = _first_level(model, sample)
    if level is None:
        return model, found
    restarted = replace(model, terms=(StartingLevel(level), *model.terms))
    other = search.maximum(restarted, sample)
    if not other.value > found.value + _DECISIVE_GAIN:
        return model, found
    message = (
        f"The series starts at {level:.3g} times the model's own mean, so it is taken to be a "
        "later window. The level starts there, and the derived level is relative to that."
    )
    other.notices += (Notice("level_shift", message),)
    return restarted, other


def _first_level(model: Model, sample: Sample) -> float | None:
    """The first values over their means at level 1, if all lie to the same side of those."""
    theta, times = model.vector({}), np.flatnonzero(~np.isnan(sample.values))[:_N_FIRST]
    path, stop = MeanPath(model, theta, sample), int(times[-1]) + 1
    means = path.trace(path.factors(0, stop), sample.values[:stop], STEADY + 1)[1][times, STEADY]
    counts = sample.values[times]
    if not ((counts > means).all() or (counts < means).all()):
        return None
    return float((counts.sum() + 0.5) / means.sum())
