"""A rough forecast of the processor time that a moving model takes, from sizes alone."""

import math

from inar_engine.data.sample import Sample
from inar_engine.estimation.cost import forecast_seconds
from inar_engine.estimation.regression.quasi_likelihood import MOST_ENTRIES
from inar_engine.kernel.mean_path import PLAIN_ARRIVALS, PLAIN_SPLIT
from inar_engine.model.moving import MovingModel
from inar_engine.process.forecast.inar import FEWEST_PATHS

# Seconds for a term in closed form and each step of its sum, and for a term from tables, each
# entry of those, and a multiply-add.
_TERM, _RATIO, _TABLES, _ENTRY, _PRODUCT = 5e-8, 4e-9, 1e-6, 2e-8, 2e-10
_DRAW, _ITERATIONS = 2e-7, 6


def _tables_seconds(model: MovingModel, mean: float) -> float:
    """For one time's survivors and arrivals."""
    products = model.still.family.convolves * mean * min(mean, 3000)
    return len(model.still.lags) * (_TABLES + 2 * mean * _ENTRY) + products * _PRODUCT


def draw_seconds(model: MovingModel, mean: float) -> float:
    direct = model.plan[PLAIN_ARRIVALS] and (
        model.plan[PLAIN_SPLIT] or model.still.family.innovation
    )
    return _DRAW * len(model.still.lags) if direct else _tables_seconds(model, 1.2 * mean + 8)


def _tabulated_seconds(model: MovingModel, sample: Sample) -> float:
    width = min(sample.mean, 30 * math.sqrt(sample.mean + sample.variance))
    return _tables_seconds(model, sample.mean) + (len(model.still.lags) - 1) * width**2 * _PRODUCT


def _term_seconds(model: MovingModel, sample: Sample) -> float:
    if not model.has_closed_form:
        return _tabulated_seconds(model, sample)
    spread = sample.variance * (1 - sample.correlation**2) * (model.arrivals != "poisson")
    dispersion = spread / (sample.mean + 1)
    visited = min(sample.mean, 1500 + 40 * dispersion, 8 * math.sqrt(sample.mean + spread))
    return _TERM * (1 + min(sample.mean / 5, 10)) + visited * _RATIO * (
        model.spec.fixed.get("rho") != 0
    )


def fit_seconds(model: MovingModel, sample: Sample, horizon: int) -> float:
    """With a horizon, its forecast and its residuals too."""
    k, size = model.n_searched, len(sample.values)
    evaluations = 3 + _ITERATIONS * (k + 1) * (k + 2) / 2 * bool(k)
    evaluations *= 3 if sample.n < 100 and not model.has_closed_form else 1
    path = size * (1e-8 * len(model.still.lags) + 2e-9 * len(model.covariates))
    seconds = 1e-3 + evaluations * (path + sample.n * _term_seconds(model, sample))
    n_waves = len(model.season.waves)
    seconds += size * n_waves * 1e-7 + min(size * (k + n_waves), MOST_ENTRIES) * 2e-7
    table = _tabulated_seconds(model, sample)
    seconds += 2 * sample.n * table * bool(horizon)
    if model.rate_at and model.has_closed_form and model.still.is_first_order:
        return seconds + horizon * (1e-4 + 1e-7 * math.sqrt(sample.variance))
    # Simulation finishes what the exact routes leave.
    drawing = draw_seconds(model, sample.mean)
    simulated = model.rate_at or sample.largest > 1000
    seconds += 2e-3 * horizon
    exact = forecast_seconds(sample, min(horizon, 1) if model.rate_at else horizon)
    return (
        seconds
        + exact
        + horizon * FEWEST_PATHS * drawing * bool(simulated)
        + 0.5 * bool(simulated and horizon > 1)
    )
