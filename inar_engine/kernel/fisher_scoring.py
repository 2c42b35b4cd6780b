"""Penalised quasi-likelihood (Wedderburn 1974), with the variance in proportion to the mean."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.cholesky import inverse
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.mean_path import RATE_AT
from inar_engine.kernel.mean_slopes import Regression, combine, means_and_slopes
from inar_engine.kernel.numerics import add_scaled, dot, log
from inar_engine.kernel.path_likelihood import PERSISTENCE_PRICE, RATE_SPREAD, USUAL_RATE, surprise
from inar_engine.kernel.shrinkage import reconsider

_MOST_ITERATIONS, _ENOUGH_GAIN = 60, 0.05
# No step moves a log mean farther than this.
_LONGEST_STEP = 1.5
_LEAST_DISPERSION = 0.1


@in_place
def _log_prior(
    regression: Regression, first_wave: int, point: Floats, precisions: Floats, slopes: Floats
) -> float:
    """The log density; `slopes` gets its gradient, and `precisions` the drift rate's curvature."""
    value = 0.0
    for k in range(len(point)):
        slopes[k] = -precisions[k] * point[k] if k >= first_wave else 0.0
        value += slopes[k] * point[k] / 2
    for k in range(regression.n_rhos, len(regression.direct)):
        away = surprise(point[k], USUAL_RATE, RATE_SPREAD)
        stretch = 1 / (point[k] * (1 - point[k]) * RATE_SPREAD)
        slopes[k], precisions[k], value = -away * stretch, stretch**2, value - away**2 / 2
        for lag in range(regression.n_rhos):
            slopes[lag], value = -PERSISTENCE_PRICE, value - PERSISTENCE_PRICE * point[lag]
    return value


@in_place
def _allowed(regression: Regression, point: Floats, step: Floats, out: Floats) -> None:
    """The step of the rhos and the drift rate, cut back to keep them in range."""
    persistence = 0.0
    for k in range(len(out)):
        out[k] = max(point[k] + step[k], 0.0)
        persistence += out[k] if k < regression.n_rhos else 0.0
    for k in range(len(out)):
        if k < regression.n_rhos:
            out[k] *= regression.room / max(persistence, regression.room)
        else:
            out[k] = min(max(out[k], 0.4 * point[k]), 2 * point[k], (0.95 + point[k]) / 2)
        out[k] -= point[k]


@compiled
def _step(
    regression: Regression, point: Floats, score: Floats, information: Floats, step: Floats
) -> Floats:
    """Write Fisher's step, and return the variances after it. What meets an edge stays there."""
    n, covariance, allowed = len(point), inverse(information), np.empty(len(regression.direct))
    for k in range(n):
        step[k] = dot(covariance[k], score)
    for _ in range(len(allowed)):
        _allowed(regression, point, step, allowed)
        k = 0
        while k < len(allowed) and not abs(allowed[k] - step[k]) > 1e-12:
            k += 1
        if k == len(allowed) or covariance[k, k] <= 0:
            break
        held = covariance[k].copy()
        add_scaled(step, 0, (allowed[k] - step[k]) / held[k], held, 0, n)
        for i in range(n):
            add_scaled(covariance[i], 0, -held[i] / held[k], held, 0, n)
    _allowed(regression, point, step, allowed)
    variances = np.empty(n)
    for k in range(n):
        step[k] = allowed[k] if k < len(allowed) else step[k]
        variances[k] = max(covariance[k, k], 1e-300)
    return variances


@in_place
def _goodness(regression: Regression, means: Floats) -> tuple[float, float]:
    """Poisson's log-likelihood less the saturated one, and Σ (x - mean)² / Σ mean."""
    fit = squares = total = 0.0
    for t in range(len(means)):
        if regression.scored[t]:
            count, mean = regression.values[t], means[t]
            fit += count * log(mean / max(count, 1.0)) + count - mean
            squares, total = squares + (count - mean) ** 2, total + mean
    return fit, squares / total


@compiled
def _score_and_information(
    regression: Regression, rows: Floats, dispersion: float, score: Floats, information: Floats
) -> None:
    """Without the priors. `rows` are those of `means_and_slopes`."""
    means = rows[-1]
    weights, errors, weighted = np.empty(len(means)), np.empty(len(means)), np.empty(len(means))
    for t in range(len(means)):
        weights[t] = regression.scored[t] / (dispersion * means[t])
        errors[t] = regression.values[t] - means[t] if regression.scored[t] else 0.0
    for i in range(len(score)):
        for t in range(len(means)):
            weighted[t] = weights[t] * rows[i, t]
        score[i] = dot(weighted, errors)
        for j in range(i + 1):
            information[i, j] = information[j, i] = dot(weighted, rows[j])
        information[i, i] *= 1 + 1e-10


@compiled
def _shorten(regression: Regression, step: Floats) -> None:
    moves, reach = np.zeros(len(regression.values)), _LONGEST_STEP
    combine(regression, step, moves)
    for move in moves:
        reach = max(reach, abs(move))
    for k in range(len(step)):
        step[k] *= _LONGEST_STEP / reach


@compiled
def maximise(
    regression: Regression,
    priors: Floats,
    ends: Ints,
    point: Floats,
    precisions: Floats,
    information: Floats,
) -> tuple[float, float, bool]:
    """Move `point` to the maximum, and the waves' `precisions` to those that suit it.

    `priors` and `ends` are as for `reconsider`, and `information` gets that of the posterior.
    Return the dispersion, the waves' effective number, and whether it converged.
    """
    n, n_scored = len(point), dot(regression.scored, regression.scored)
    first_wave = n - priors.shape[1]
    rows, own = np.empty((n + 1, len(regression.values))), np.empty(n)
    step, score, trial, curvatures = np.zeros(n), np.empty(n), np.empty(n), np.empty(n)
    freedom, dispersion, height = 0.0, 1.0, -math.inf
    for iteration in range(_MOST_ITERATIONS):
        longest = 0.0
        for k in range(n):
            trial[k], longest = point[k] + step[k], max(longest, abs(step[k]))
        means_and_slopes(regression, trial, rows)
        fit, spread = _goodness(regression, rows[-1])
        prior = _log_prior(regression, first_wave, trial, precisions, score)
        if iteration and not fit / dispersion + prior > height - _ENOUGH_GAIN:
            add_scaled(step, 0, -2 / 3, step, 0, n)
            if longest / 3 < 1e-4:
                return dispersion, freedom, True
            continue
        add_scaled(point, 0, 1.0, step, 0, n)
        if not regression.plan[RATE_AT]:
            # With no level to take up an epidemic, its squares would drown all else.
            spread = min(spread, 2 * -2 * fit / n_scored)  # twice the mean deviance
        left = max(1 - (first_wave + freedom) / n_scored, 0.2)
        dispersion = max(spread / left, _LEAST_DISPERSION)
        _score_and_information(regression, rows, dispersion, own, information)
        for k in range(n):
            curvatures[k] = information[k, k]

        # A first step shows the waves, from which their priors are reconsidered for the true one.
        for is_last in range(0 if first_wave < n else 1, 2):
            height = fit / dispersion + _log_prior(regression, first_wave, point, precisions, score)
            for k in range(n):
                score[k], information[k, k] = score[k] + own[k], curvatures[k] + precisions[k]
            variances = _step(regression, point, score, information, step)[first_wave:]
            if is_last:
                freedom = n - first_wave - dot(variances, precisions[first_wave:])
                continue
            add_scaled(step, 0, 1.0, point, 0, n)
            # Ever smaller corrections after the first few, so that the priors come to rest.
            pace = 0.7 ** max(iteration - 3, 0)
            reconsider(priors, ends, step[first_wave:], variances, precisions[first_wave:], pace)

        _shorten(regression, step)
        gain = 0.0
        for k in range(n):
            gain += step[k] * dot(information[k], step) / 2
        if iteration and gain < _ENOUGH_GAIN:
            add_scaled(point, 0, 1.0, step, 0, n)
            return dispersion, freedom, True
    return dispersion, freedom, False
