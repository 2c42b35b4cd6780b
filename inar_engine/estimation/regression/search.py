"""Fitting a moving model: the seasons by their sketch, and all else by the likelihood."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.covariates import matrix_of, require_distinct
from inar_engine.data.sample import Covariates, Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.maximum_likelihood import Optimum, climb
from inar_engine.estimation.methods import method_named, require_length
from inar_engine.estimation.regression.design import Problem, scored_times
from inar_engine.estimation.regression.quasi_likelihood import Sketch, sketch
from inar_engine.kernel.layout import EQUAL, OBJECTIVE
from inar_engine.kernel.newton import INTERIOR
from inar_engine.kernel.path_likelihood import (
    SCORED,
    SEASON,
    TERM,
    VALUES,
    log_terms,
    penalised,
)
from inar_engine.kernel.path_tables import tabulated_term
from inar_engine.model.moving import MovingModel
from inar_engine.process.likelihood.transitions import constant_noise, rounding_noise
from inar_engine.process.moving import Moving
from inar_engine.warnings import Notice

_SAME_RHO, _MOST_ROUNDS, _STRONG_PERSISTENCE = 0.05, 4, 0.5
_TIE = 1e-7


def check_fit(
    model: MovingModel, sample: Sample, method: str, covariates: Covariates | None, horizon: int = 0
) -> Floats:
    """The covariates' matrix, or an InputError if the model cannot be fitted. No compiled code."""
    method_named(method)
    if method != "cml":
        raise InputError("covariates, a season or drift need the method cml", "method")
    rows, longest = matrix_of(covariates, len(sample.values), horizon), model.still.lags[-1]
    require_length(sample.n, longest, model.n_searched or bool(model.free))
    if free := [k for k in range(len(rows)) if model.coefficients.start + k in model.free]:
        require_distinct(
            [model.covariates[k] for k in free],
            rows[free],
            scored_times(sample, longest),
            beside_mean=model.mean_at in model.free,
        )
    return rows


def estimate(
    model: MovingModel,
    sample: Sample,
    method: str = "cml",
    covariates: Covariates | None = None,
    sketched: Sketch | None = None,
) -> Fit:
    """`sketched` is this model's `first_sketch`, if that is at hand."""
    problem = Problem.of(model, sample, check_fit(model, sample, method, covariates))
    fits_waves = model.n_searched < len(model.free)
    if sketched is None and (fits_waves or (model.covariates and model.free)):
        sketched = first_sketch(problem)
    best = _search(problem, sketched)
    if sketched and fits_waves:
        best, sketched = _with_best_season(problem, best, sketched)
    freedom = round(sketched.freedom) if sketched else 0
    _restore_dispersion(problem, best, freedom)

    _set_season(problem, best.theta)
    value = log_terms(
        best.theta, model.still.layout, model.plan, problem.series, _term(model), EQUAL, np.empty(0)
    )
    if math.isinf(value) and model.free:
        raise ComputationError("the series cannot occur at any values of the free parameters")
    if sketched and fits_waves:
        _add_seasons_uncertainty(model, best, sketched)
        best.converged &= sketched.converged
    theta, covariance = problem.reported(best.theta, best.covariance)
    return Fit(
        Moving(model, theta, covariates, sample.values),
        sample,
        method,
        value,
        best.converged or not model.free,
        model.n_searched + freedom,
        best.status,
        covariance,
        _notices(problem) if theta[: len(model.still.lags)].any() else (),
    )


def first_sketch(problem: Problem, needs: float = -math.inf) -> Sketch:
    return sketch(problem, _first_guess(problem), needs=needs)


def _first_guess(problem: Problem) -> Floats:
    sample = problem.sample
    if not problem.model.rate_at:
        return problem.start()
    # A level explains much of the correlation, and of the variance.
    correlation = max(sample.correlation, 0.0)
    dispersion = sample.variance * (1 - correlation**2) / (sample.mean or 1.0)
    return problem.start(correlation=correlation**2 / 2, dispersion=dispersion)


def _with_best_season(problem: Problem, best: Optimum, sketched: Sketch) -> tuple[Optimum, Sketch]:
    """Strong persistence can stand in for a smooth season, so then start from none as well."""
    model, sample = problem.model, problem.sample
    if sample.variance == 0 or math.isinf(best.value):
        return best, sketched
    found = list(_in_turns(problem, best, sketched))
    persistence = sketched.theta[: len(model.still.lags)].sum()
    if not model.rate_at and 0 in model.free and persistence > _STRONG_PERSISTENCE:
        held = tuple(range(len(model.still.lags)))
        other = sketch(problem, problem.start(correlation=0.0), held)
        found += _in_turns(problem, _search(problem, other), other)
    # The sketches know only means, so the likelihood judges among them.
    return max(found, key=lambda pair: pair[0].value - pair[1].freedom)


def _in_turns(
    problem: Problem, best: Optimum, sketched: Sketch
) -> Iterator[tuple[Optimum, Sketch]]:
    """The season of the arrivals depends on rho, so sketch it again for as long as rho moves."""
    n_lags = len(problem.model.still.lags)
    yield best, sketched
    for _ in range(_MOST_ROUNDS):
        if np.abs(best.theta - sketched.theta)[:n_lags].sum() < _SAME_RHO:
            break
        sketched = sketch(problem, best.theta, held=(*range(n_lags), problem.model.rate_at))
        best = _climb(problem, sketched.theta.copy())
        yield best, sketched


def _set_season(problem: Problem, theta: Floats) -> None:
    if (model := problem.model).season.periods:
        logs = model.season.logs(theta[model.waves], 0, problem.series.shape[1])
        problem.series[SEASON] = np.exp(np.minimum(logs, 200))


def _term(model: MovingModel) -> int:
    return 0 if model.has_closed_form else TERM.address(tabulated_term)


def _search(problem: Problem, sketched: Sketch | None) -> Optimum:
    model, n_lags = problem.model, len(problem.model.still.lags)

    def start(correlation: float) -> Floats:
        if sketched is None:
            return problem.start(correlation=correlation)
        dispersion = sketched.dispersion / (1 - min(correlation, 0.9) ** 2)
        theta = problem.start(correlation=correlation, dispersion=dispersion)
        kept = sketched.moved[sketched.moved >= n_lags]
        theta[kept] = sketched.theta[kept]
        if model.mean_at in model.free:
            theta[model.mean_at] *= (1 - theta[:n_lags].sum()) / (1 - sketched.theta[:n_lags].sum())
        return theta

    if problem.sample.variance == 0:  # the stationary guess is then the answer
        return _climb(problem, problem.start())
    first = start(sketched.theta[:n_lags].sum()) if sketched else _first_guess(problem)
    best = _climb(problem, first)
    # As in a stationary model, there can be one peak at weak persistence and another at strong.
    doubtful = not model.has_closed_form or problem.sample.variance < problem.sample.mean
    if model.n_searched and (not best.converged or (doubtful and problem.sample.n < 100)):
        for correlation in (0.05, 0.8):
            other = _climb(problem, start(correlation))
            if other.value > best.value + (_TIE if best.converged else -_TIE):
                best = other
    return best


def _climb(problem: Problem, start: Floats) -> Optimum:
    model, sample = problem.model, problem.sample
    _set_season(problem, start)
    priors = [bool(model.rate_at) and model.rate_at + k in model.free for k in (0, 1)]
    settings = np.array([[_term(model), *priors, *model.plan]])
    noise = constant_noise(sample) if sample.variance == 0 else rounding_noise(sample)
    objective, layout = OBJECTIVE.address(penalised), model.still.layout
    # The optimiser works on the leading entries alone, as the waves are in the series' rows.
    found = climb(
        objective, layout, settings, problem.series, noise, problem.axes, start[: model.waves.start]
    )
    status, covariance = np.zeros(len(start), np.int64), np.zeros((len(start), len(start)))
    searched = slice(model.waves.start)
    status[searched], covariance[searched, searched] = found.status, found.covariance
    return replace(found, theta=start, status=status, covariance=covariance)


def _restore_dispersion(problem: Problem, best: Optimum, freedom: int) -> None:
    """A fitted season follows some of the noise, so the dispersion gets its degrees of freedom."""
    model, n = problem.model, problem.series[SCORED].sum()
    k = model.mean_at + 1
    if freedom and k in model.free and k < model.coefficients.start and best.status[k] == INTERIOR:
        factor = min(n / max(n - freedom, n / 2), model.parameters[k].cap / best.theta[k])
        best.theta[k] *= factor
        best.covariance[k] *= factor
        best.covariance[:, k] *= factor


def _add_seasons_uncertainty(model: MovingModel, best: Optimum, sketched: Sketch) -> None:
    """The search took the waves as known. Add their covariance, and what it passes on."""
    used = best.status[sketched.moved] == INTERIOR
    moved, information = sketched.moved[used], sketched.information[used][:, used]
    joint, n_others = np.linalg.inv(information), int(np.count_nonzero(moved < model.waves.start))
    joint[:n_others, :n_others] -= np.linalg.inv(information[:n_others, :n_others])
    units = np.where(moved == model.mean_at, best.theta[model.mean_at], 1.0)
    best.covariance[moved[:, None], moved] += (joint + joint.T) / 2 * units * units[:, None]


def _notices(problem: Problem) -> tuple[Notice, ...]:
    model, sample = problem.model, problem.sample
    if sample.n == len(sample.values) or model.bridges_exactly:
        return ()
    missing, after_gap = np.isnan(problem.series[VALUES]), np.zeros(len(sample.values), bool)
    for lag in model.still.lags:
        after_gap[lag:] |= missing[:-lag]
    if not (count := int(after_gap @ problem.series[SCORED])):
        return ()
    message = (
        f"A lagged value is missing for {count:,} of the values. Its survivors are counted among "
        "the arrivals, which gives the right mean and an approximate distribution."
    )
    return (Notice("approximate_likelihood", message),)
