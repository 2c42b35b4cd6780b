"""Covariates' effects from the conditional mean alone, which hold whatever the variance is."""

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.estimation.estimates import Unshrunk
from inar_engine.estimation.fit import Fit
from inar_engine.model.model import INNOVATION_MEAN
from inar_engine.model.terms.base import COEFFICIENT
from inar_engine.process.base import Process

# Forward differences take this share of a standard error.
_STRIDE = 1e-4
# Student's 97.5% point is about 1 + this / degrees of freedom times the normal one.
_STUDENT = 1.2
_SCORING_STEPS, _MOST_PERSISTENCE = 3, 0.99
_VALUES_A_PARAMETER, _LEAST_STRENGTH, _MOST_LEVERAGE = 3, 1e-8, 0.75


def consistent_effects(fit: Fit) -> Unshrunk:
    """Each coefficient by Wedderburn's (1974) equations, from the fit's own, with its error.

    A likelihood with the wrong variance draws on that variance for the mean too, so its estimates
    are biased, and no standard error mends an interval about them. The equations
    Σ ∇μ[t] (x[t] - μ[t]) / v[t] = 0 have no such bias, for any v. The errors are their sandwich.

    Returns
    -------
    mapping
        Empty unless covariates multiply the arrivals' mean and the series determines all of it.
    """
    process, names = fit.process, fit.process.names
    moved = [
        k
        for k, name in enumerate(names)
        if name not in fit.model.fixed
        and (name.startswith(("rho", COEFFICIENT, INNOVATION_MEAN.name)) or name in process.shrunk)
    ]
    effects = [k for k in moved if names[k].startswith(COEFFICIENT)]
    if INNOVATION_MEAN.name not in names or not effects:
        return {}
    for _ in range(_SCORING_STEPS):
        if (found := _scoring_step(fit, process, moved)) is None:
            return {}
        step, std_errors = found
        centres, process = process.theta[moved] + step, _stepped(process, moved, step)
    rows = zip(moved, centres.tolist(), std_errors.tolist(), strict=True)
    return {names[k]: (centre, error) for k, centre, error in rows if k in effects}


def _scoring_step(fit: Fit, process: Process, moved: list[int]) -> tuple[Floats, Floats] | None:
    """The step from `process`, and the standard errors after it; None if it is not determined."""
    mean, variance = process.one_step_moments(fit.sample)
    used = (variance > 0) & (mean > 0)
    if used.sum() < _VALUES_A_PARAMETER * len(moved):
        return None
    misses = (fit.sample.values - mean)[used]
    spread = np.sqrt(variance[used] * _growth(misses**2 / variance[used], mean[used]))
    slopes = np.array([_slope(fit, process, k, mean)[used] / spread for k in moved])
    sizes = np.linalg.norm(slopes, axis=1)
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        return None
    slopes /= sizes[:, None]
    information = slopes @ slopes.T
    if np.linalg.eigvalsh(information)[0] < _LEAST_STRENGTH:
        return None
    weights, errors = np.linalg.solve(information, slopes), misses / spread
    step = weights @ errors
    # Each residual is inflated for its leverage, by MacKinnon and White's (1985) HC3.
    leverages = np.minimum((weights * slopes).sum(axis=0), _MOST_LEVERAGE)
    left = (errors - step @ slopes) / (1 - leverages)
    terms = (weights * left) ** 2
    variances = terms.sum(axis=1)
    # A sandwich that a few terms rule is itself noisy, as if it had few degrees of freedom.
    widening = 1 + _STUDENT * (terms**2).sum(axis=1) / np.maximum(2 * variances**2, 1e-300)
    return step / sizes, widening * np.sqrt(variances) / sizes


def _stepped(process: Process, moved: list[int], step: Floats) -> Process:
    """Inside the model's range, or else where it was. The next step may leave that range again."""
    theta = process.theta.copy()
    with np.errstate(over="ignore"):
        for k, change in zip(moved, step, strict=True):
            is_mean, allowed = process.names[k] == INNOVATION_MEAN.name, process.ranges[k]
            value = theta[k] * np.exp(change) if is_mean else theta[k] + change
            theta[k] = min(max(value, allowed.floor), allowed.cap)
    rhos = [value for name, value in zip(process.names, theta, strict=True) if name[:3] == "rho"]
    return process.at(theta) if sum(rhos) < _MOST_PERSISTENCE else process


def _growth(squares: Floats, mean: Floats) -> Floats:
    """mean ** power, with a power from 0 to 1 as the squared residuals grow, by gamma regression.

    Weights that follow the true variance keep a few large counts from ruling the sandwich.
    """
    logs, power = np.log(mean) - np.log(mean).mean(), 0.0
    for _ in range(_SCORING_STEPS):
        relative = squares * np.exp(-power * logs)
        power += float(logs @ relative) / max(float(relative.mean() * (logs @ logs)), 1e-300)
        power = min(max(power, 0.0), 1.0)
    return np.asarray(np.exp(power * logs))


def _slope(fit: Fit, process: Process, k: int, mean: Floats) -> Floats:
    theta, name = process.theta.copy(), process.names[k]
    # The arrivals' mean may be on any scale, so its slope is that of its logarithm.
    is_mean = name == INNOVATION_MEAN.name
    stride = _STRIDE * (theta[k] if is_mean else min(fit.std_errors[name] or 1e-2, 1.0))
    theta[k] += stride
    moved = process.at(theta).one_step_moments(fit.sample)[0]
    return np.asarray((moved - mean) / _STRIDE if is_mean else (moved - mean) / stride)
