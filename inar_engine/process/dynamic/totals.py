"""The sums of the dynamic model's forecast from step 1, as counts of the steps' own family that
have the sums' means and variances."""

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.mixtures import MEAN, N_PARTS, SPREAD, WEIGHT, mixtures
from inar_engine.process.dynamic.tables import moments, tables_of
from inar_engine.process.forecast.summary import Total


def totals_of(
    records: Floats,
    closed: Bools,
    settings: Floats,
    steps: tuple[Floats, Floats, Floats],
    levels: tuple[float, ...],
) -> list[Total]:
    """The sum up to each open step after the first.

    Parameters
    ----------
    records, closed, settings
        Of the filter, for the slots ahead.
    steps
        The steps' means and variances, and the variances of their log means.
    levels
        The probabilities of the quantiles.
    """
    means, variances, log_variances = steps
    capacity, due = settings[at.CAPACITY], records[:, at.MEAN]
    sums, n_open = np.maximum(means.cumsum(), 1e-100), np.cumsum(~closed)
    slopes = due * (1 - due / capacity) if capacity else due
    # The mean covariance of each step's log mean with those before it.
    shared = records[:, at.COVARIANCE] / np.maximum(slopes.cumsum() - slopes, 1e-100)
    shared = np.clip(shared, -log_variances, log_variances)
    if capacity:
        slopes = np.where(closed, 0.0, slopes) / np.sqrt(1 + log_variances * slopes / capacity)
        cross = (2 * slopes * (slopes.cumsum() - slopes) * shared).cumsum()
        parts = _bounded(sums, variances.cumsum() + cross, capacity * np.maximum(n_open, 2))
    else:
        cross = (2 * means * (sums - means) * _excess(shared)).cumsum()
        of_means = (means**2 * _excess(log_variances)).cumsum() + cross
        parts = _unbounded(sums, variances.cumsum() + cross, of_means, settings)
    used = np.flatnonzero(~closed)[1:]
    found = tables_of(parts[used], settings, levels, capacities=capacity * n_open[used])
    rows = zip(sums[used].tolist(), found.outlines[:, found.places[:-1]].tolist(), strict=True)
    return [Total(mean, dict(zip(levels, counts, strict=True)), False) for mean, counts in rows]


def _unbounded(sums: Floats, variances: Floats, of_means: Floats, settings: Floats) -> Floats:
    """The sum of the steps' means is taken to be distributed as one is (Fenton 1960), and the
    counts' own noise makes up the rest of the variance."""
    settings = settings.copy()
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


def _bounded(sums: Floats, variances: Floats, sizes: Floats) -> Floats:
    """Beta-binomial counts, out of the capacity of all the steps."""
    ratio = np.clip(variances / (sums * (1 - sums / sizes)), 1 + 1e-6, 0.999 * sizes)
    parts = np.zeros((len(sizes), N_PARTS, 3))
    parts[:, 0, WEIGHT], parts[:, 0, MEAN] = 1.0, sums
    parts[:, 0, SPREAD] = (ratio - 1) / (sizes - ratio)
    return parts


def _excess(log_variance: Floats) -> Floats:
    """The squared coefficient of variation of a mean, between a gamma's and a log-normal's."""
    return np.asarray(2 * np.expm1(log_variance / 2))
