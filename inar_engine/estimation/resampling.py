"""Series drawn from a fitted model, for the bootstraps of its estimates and of tests."""

from collections.abc import Callable

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError
from inar_engine.estimation.fit import Fit
from inar_engine.process.base import Seed

# A heavy tail can draw counts whose refit would take far longer than the fit itself.
_LARGEST_GROWTH, _ALWAYS_AFFORDABLE = 20, 5_000


def resampler(fit: Fit) -> Callable[[Seed], Sample]:
    """Draws series from the fitted model with the same gaps and, unless by `ml`, the same start."""
    values = fit.sample.values
    missing, n_lagged = np.isnan(values), max(fit.model.lags or (1,))
    given = 0 if fit.method == "ml" else int(np.flatnonzero(~missing)[n_lagged - 1]) + 1
    simulate = fit.process.simulator(len(values) - given, values[:given] if given else None)
    largest = max(_LARGEST_GROWTH * fit.sample.largest, _ALWAYS_AFFORDABLE)

    def resample(seed: Seed) -> Sample:
        drawn = np.concatenate((values[:given], simulate(1, seed)[0]))
        drawn[missing] = np.nan
        if (drawn > largest).any():
            raise ComputationError("a drawn count is too large to refit")
        return fit.sample.with_values(drawn)

    return resample
