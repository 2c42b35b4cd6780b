"""The sums of the dynamic model's forecast from step 1, as counts of the steps' own family that
have the sums' means and variances."""

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.mixtures import MEAN, N_PARTS, SPREAD, WEIGHT, mixtures
from inar_engine.process.dynamic.tables import Table, moments
from inar_engine.process.forecast.summary import Total


class Totals:
    """The sums up to each step.

    Parameters
    ----------
    records, closed, settings
        Of the filter, for the slots ahead.
    steps
        The steps' means and variances, and the variances of their log means.
    """

    def __init__(
        self, records: Floats, closed: Bools, settings: Floats, steps: tuple[Floats, Floats, Floats]
    ) -> None:
        means, variances, log_variances = steps
        capacity, self._settings = settings[at.CAPACITY], settings.copy()
        self._n_open, self._capacity = np.cumsum(~closed), capacity
        self._means = sums = np.maximum(means.cumsum(), 1e-100)
        due = records[:, at.MEAN]
        slopes = due * (1 - due / capacity) if capacity else due
        # The mean covariance of each step's log mean with those before it.
        shared = records[:, at.COVARIANCE] / np.maximum(slopes.cumsum() - slopes, 1e-100)
        shared = np.clip(shared, -log_variances, log_variances)
        if capacity:
            slopes = np.where(closed, 0.0, slopes) / np.sqrt(1 + log_variances * slopes / capacity)
            cross = (2 * slopes * (slopes.cumsum() - slopes) * shared).cumsum()
            self._parts = self._bounded(variances.cumsum() + cross)
        else:
            cross = (2 * means * (sums - means) * _excess(shared)).cumsum()
            of_means = (means**2 * _excess(log_variances)).cumsum() + cross
            self._parts = self._unbounded(variances.cumsum() + cross, of_means)

    def _unbounded(self, variances: Floats, of_means: Floats) -> Floats:
        """The sum of the steps' means is taken to be distributed as one is (Fenton 1960), and the
        counts' own noise makes up the rest of the variance."""
        settings, sums = self._settings, self._means
        settings[[at.NOISE, at.CLUMPING, at.OUTLIER_RATE]] = 0.0
        logs = 2 * np.log1p(np.maximum(of_means / sums**2, 1e-12) / 2)
        # A sum has a shorter lower tail than its terms, so more of its variance stays normal.
        parts = mixtures(np.zeros(len(sums)), logs, np.minimum(1.3 * logs, logs + 0.5), settings)
        parts[:, :, MEAN] *= (sums / moments(parts, settings)[0])[:, None]
        missing = variances - moments(parts, settings)[1]
        squares = (parts[:, :, WEIGHT] * parts[:, :, MEAN] ** 2).sum(axis=1)
        spreads = parts[:, :, SPREAD]
        spreads[:] = np.maximum(spreads + (missing / squares)[:, None], spreads / 2)
        return parts

    def _bounded(self, variances: Floats) -> Floats:
        """Beta-binomial counts, out of the capacity of all the steps."""
        size = self._capacity * np.maximum(self._n_open, 2)
        binomial = self._means * (1 - self._means / size)
        ratio = np.clip(variances / binomial, 1 + 1e-6, 0.999 * size)
        parts = np.zeros((len(size), N_PARTS, 3))
        parts[:, 0, WEIGHT], parts[:, 0, MEAN] = 1.0, self._means
        parts[:, 0, SPREAD] = (ratio - 1) / (size - ratio)
        return parts

    def up_to(self, index: int, table: Table, levels: tuple[float, ...]) -> Total | None:
        """The total up to a step, or None where it is that step alone. It refills the table."""
        if self._n_open[index] == 1:
            return None
        self._settings[at.CAPACITY] = self._capacity * self._n_open[index]
        table.fill(self._parts[index], self._settings, dense=False)
        quantiles = dict(zip(levels, table.quantiles(np.array(levels)), strict=True))
        return Total(float(self._means[index]), quantiles, False)


def _excess(log_variance: Floats) -> Floats:
    """The squared coefficient of variation of a mean, between a gamma's and a log-normal's."""
    return np.asarray(2 * np.expm1(log_variance / 2))
