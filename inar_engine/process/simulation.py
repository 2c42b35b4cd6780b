"""Random paths: where they start, their arrivals, and what a draw costs."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.errors import ComputationError, InputError
from inar_engine.kernel.simulation import LARGEST_DRAW, walk
from inar_engine.model.model import Model
from inar_engine.process.transition import Transition

LONGEST_BURN_IN = 2_000_000
_BLOCK = 2**22
DRAW_SECONDS = 5e-8
# In binomial draws, as timed: a lag's direct draw, its tables, an entry of those, a multiply-add.
_DIRECT_COST, _TABLE_COST, _ENTRY_COST, _PRODUCT_COST = 4.0, 20.0, 0.4, 0.004


def draw_arrivals(
    transition: Transition, generator: np.random.Generator, n: int
) -> tuple[Ints, bool]:
    """Draws, and whether all are exact."""
    model = transition.model
    if model.family.draw_arrivals:
        drawn = model.family.draw_arrivals(generator, transition.theta[model.arrivals_from :], n)
        return np.minimum(drawn, LARGEST_DRAW).astype(np.int64), True
    table, whole = transition.arrivals_table
    cumulative = table.cumsum()
    counts = cumulative.searchsorted(
        generator.random(n) * (cumulative[-1] if whole else 1), "right"
    )
    beyond = np.flatnonzero(counts == len(table))
    if len(beyond):
        counts[beyond] = np.minimum(_draw_beyond(transition, generator, len(beyond)), LARGEST_DRAW)
    return counts.astype(np.int64, copy=False), not len(beyond)


def _draw_beyond(transition: Transition, generator: np.random.Generator, n: int) -> Floats:
    """Past the longest table: a gamma tail with the mean and variance that the table leaves."""
    table, (mean, variance) = transition.arrivals_table[0], transition.arrival_moments
    distance = np.arange(-len(table), 0.0)
    mass = max(1 - float(table.sum()), 1e-300)
    first = max((mean - len(table) - float(table @ distance)) / mass, 1.0)
    second = (variance + (mean - len(table)) ** 2 - float(table @ distance**2)) / mass
    scale = max(second / first - first, 1.0)
    return len(table) + generator.gamma(first / scale, scale, n)


def burn_in(transition: Transition) -> int:
    """Steps after which a path has forgotten its start, but for a chance below 1e-12."""
    exponent = transition.values.get("exponent", 1.0)
    persistence = sum(
        w * rho**exponent for w, rho in zip(transition.weights, transition.rhos, strict=True)
    )
    units = math.log(1 + min(transition.long_run_mean, 1e9))
    steps = transition.model.lags[-1] * math.ceil(
        (30 + units) / -math.log(max(persistence, 1e-300))
    )
    if steps > LONGEST_BURN_IN:
        raise ComputationError("rho is too close to 1 to start from the margin: give a series")
    return steps


def start_from_margin(
    transition: Transition, generator: np.random.Generator, n_paths: int
) -> tuple[Ints, int, bool]:
    """Each path's first max(lags) values, the burn-in that they need, and whether all is exact."""
    model = transition.model
    if model.family.innovation is not None:
        first = np.full((n_paths, model.lags[-1]), round(min(transition.long_run_mean, 2**50)))
        return first, burn_in(transition), True
    drawn, exact = draw_arrivals(transition.with_rho(0.0), generator, n_paths * model.lags[-1])
    return drawn.reshape(n_paths, -1), burn_in(transition) if model.n_weights else 0, exact


def recent_values(transition: Transition, history: Floats) -> tuple[Ints, int, int]:
    """The max(lags) values up to the last observed one; the missing steps after; how many of
    those values were missing and stand in as their rounded expectations."""
    lags, observed = transition.model.lags, np.flatnonzero(~np.isnan(history))
    if len(observed) < lags[-1]:
        raise InputError(f"the series needs {lags[-1]} observed values to be continued", "series")
    end = int(observed[-1]) + 1
    recent = history[end - lags[-1] : end]
    n_missing = int(np.isnan(recent).sum())
    if n_missing:
        typical = float(np.median(history[observed]))
        finite = math.isfinite(transition.arrival_moments[0])
        arriving = (
            transition.arrival_moments[0] if finite else typical * (1 - sum(transition.slopes))
        )
        filled = history[max(0, end - 20 * lags[-1]) : end].copy()
        for t in np.flatnonzero(np.isnan(filled)):
            lagged = [filled[t - lag] if t >= lag else typical for lag in lags]
            filled[t] = arriving + np.dot(transition.slopes, lagged)
        recent = filled[-lags[-1] :].round()
    return recent.astype(np.int64), len(history) - end, n_missing


def continue_paths(
    transition: Transition, generator: np.random.Generator, first: Ints, skipped: int, length: int
) -> tuple[Ints, bool]:
    """Continue each row of `first`, leaving out the first `skipped` steps; say if all was exact."""
    model, (n_paths, memory) = transition.model, first.shape
    lags, exact = np.array(model.lags), True
    while True:
        # In blocks, so that a long burn-in of many paths takes no more memory than a short one.
        last = n_paths * skipped <= _BLOCK or skipped <= 1
        steps = skipped + length if last else max(_BLOCK // n_paths, 1)
        arrivals, tabulated = draw_arrivals(transition, generator, n_paths * steps)
        paths = np.concatenate([first, arrivals.reshape(n_paths, steps)], axis=1)
        exact &= walk(generator, transition.theta, model.drawing_layout, lags, paths) and tabulated
        if last:
            return paths[:, memory + skipped :], exact
        first, skipped = paths[:, -memory:], skipped - steps


def tables_cost(model: Model, mean: float) -> float:
    """Of tabulating one time's survivors and arrivals, in binomial draws."""
    products = model.family.convolves * mean * min(mean, 3000)
    return len(model.lags) * (_TABLE_COST + 2 * mean * _ENTRY_COST) + products * _PRODUCT_COST


def draw_cost(model: Model, mean: float) -> float:
    """Of one value of a model with terms, in binomial draws."""
    if model.has_polya_arrivals and (model.has_polya_survivors or model.family.innovation):
        return _DIRECT_COST * len(model.lags)
    return tables_cost(model, 1.2 * mean + 8)
