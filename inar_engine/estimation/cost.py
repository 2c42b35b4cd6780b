"""A rough forecast of the processor time that a fit takes, from sizes alone."""

import math

from inar_engine.catalogue.definitions import Family
from inar_engine.data.sample import Sample
from inar_engine.model.model import Model
from inar_engine.model.resolution import family_of
from inar_engine.process.likelihood.transitions import BRIDGE_BUDGET, first_states
from inar_engine.process.pmf import WORK_BUDGET

# Seconds for a multiply-add in a vector loop, an entry of a table, and a term of the likelihood.
_PRODUCT, _ENTRY, _TERM = 2e-10, 6e-9, 2e-8


def _contained(family: Family) -> set[object]:
    return {family.key}.union(*(_contained(family_of(n.name)) for n in family.contains))


def evaluation_seconds(model: Model, sample: Sample, method: str) -> float:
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
    k, family = model.n_parameters, model.family
    runs = 1 if family.one_peak and sample.n >= 100 else 3 * math.sqrt(len(_contained(family)))
    evaluations = 4 + (runs * 4 * (k + 1) * (k + 2) if k and method in ("cml", "ml") else 0)
    evaluations *= 3 if model.has_whole_numbers else 1
    solving = 0.0
    if model.estimates_pmf:  # each point of its profile splits every value in every way
        lines = (1 + len(family.thinning.guesses)) * (1 + len(model.lags))
        gaps = sample.n < len(sample.values) or method == "ml"
        points = 25 * lines + 40
        evaluations = points * (2 + sample.mean + 3 * gaps * sample.largest)
        solving = points * (3e-4 + 2e-8 * min(sample.n, sample.largest**3) * sample.largest**1.5)
    reading = 2e-4 + len(sample.values) * 1e-6 + solving
    fitting = evaluations * evaluation_seconds(model, sample, method)
    return reading + fitting + forecast_seconds(sample, horizon)
