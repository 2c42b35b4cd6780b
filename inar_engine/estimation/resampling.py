"""Series drawn from a fitted model, for the bootstraps of its estimates and of tests."""

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError
from inar_engine.estimation.fit import Fit
from inar_engine.process.base import Seed

# A heavy tail can draw counts whose refit would take far longer than the fit itself.
_LARGEST_GROWTH, _ALWAYS_AFFORDABLE = 20, 5_000


def resample(fit: Fit, seed: Seed) -> Sample:
    """A series from the fitted model with the same gaps and, unless by `ml`, the same start."""
    values, process = fit.sample.values, fit.process
    observed = np.flatnonzero(~np.isnan(values))
    given = 0 if fit.method == "ml" else int(observed[max(fit.model.lags or (1,)) - 1]) + 1
    history = values[:given] if given else None
    path = process.simulate(len(values) - given, seed=seed, history=history)[0]
    drawn = np.where(np.isnan(values), np.nan, np.append(values[:given], path))
    if np.nanmax(drawn) > max(_LARGEST_GROWTH * fit.sample.largest, _ALWAYS_AFFORDABLE):
        raise ComputationError("a drawn count is too large to refit")
    return fit.sample.with_values(drawn)
