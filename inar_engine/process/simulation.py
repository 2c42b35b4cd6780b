"""Random paths of a stationary model."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.errors import ComputationError, InputError
from inar_engine.kernel.simulation import LARGEST_DRAW, walk
from inar_engine.process.transition import Law

LONGEST_BURN_IN = 2_000_000
_BLOCK = 2**22


def draw_arrivals(law: Law, generator: np.random.Generator, n: int) -> tuple[Ints, bool]:
    """Draws, and whether all are exact."""
    model = law.model
    if model.family.draw_arrivals:
        drawn = model.family.draw_arrivals(generator, law.theta[model.arrivals_from :], n)
        return np.minimum(drawn, LARGEST_DRAW).astype(np.int64), True
    table, whole = law.arrivals_table
    cumulative = table.cumsum()
    counts = cumulative.searchsorted(
        generator.random(n) * (cumulative[-1] if whole else 1), "right"
    )
    beyond = np.flatnonzero(counts == len(table))
    if len(beyond):
        counts[beyond] = np.minimum(_draw_beyond(law, generator, len(beyond)), LARGEST_DRAW)
    return counts.astype(np.int64, copy=False), not len(beyond)


def _draw_beyond(law: Law, generator: np.random.Generator, n: int) -> Floats:
    """Past the longest table: a gamma tail with the mean and variance that the table leaves."""
    table, (mean, variance) = law.arrivals_table[0], law.arrival_moments
    distance = np.arange(-len(table), 0.0)
    mass = max(1 - float(table.sum()), 1e-300)
    first = max((mean - len(table) - float(table @ distance)) / mass, 1.0)
    second = (variance + (mean - len(table)) ** 2 - float(table @ distance**2)) / mass
    scale = max(second / first - first, 1.0)
    return len(table) + generator.gamma(first / scale, scale, n)


def burn_in(law: Law) -> int:
    """Steps after which a path has forgotten its start, but for a chance below 1e-12."""
    exponent = law.values.get("exponent", 1.0)
    persistence = sum(w * rho**exponent for w, rho in zip(law.weights, law.rhos, strict=True))
    units = math.log(1 + min(law.long_run_mean, 1e9))
    steps = law.model.lags[-1] * math.ceil((30 + units) / -math.log(max(persistence, 1e-300)))
    if steps > LONGEST_BURN_IN:
        raise ComputationError("rho is too close to 1 to start from the margin: give a series")
    return steps


def recent_values(law: Law, history: Floats) -> tuple[Ints, int, int]:
    """The max(lags) values up to the last observed one; the missing steps after; how many of
    those values were missing and stand in as their rounded expectations."""
    lags, observed = law.model.lags, np.flatnonzero(~np.isnan(history))
    if len(observed) < lags[-1]:
        raise InputError(f"the series needs {lags[-1]} observed values to be continued", "series")
    end = int(observed[-1]) + 1
    recent = history[end - lags[-1] : end]
    n_missing = int(np.isnan(recent).sum())
    if n_missing:
        typical = float(np.median(history[observed]))
        finite = math.isfinite(law.arrival_moments[0])
        arriving = law.arrival_moments[0] if finite else typical * (1 - sum(law.slopes))
        filled = history[max(0, end - 20 * lags[-1]) : end].copy()
        for t in np.flatnonzero(np.isnan(filled)):
            lagged = [filled[t - lag] if t >= lag else typical for lag in lags]
            filled[t] = arriving + np.dot(law.slopes, lagged)
        recent = filled[-lags[-1] :].round()
    return recent.astype(np.int64), len(history) - end, n_missing


def continue_paths(
    law: Law, generator: np.random.Generator, first: Ints, skipped: int, length: int
) -> tuple[Ints, bool]:
    """Continue each row of `first`, leaving out the first `skipped` steps; say if all was exact."""
    model, (n_paths, memory) = law.model, first.shape
    lags, exact = np.array(model.lags), True
    while True:
        # In blocks, so that a long burn-in of many paths takes no more memory than a short one.
        last = n_paths * skipped <= _BLOCK or skipped <= 1
        steps = skipped + length if last else max(_BLOCK // n_paths, 1)
        arrivals, tabulated = draw_arrivals(law, generator, n_paths * steps)
        paths = np.concatenate([first, arrivals.reshape(n_paths, steps)], axis=1)
        exact &= walk(generator, law.theta, model.drawing_layout, lags, paths) and tabulated
        if last:
            return paths[:, memory + skipped :], exact
        first, skipped = paths[:, -memory:], skipped - steps
