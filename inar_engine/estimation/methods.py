"""Fitting a stationary model by each method, and what each method cannot do."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation import nonparametric
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.maximum_likelihood import Optimum, maximum
from inar_engine.estimation.moments import estimator
from inar_engine.kernel.bridge import MARGIN_STEPS
from inar_engine.model.model import Model
from inar_engine.process.inar import Stationary
from inar_engine.process.likelihood.transitions import (
    BRIDGE_BUDGET,
    Transitions,
    first_states,
    scored_times,
    transitions,
)
from inar_engine.warnings import Notice


@dataclass(frozen=True)
class Method:
    summary: str
    estimate: Callable[[Model, Sample, str], Fit]
    check: Callable[[Model, Sample | None], None] = lambda model, sample: None
    """Raises InputError for what the method cannot do, without compiled code."""


def transition_notices(data: Transitions) -> list[Notice]:
    if not data.n_dropped:
        return []
    reason = (
        "follow a gap, and the counts are too large to sum over what is missing"
        if data.model.is_first_order
        else "lack a lagged value"
    )
    message = f"{data.n_dropped} values are left out of the likelihood, because they {reason}."
    return [Notice("terms_dropped", message)]


def _by_likelihood(model: Model, sample: Sample, method: str) -> Fit:
    search = maximum
    if model.estimates_pmf:
        model, search = nonparametric.sized(model, sample), nonparametric.maximum
    best, data = search(model, sample, transitions(model, sample, with_first=method == "ml"))
    if math.isinf(best.value) and model.free:
        raise ComputationError("the series cannot occur at any values of the free parameters")
    return _as_fit(best, data, sample, method)


def _by_moments(model: Model, sample: Sample, method: str) -> Fit:
    if not model.free:
        return _by_likelihood(model, sample, method)
    best, data = estimator.estimate(model, sample, method), transitions(model, sample)
    while (wider := data.widened(best.theta)) and wider.within_budget:
        data = wider
    best.value = data.log_likelihood(best.theta)
    return _as_fit(best, data, sample, method, *estimator.notices(model, sample, method))


def _as_fit(best: Optimum, data: Transitions, sample: Sample, method: str, *own: Notice) -> Fit:
    model, notices = data.model, [*transition_notices(data), *own]
    n_parameters = model.n_parameters
    if model.estimates_pmf:
        n_parameters -= 1 + int(np.count_nonzero(best.theta[model.arrivals_from :] == 0))
        message = "A nonparametric fit has standard errors only by bootstrap."
        notices.append(Notice("bootstrap_needed", message))
    if data.states:
        unsettled = method == "ml" and best.theta[0] ** MARGIN_STEPS > 1e-10
        if (unsettled and model.family.innovation) or data.widened(best.theta):
            message = (
                "The sum over unobserved values is cut short, so the likelihood is approximate."
            )
            notices.append(Notice("approximate_likelihood", message))
    return Fit(
        Stationary(model, best.theta),
        sample,
        method,
        best.value,
        best.converged or not model.free,
        n_parameters,
        best.status,
        best.covariance,
        tuple(notices),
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
    require_length(sample.n, model.lags[-1], k)
    method_named(method).check(model, sample)
    if model.estimates_pmf:
        nonparametric.check(sample)
    if k and sample.n < len(sample.values):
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
    return METHODS[method].estimate(model, sample, method)
