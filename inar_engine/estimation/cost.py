"""Rough estimates of the processor time that work takes, from sizes alone. No compiled code."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Family
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError
from inar_engine.estimation.regression.quasi_likelihood import MOST_ENTRIES
from inar_engine.model.model import Model
from inar_engine.model.resolution import family_of
from inar_engine.model.spec import ModelSpec
from inar_engine.process.base import Process
from inar_engine.process.forecast.inar import FEWEST_PATHS
from inar_engine.process.likelihood.transitions import BRIDGE_BUDGET, first_states
from inar_engine.process.pmf import WORK_BUDGET
from inar_engine.process.simulation import (
    DRAW_SECONDS,
    LONGEST_BURN_IN,
    burn_in,
    draw_cost,
    tables_cost,
)

# Seconds for a multiply-add in a vector loop, an entry of a table, and a term of the likelihood.
_PRODUCT, _ENTRY, _TERM = 2e-10, 6e-9, 2e-8
# The same for a term in closed form, and for each step of its sum.
_CLOSED_TERM, _RATIO = 5e-8, 4e-9
_ITERATIONS, _ADDITIVE_DERIVATIVES = 6, 3
# The size of count at which work on an infinite mean is priced.
_HEAVY_TAILED_MEAN = 100.0


def _contained(family: Family) -> set[object]:
    return {family.key}.union(*(_contained(family_of(n.name)) for n in family.contains))


def _evaluation_seconds(model: Model, sample: Sample, method: str) -> float:
    family, n_lags = model.family, len(model.lags)
    size, typical = sample.largest + 1, sample.mean + 1
    n_counts = min(sample.n, size)
    n_terms = min(sample.n, n_counts ** (n_lags + 1))
    tables = 4 * size * _ENTRY
    if family.convolves:
        tables += size * min(size, math.inf if family.draw_arrivals else 3000) * _PRODUCT
    width = min(typical, 30 * math.sqrt(typical + sample.variance))
    if model.structure == "additive":
        sums = n_terms * n_lags * (2 * typical * _ENTRY + width**2 * _PRODUCT / 2 + 5 * _TERM)
    else:
        rows = 0 if family.thinning.split else n_counts * size * _ENTRY
        sums = n_lags * (rows + n_terms * (typical * _PRODUCT + _TERM))
    bridged = (len(sample.values) - sample.n) * 2 if not model.steps_compose else 0
    if method == "ml" and family.innovation:  # the margin is reached by steps, more as rho nears 1
        bridged += int(45 / -math.log(min(max(sample.correlation, 0.3) ** 0.5, 0.98)))
    per_step = _PRODUCT if family.thinning.split else _ENTRY / 4
    bridges = min(bridged * first_states(sample) ** 2, BRIDGE_BUDGET) * per_step
    return 1e-6 + tables + sums + (bridges if model.is_first_order else 0)


def _evaluations_a_step(model: Model, sample: Sample) -> float:
    """What the gradient and the Hessian cost, in evaluations of the likelihood."""
    k, has_gaps = model.n_parameters, sample.n < len(sample.values)
    if (
        model.adds_binomials
        and model.has_polya_arrivals
        and not model.drift_at
        and not (model.terms and has_gaps)
    ):
        return _ADDITIVE_DERIVATIVES
    return (k + 1) * (k + 2) / 2


def _window(sample: Sample) -> float:
    """How many counts a forecast's pmf spans."""
    dispersion = sample.variance / (sample.mean + 1)
    return 20 + 12 * math.sqrt(sample.variance + sample.mean) + min(15 * dispersion, sample.largest)


def forecast_seconds(sample: Sample, horizon: int) -> float:
    window = _window(sample)
    work = horizon * 200 * window + max(horizon - 1, 0) * 2 * window**2
    return horizon * 6e-5 + min(work, WORK_BUDGET) * _PRODUCT


def totals_seconds(sample: Sample, horizon: int) -> float:
    """What the running sums add to a forecast. Past the budget, they are simulated."""
    exact = max(horizon - 1, 0) * 40 * _window(sample) ** 2 * _PRODUCT
    return min(exact, 0.1 * horizon, WORK_BUDGET * _PRODUCT)


def fit_seconds(model: Model, sample: Sample, method: str, horizon: int) -> float:
    """Of an INAR fit; with a horizon, of its forecast too."""
    if model.terms:
        return _regression_seconds(model, sample) + _varying_forecast_seconds(
            model, sample, horizon
        )
    k, family = model.n_parameters, model.family
    runs = 1 if family.one_peak and sample.n >= 100 else 3 * math.sqrt(len(_contained(family)))
    evaluations = 4 + (
        runs * 8 * _evaluations_a_step(model, sample) if k and method in ("cml", "ml") else 0
    )
    evaluations *= 3 if model.has_whole_numbers else 1
    solving = 0.0
    if model.estimates_pmf:  # each point of its profile splits every value in every way
        lines = (1 + len(family.thinning.guesses)) * (1 + len(model.lags))
        gaps = sample.n < len(sample.values) or method == "ml"
        points = 25 * lines + 40
        evaluations = points * (2 + sample.mean + 3 * gaps * sample.largest)
        solving = points * (3e-4 + 2e-8 * min(sample.n, sample.largest**3) * sample.largest**1.5)
    reading = 2e-4 + len(sample.values) * 1e-6 + solving
    fitting = evaluations * _evaluation_seconds(model, sample, method)
    return reading + fitting + forecast_seconds(sample, horizon)


def _tabulated_seconds(model: Model, sample: Sample) -> float:
    """Of one time's probability from tables."""
    width = min(sample.mean, 30 * math.sqrt(sample.mean + sample.variance))
    convolving = (len(model.lags) - 1) * width**2 * _PRODUCT
    return DRAW_SECONDS * tables_cost(model, sample.mean) + convolving


def _closed_form_seconds(model: Model, sample: Sample) -> float:
    spread = sample.variance * (1 - sample.correlation**2) * (model.arrivals != "poisson")
    dispersion = spread / (sample.mean + 1)
    visited = min(sample.mean, 1500 + 40 * dispersion, 8 * math.sqrt(sample.mean + spread))
    survivors = visited * _RATIO if model.fixed.get("rho") != 0 else 0.0
    return _CLOSED_TERM * (1 + min(sample.mean / 5, 10)) + survivors


def _regression_seconds(model: Model, sample: Sample) -> float:
    k, size, n_waves = model.n_parameters, len(sample.values), len(model.season.waves)
    evaluations = 3 + _ITERATIONS * _evaluations_a_step(model, sample) * bool(k)
    evaluations *= 3 if sample.n < 100 and not model.has_closed_form else 1
    term = (_closed_form_seconds if model.has_closed_form else _tabulated_seconds)(model, sample)
    means = size * (1e-8 * len(model.lags) + 2e-9 * len(model.labels))
    seasons = size * n_waves * 1e-7 + min(size * (k + n_waves), MOST_ENTRIES) * 2e-7
    return 1e-3 + evaluations * (means + sample.n * term) + seasons


def _varying_forecast_seconds(model: Model, sample: Sample, horizon: int) -> float:
    """With the residuals, which go with a forecast."""
    seconds = 2 * sample.n * _tabulated_seconds(model, sample) if horizon else 0.0
    if model.drift_at and model.has_closed_form and model.is_first_order:
        return seconds + horizon * (1e-4 + 1e-7 * math.sqrt(sample.variance))
    n_exact = min(horizon, 1) if model.drift_at else horizon
    seconds += 2e-3 * horizon + forecast_seconds(sample, n_exact)
    if model.drift_at or sample.largest > 1000:  # simulation finishes what the exact routes leave
        seconds += horizon * FEWEST_PATHS * DRAW_SECONDS * draw_cost(model, sample.mean)
        seconds += 0.5 if horizon > 1 else 0.0
    return seconds


def typical_count(truth: Process) -> float:
    return truth.derived()["long_run_mean"] or _HEAVY_TAILED_MEAN


def _spread(truth: Process) -> float:
    mean = typical_count(truth)
    variance = truth.margin.variance if truth.margin else 2 * mean
    return math.sqrt(variance) if math.isfinite(variance) else 3 * mean


def stand_in(truth: Process, length: int) -> Floats:
    """A series with about the level and spread of the process, on which to price a fit."""
    wave = 1.5 * _spread(truth) * np.sin(np.arange(length))
    counts: Floats = np.clip(typical_count(truth) + wave, 0, 1e9).round()
    return counts


def simulation_seconds(truth: Process, count: float, length: int, paths: int) -> float:
    """For values near `count`, from the margin, which may take a burn-in."""
    lags, skipped = truth.spec.lags or (1,), 0
    if truth.margin and (truth.margin.transition.model.family.innovation or len(lags) > 1):
        try:
            skipped = burn_in(truth.margin.transition)
        except ComputationError:
            skipped = LONGEST_BURN_IN
    step = DRAW_SECONDS * len(lags) * (2 + math.sqrt(count) / 3)
    return 5e-5 + paths * (length + skipped) * step


def margin_seconds(truth: Process, fitted: ModelSpec) -> float:
    """To tabulate a fitted margin over the true support. One with no name is found by steps."""
    size = typical_count(truth) + 20 * _spread(truth) + 20
    named = fitted.innovation is None and fitted.name not in ("bt-inar", "bell-inar")
    return 2e-8 * size if named else min(2e-3 + 3e-8 * size**2, 1.0)
