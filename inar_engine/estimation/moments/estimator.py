"""The moment estimators, `yw` and `cls`, for any model that they identify.

Both regress each value on its lags, which gives the rhos, the weights and the mean. One parameter
more comes from the variance: `yw` matches the sample's, and `cls` fits the squared errors of the
regression by least squares. Standard errors are by the sandwich formula.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.catalogue.parameters import Parameter
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation.maximum_likelihood import Optimum
from inar_engine.estimation.moments.identification import roles_of
from inar_engine.estimation.moments.regression import Regression, regress
from inar_engine.kernel.newton import ON_EDGE, UNIDENTIFIED
from inar_engine.kernel.parameter_space import box_of, place
from inar_engine.model.fixed_values import size_multiple
from inar_engine.model.model import Model
from inar_engine.process import margin
from inar_engine.process.likelihood.by_transition import conditional_moments
from inar_engine.process.transition import Transition
from inar_engine.warnings import Notice

_STEP, _MOST_ITERATIONS = 1e-7, 200


def complete_times(model: Model, sample: Sample) -> Ints:
    """The times that are observed together with all their lags."""
    times = np.arange(model.lags[-1], len(sample.values))
    if sample.n == len(sample.values):
        return times
    missing = np.isnan(sample.values[times[:, None] - np.array([0, *model.lags])])
    return np.asarray(times[~missing.any(axis=1)])


def check(model: Model, sample: Sample | None) -> None:
    if model.free:
        roles_of(model)
    if sample and model.free and (n := len(complete_times(model, sample))) < model.n_parameters + 2:
        raise InputError(
            f"only {n} values have all their lagged values observed, and moment estimates need "
            f"{model.n_parameters + 2}: use cml",
            "series",
        )


def notices(model: Model, sample: Sample, method: str) -> Iterator[Notice]:
    if sample.n == len(sample.values):
        return
    offered = np.count_nonzero(~np.isnan(sample.values[model.lags[-1] :]))
    if dropped := offered - len(complete_times(model, sample)):
        what = "standard errors, which therefore err on the wide side" if method == "yw" else "fit"
        message = f"{dropped} values lack a lagged value, and are left out of the {what}."
        yield Notice("terms_dropped", message)


def estimate(model: Model, sample: Sample, method: str) -> Optimum:
    """The estimates, moved into the model's range. The result's `value` is left to the caller."""
    roles, times = roles_of(model), complete_times(model, sample)
    lagged = sample.values[times[:, None] - np.array(model.lags)]
    first = regress(model, sample, lagged, sample.values[times], method)
    point, influence = np.array([*first.slopes, first.mean, 0.0]), first.influence
    status, converged = np.zeros(len(model.names), np.int64), True

    def theta_at(at: Floats) -> Floats:
        return roles.theta(at[:-2], at[-2], at[-1])

    def variance_at(theta: Floats) -> Floats:
        transition = Transition(model, theta)
        if method == "yw":
            return np.array([margin.variance(transition)])
        return conditional_moments(transition, lagged)[1]

    gradient = None
    if roles.spread is not None:
        target = np.array([sample.variance]) if method == "yw" else first.errors**2
        point[-1], fitted, gradient, converged = _least_squares(
            lambda value: variance_at(roles.theta(first.slopes, first.mean, value)),
            target,
            model.parameters[roles.spread],
            roles.typical[roles.spread],
            sample.largest,
        )
        status[roles.spread] = 0 if gradient.any() else UNIDENTIFIED

    # Differences carry the regression's influence, and then the variance's, on to theta.
    theta = theta_at(point)
    steps = np.diag([*(_STEP * np.sign(0.499 - first.slopes)), _STEP * (first.mean + 1e-8), 0.0])
    steps[-1, -1] = -_STEP * point[-1] if point[-1] > 0.5 else _STEP
    moved = [theta_at(point + step) for step in steps]
    jacobian = (np.array(moved) - theta) / steps.diagonal()[:, None]
    total = influence @ jacobian[:-1]
    parameter = None if roles.spread is None else model.parameters[roles.spread]
    if parameter and gradient is not None and gradient.any() and not parameter.whole:
        pulls = np.array([(variance_at(at) - fitted) @ gradient for at in moved[:-1]])
        if method == "yw":
            own = (
                _variance_influence(Transition(model, theta), sample, times, lagged, first)
                * gradient
            )
        else:
            own = (target - fitted) * gradient
        own = (own - influence @ (pulls / steps.diagonal()[:-1])) / (gradient @ gradient)
        if parameter.floor < point[-1] < parameter.cap:
            total += np.outer(own, jacobian[-1])

    _into_range(model, sample, theta, status)
    held = (status != 0) | ~np.isfinite(total).all(axis=0)
    if model.has_whole_numbers:
        held[[-3, -1]] = True
    total[:, held] = 0.0
    return Optimum(theta, math.nan, converged, status, total.T @ total)


def _least_squares(
    predict: Callable[[float], Floats],
    target: Floats,
    parameter: Parameter,
    start: float,
    largest: int,
) -> tuple[float, Floats, Floats, bool]:
    """Gauss and Newton's method in a range: the value, its prediction and slope, and success."""
    low, high, value = parameter.floor, parameter.cap, start
    if parameter.whole:  # a binomial's variance is linear in 1 / size
        inverse = Parameter("", "", 0, 1, 1 / high, 1 / max(largest, 1))
        found = _least_squares(lambda v: predict(1 / v), target, inverse, inverse.cap, 0)
        return min(1 / found[0], high), *found[1:]
    fitted = predict(value)
    for _ in range(_MOST_ITERATIONS):
        # Toward the side with more room, and never further than is left of an open end.
        room = min(parameter.upper - value, max(value, 0.01)) if high < parameter.upper else 0.01
        stride = 1e-6 * max(room, 1e-6) * (1 if value < (low + high) / 2 else -1)
        slope = (predict(value + stride) - fitted) / stride
        if not abs(stride) * np.abs(slope).max() > 1e-15 * np.abs(fitted).max():
            return value, fitted, np.zeros_like(fitted), True
        errors = target - fitted
        step = min(max(value + float(errors @ slope / (slope @ slope)), low), high) - value
        while abs(step) > 1e-3 * abs(stride):
            trial = predict(min(max(value + step, low), high))
            if (trial - fitted) @ (trial - fitted - 2 * errors) < 0:
                break
            step /= 4
        else:
            return value, fitted, slope, True
        value, fitted = min(max(value + step, low), high), trial
    return value, fitted, slope, False


def _variance_influence(
    transition: Transition, sample: Sample, times: Ints, lagged: Floats, first: Regression
) -> Floats:
    """Each row's share in the error of the sample variance, as terms that are uncorrelated.

    The conditional variance is about a quadratic in the past. What it hands on from one step to
    the next comes back as the errors of the mean and of the variance themselves.
    """
    centre = max(round(sample.mean), 1)
    reach = min(max(round(math.sqrt(sample.variance)), 1), centre)
    levels = np.outer([centre - reach, centre, centre + reach], np.ones(lagged.shape[1]))
    variances = conditional_moments(transition, np.concatenate([lagged, levels]))[1]
    below, middle, above = variances[-3:]
    quadratic = (above - 2 * middle + below) / (2 * reach**2)
    linear = (above - below) / (2 * reach) + 2 * quadratic * (sample.mean - centre)
    errors, persistence = first.errors, min(first.slopes.sum(), 1 - 1e-6)
    terms = errors**2 - variances[:-3] + linear * errors / (1 - persistence)
    if transition.model.structure == "additive":
        memory = transition.model.lags[-1] * math.ceil(6 / -math.log(max(persistence, 0.01)))
        acf = margin.autocorrelations(transition, max(min(memory, 2000), transition.model.lags[-1]))
        shocks = np.zeros(len(sample.values))
        shocks[times] = errors
        echo, handed_on = np.convolve(shocks, acf[1:])[times - 1], acf[list(transition.model.lags)]
        kept = quadratic + handed_on @ first.slopes
    else:
        echo, kept = (lagged - sample.mean) @ first.slopes, quadratic + persistence**2
    terms += 2 * errors * echo
    return np.asarray((terms - terms.mean()) / (max(1 - kept, 1e-6) * len(terms)))


def _into_range(model: Model, sample: Sample, theta: Floats, status: Ints) -> None:
    """Move theta to the nearest edge of what the model allows, and mark what sits there."""
    if model.has_whole_numbers:
        _onto_lattice(model, sample, theta)
    raw = theta.copy()
    axes = model.axes
    if model.constraints and not place(axes, box_of(axes), np.empty(len(axes)), theta, True):
        raise ComputationError(
            "the series' mean cannot occur at the fixed values: fix fewer, or use cml"
        )
    for k, parameter in enumerate(model.parameters):
        if parameter.name in model.fixed:
            continue
        value = theta[k] = min(max(theta[k], parameter.floor), parameter.cap)
        for edge in parameter.floor, parameter.cap:
            if abs(value - edge) <= 1e-12 * (edge or 1):
                theta[k] = value = edge
        if value in (parameter.floor, parameter.cap) or abs(value - raw[k]) > 1e-9 * value:
            status[k] = status[k] or ON_EDGE
    if model.n_rhos == 1 and theta[model.n_weights] == 0:
        status[[k for k in range(model.n_weights) if model.names[k] in model.free]] = UNIDENTIFIED


def _onto_lattice(model: Model, sample: Sample, theta: Floats) -> None:
    rho, mean, size = theta[-3:]
    if "size" in model.free:
        stride = size_multiple(rho) if "rho" in model.fixed else 1
        least = math.ceil(max(sample.largest, model.fixed.get("mean", 1), 1) / stride)
        size = stride * min(max(round(size / stride), least), model.parameters[-1].cap // stride)
    theta[-3:] = min(round(rho * size), size - 1) / size, min(mean, size), size
