"""Fitting an INAR model by each method, and what each method cannot do."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation import nonparametric
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.maximum_likelihood import Optimum, maximum
from inar_engine.estimation.moments import estimator
from inar_engine.estimation.regression import search
from inar_engine.estimation.starting_level import on_later_window
from inar_engine.kernel import compilation
from inar_engine.kernel.bridge import MARGIN_STEPS
from inar_engine.model.model import Model
from inar_engine.process.inar import InarProcess
from inar_engine.process.likelihood.transitions import (
    BRIDGE_BUDGET,
    TransitionCounts,
    count_transitions,
    first_states,
    scored_times,
)
from inar_engine.warnings import Notice


@dataclass(frozen=True)
class Method:
    summary: str
    estimate: Callable[[Model, Sample, str], Fit]
    check: Callable[[Model, Sample | None], None] = lambda model, sample: None
    """Raises InputError for what the method cannot do, without compiled code."""


def _by_likelihood(model: Model, sample: Sample, method: str) -> Fit:
    if model.terms:
        return _by_regression(model, sample, method)
    highest = maximum
    if model.estimates_pmf:
        model, highest = model.with_pmf_of(sample.largest + 1), nonparametric.maximum
    best, counted = highest(
        model, sample, count_transitions(model, sample, with_first=method == "ml")
    )
    best.notices += _transition_notices(counted, best.theta, method)
    if model.estimates_pmf:
        best.further_parameters = -1 - int(np.count_nonzero(best.theta[model.arrivals_from :] == 0))
        message = "A nonparametric fit has standard errors only by bootstrap."
        best.notices += (Notice("bootstrap_needed", message),)
    return _as_fit(model, best, sample, method)


def _by_regression(model: Model, sample: Sample, method: str) -> Fit:
    best = search.maximum(model, sample)
    if model.drift_at and not model.free:
        model, best = on_later_window(model, sample, best)
    return _as_fit(model, best, sample, method)


def _by_moments(model: Model, sample: Sample, method: str) -> Fit:
    if not model.free:
        return _by_likelihood(model, sample, method)
    best = estimator.estimate(model, sample, method)
    counted = count_transitions(model, sample).settled(best.theta)
    best.value = counted.log_likelihood(best.theta)
    best.notices += _transition_notices(counted, best.theta, method)
    best.notices += tuple(estimator.notices(model, sample, method))
    return _as_fit(model, best, sample, method)


def _transition_notices(
    counted: TransitionCounts, theta: Floats, method: str
) -> tuple[Notice, ...]:
    model, notices = counted.model, []
    if counted.n_dropped:
        reason = "lack a lagged value"
        if model.is_first_order:
            reason = "follow a gap, and the counts are too large to sum over what is missing"
        message = (
            f"{counted.n_dropped} values are left out of the likelihood, because they {reason}."
        )
        notices.append(Notice("terms_dropped", message))
    if counted.states:
        unsettled = method == "ml" and theta[0] ** MARGIN_STEPS > 1e-10
        if (unsettled and model.family.innovation) or counted.widened(theta):
            message = (
                "The sum over unobserved values is cut short, so the likelihood is approximate."
            )
            notices.append(Notice("approximate_likelihood", message))
    return tuple(notices)


def _as_fit(model: Model, best: Optimum, sample: Sample, method: str) -> Fit:
    if math.isinf(best.value) and model.free and method in ("cml", "ml"):
        raise ComputationError("the series cannot occur at any values of the free parameters")
    return Fit(
        InarProcess(model, best.theta, sample),
        sample,
        method,
        best.value,
        best.converged or not model.free,
        model.n_parameters + best.further_parameters,
        best.status,
        best.covariance,
        best.notices,
        unshrunk=best.unshrunk,
    )


def _check_full_likelihood(model: Model, sample: Sample | None) -> None:
    if not model.is_first_order:
        raise InputError("ml is for models of order 1: use cml with these lags", "method")
    if sample and model.family.innovation and 20 * first_states(sample) ** 2 > BRIDGE_BUDGET:
        message = "this model's margin has no closed form, and the counts are too large: use cml"
        raise InputError(message, "method")


METHODS = {
    "cml": Method("maximum likelihood, given the first max(lags) values", _by_likelihood),
    "ml": Method(
        "maximum likelihood, with the first value drawn from the margin",
        _by_likelihood,
        _check_full_likelihood,
    ),
    "yw": Method(
        "Yule-Walker: matches the sample's autocorrelations, mean and variance",
        _by_moments,
        estimator.check,
    ),
    "cls": Method(
        "least squares on the conditional mean, then on the conditional variance",
        _by_moments,
        estimator.check,
    ),
}


def method_named(method: str) -> Method:
    if method not in METHODS:
        raise InputError(f"unknown method: choose from {', '.join(METHODS)}", "method")
    return METHODS[method]


def require_length(n_observed: int, longest_lag: int, n_parameters: int) -> None:
    needed = longest_lag + (n_parameters + 2 if n_parameters else 0)
    if n_observed < needed:
        reason = f" to estimate {n_parameters} parameters" if n_parameters else ""
        advice = (
            ": give a longer series, or fix parameters or use fewer lags" if n_parameters else ""
        )
        raise InputError(
            f"the series has {n_observed} observed values and needs {needed}{reason}{advice}",
            "series",
        )


def check_fit(model: Model, sample: Sample, method: str) -> None:
    """Raise InputError unless this model can be fitted to this series. No compiled code."""
    k = model.n_parameters
    if model.terms and method_named(method) is not METHODS["cml"]:
        raise InputError("covariates, a season or drift need the method cml", "method")
    require_length(sample.n, model.lags[-1], k or bool(model.free))
    method_named(method).check(model, sample)
    if model.estimates_pmf:
        nonparametric.check(sample)
    if k and sample.n < len(sample.values) and not model.terms:
        usable = int(np.count_nonzero(scored_times(model, sample)))
        if usable < k + 2:
            raise InputError(
                f"only {usable} values have all their lagged values observed, and {k} parameters "
                f"need {k + 2}: use fewer lags, or p-inar, which bridges any gap",
                "series",
            )
    if model.has_whole_numbers and sample.largest > model.fixed.get("size", math.inf):
        message = f"size must be at least the largest count, {sample.largest}"
        raise InputError(message, "model", "fixed")


def estimate(model: Model, sample: Sample, method: str = "cml") -> Fit:
    check_fit(model, sample, method)
    compilation.fill_cache(compilation.INAR)
    return METHODS[method].estimate(model, sample, method)
