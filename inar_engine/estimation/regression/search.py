"""Fitting a model with terms: seasons by quasi-likelihood, and all else by the likelihood."""

import math
from collections.abc import Iterator

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.estimation.estimates import Unshrunk
from inar_engine.estimation.maximum_likelihood import Optimum, climb
from inar_engine.estimation.regression.design import Design
from inar_engine.estimation.regression.quasi_likelihood import QuasiFit, quasi_fit
from inar_engine.kernel.cholesky import inverse
from inar_engine.kernel.layout import EQUAL, OBJECTIVE
from inar_engine.kernel.newton import INTERIOR
from inar_engine.kernel.path_likelihood import (
    SCORED,
    VALUES,
    log_terms,
    penalised,
)
from inar_engine.kernel.shrinkage import WEAKEST_PRECISION
from inar_engine.model.model import Model
from inar_engine.process.likelihood.by_time import term_address
from inar_engine.process.likelihood.transitions import constant_noise, rounding_noise
from inar_engine.warnings import Notice

_SAME_RHO, _MOST_ROUNDS, _STRONG_PERSISTENCE = 0.05, 4, 0.5
_TIE, _LEAST_ROOM = 1e-7, 2 / 3


def maximum(model: Model, sample: Sample) -> Optimum:
    """The estimates of a model with terms. Its value is the log-likelihood, without priors."""
    design = Design.of(model, sample)
    fits_waves = model.n_parameters < len(model.free)
    quasi = None
    if fits_waves or (model.labels and model.free):
        quasi = quasi_fit(design, _first_guess(design))
    best = _search(design, quasi)
    if quasi and fits_waves:
        best, quasi = _with_best_season(design, best, quasi)
        best.further_parameters = round(quasi.freedom)
        _restore_dispersion(design, best, best.further_parameters)
        best.converged &= quasi.converged
    if not sample.estimates_only:
        _assess(design, best, quasi if fits_waves else None)
    best.theta, best.covariance = design.reported(best.theta, best.covariance)
    return best


def _assess(design: Design, best: Optimum, seasonal: QuasiFit | None) -> None:
    """Complete the estimates with their log-likelihood, the seasons' uncertainty and warnings."""
    model = design.model
    if seasonal:
        _add_seasons_uncertainty(model, best, seasonal)
        best.unshrunk = _unshrunk(design, seasonal)
    design.set_season(best.theta)
    kernel = model.layout, model.plan, design.series, term_address(model)
    best.value = log_terms(best.theta, *kernel, EQUAL, np.empty(0))
    if best.theta[: len(model.lags)].any():
        best.notices = _notices(design)


def _first_guess(design: Design) -> Floats:
    sample = design.sample
    if not design.model.drift_at:
        return design.start()
    # A level explains much of the correlation, and of the variance.
    correlation = max(sample.correlation, 0.0)
    dispersion = sample.variance * (1 - correlation**2) / (sample.mean or 1.0)
    return design.start(correlation=correlation**2 / 2, dispersion=dispersion)


def _with_best_season(design: Design, best: Optimum, quasi: QuasiFit) -> tuple[Optimum, QuasiFit]:
    """Strong persistence can stand in for a smooth season, so then start from none as well."""
    model, sample = design.model, design.sample
    if sample.variance == 0 or math.isinf(best.value):
        return best, quasi
    found = list(_in_turns(design, best, quasi))
    persistence = quasi.theta[: len(model.lags)].sum()
    if not model.drift_at and 0 in model.free_at and persistence > _STRONG_PERSISTENCE:
        held = tuple(range(len(model.lags)))
        other = quasi_fit(design, design.start(correlation=0.0), held)
        found += _in_turns(design, _search(design, other), other)
    # Quasi-likelihood knows only means, so the likelihood judges among them.
    return max(found, key=lambda pair: pair[0].value - pair[1].freedom)


def _in_turns(design: Design, best: Optimum, quasi: QuasiFit) -> Iterator[tuple[Optimum, QuasiFit]]:
    """The season of the arrivals depends on rho, so estimate it again for as long as rho moves."""
    n_lags = len(design.model.lags)
    yield best, quasi
    for _ in range(_MOST_ROUNDS):
        if np.abs(best.theta - quasi.theta)[:n_lags].sum() < _SAME_RHO:
            break
        quasi = quasi_fit(design, best.theta, held=(*range(n_lags), design.model.drift_at))
        best = _climb(design, quasi.theta.copy())
        yield best, quasi


def _search(design: Design, quasi: QuasiFit | None) -> Optimum:
    model, n_lags = design.model, len(design.model.lags)

    def start(correlation: float) -> Floats:
        if quasi is None:
            return design.start(correlation=correlation)
        dispersion = quasi.dispersion / (1 - min(correlation, 0.9) ** 2)
        theta = design.start(correlation=correlation, dispersion=dispersion)
        kept = quasi.moved[quasi.moved >= n_lags]
        theta[kept] = quasi.theta[kept]
        if model.mean_at in model.free_at:
            theta[model.mean_at] *= (1 - theta[:n_lags].sum()) / (1 - quasi.theta[:n_lags].sum())
        return theta

    if design.sample.variance == 0:  # the stationary guess is then the answer
        return _climb(design, design.start())
    first = start(quasi.theta[:n_lags].sum()) if quasi else _first_guess(design)
    best = _climb(design, first)
    # As in a stationary model, there can be one peak at weak persistence and another at strong.
    doubtful = not model.has_closed_form or design.sample.variance < design.sample.mean
    if model.n_parameters and (not best.converged or (doubtful and design.sample.n < 100)):
        for correlation in (0.05, 0.8):
            other = _climb(design, start(correlation))
            if other.value > best.value + (_TIE if best.converged else -_TIE):
                best = other
    return best


def _climb(design: Design, start: Floats) -> Optimum:
    model, sample = design.model, design.sample
    design.set_season(start)
    priors = [bool(model.drift_at) and model.drift_at + k in model.free_at for k in (0, 1)]
    settings = np.array([[term_address(model), *priors, *model.plan]])
    noise = constant_noise(sample) if sample.variance == 0 else rounding_noise(sample)
    objective, layout = OBJECTIVE.address(penalised), model.search_layout
    # The optimiser works on the leading entries alone, as the waves are in the series' rows.
    found = climb(
        objective, layout, settings, design.series, noise, design.axes, start[: model.waves.start]
    )
    status, covariance = np.zeros(len(start), np.int64), np.zeros((len(start), len(start)))
    searched = slice(model.waves.start)
    status[searched], covariance[searched, searched] = found.status, found.covariance
    return Optimum(start, found.value, found.converged, status, covariance)


def _restore_dispersion(design: Design, best: Optimum, freedom: int) -> None:
    """A fitted season follows some of the noise, so the dispersion gets its degrees of freedom."""
    model, n = design.model, design.series[SCORED].sum()
    k = model.mean_at + 1
    if freedom and k in model.free_at and k < model.n_own and best.status[k] == INTERIOR:
        factor = min(n / max(n - freedom, n / 2), model.parameters[k].cap / best.theta[k])
        best.theta[k] *= factor
        best.covariance[k] *= factor
        best.covariance[:, k] *= factor


def _add_seasons_uncertainty(model: Model, best: Optimum, quasi: QuasiFit) -> None:
    """The search took the waves as known. Add their covariance, and what it passes on."""
    used = best.status[quasi.moved] == INTERIOR
    moved, information = quasi.moved[used], quasi.information.compress(used, 0).compress(used, 1)
    joint, n_others = inverse(information), int(np.count_nonzero(moved < model.waves.start))
    joint[:n_others, :n_others] -= inverse(information[:n_others, :n_others].copy())
    units = np.where(moved == model.mean_at, best.theta[model.mean_at], 1.0)
    best.covariance[moved[:, None], moved] += (joint + joint.T) / 2 * units * units[:, None]


def _unshrunk(design: Design, quasi: QuasiFit) -> Unshrunk:
    """One step of Fisher scoring from the estimates, with the waves' priors all but gone.

    A shrunk estimate is biased toward 0, so an interval about it misses a strong wave. One about
    this estimate covers as stated, whatever the wave's size.
    """
    model = design.model
    is_wave = quasi.moved >= model.waves.start
    released = np.where(is_wave, quasi.precisions - WEAKEST_PRECISION, 0.0)
    covariance = inverse(quasi.information - np.diag(released))
    estimates = quasi.theta[quasi.moved]
    estimates += covariance @ (released * estimates)
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    if 0 in model.free_at:
        # Each fitted wave lowers the persistence by about 1 / n, and the waves' errors are in
        # proportion to 1 / (1 - persistence).
        bias = (1 + quasi.freedom) / design.series[SCORED].sum()
        errors /= max(1 - bias / (1 - quasi.theta[: len(model.lags)].sum()), _LEAST_ROOM)
    rows = zip(quasi.moved.tolist(), estimates.tolist(), errors.tolist(), strict=True)
    return {model.names[k]: (value, error) for k, value, error in rows if k >= model.waves.start}


def _notices(design: Design) -> tuple[Notice, ...]:
    model, sample = design.model, design.sample
    if sample.n == len(sample.values) or model.bridges_exactly:
        return ()
    missing, after_gap = np.isnan(design.series[VALUES]), np.zeros(len(sample.values), bool)
    for lag in model.lags:
        after_gap[lag:] |= missing[:-lag]
    if not (count := int(after_gap @ design.series[SCORED])):
        return ()
    message = (
        f"A lagged value is missing for {count:,} of the values. Its survivors are counted among "
        "the arrivals, which gives the right mean and an approximate distribution."
    )
    return (Notice("approximate_likelihood", message),)
