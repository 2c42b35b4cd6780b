"""The mean's parameters from the conditional means alone, by penalised quasi-likelihood.

This estimates the seasons, whose many waves would make a search of the likelihood slow, and gives
that search its start. It takes the variance to be in proportion to the mean.
"""

import math
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.estimation.regression.design import Design
from inar_engine.estimation.regression.shrinkage import reconsider
from inar_engine.kernel.jit import uncompiled
from inar_engine.kernel.mean_slopes import means_and_slopes
from inar_engine.kernel.path_likelihood import (
    COVARIATES,
    PERSISTENCE_PRICE,
    RATE_SPREAD,
    SCORED,
    USUAL_RATE,
    VALUES,
    surprise,
)

# Of a very long series, only the end whose slopes make this many entries is used.
MOST_ENTRIES = 4_000_000
_MOST_ITERATIONS, _ENOUGH_GAIN = 60, 0.05
_LONGEST_STEP = 1.5
_MOST_PERSISTENCE, _LEAST_DISPERSION = 0.95, 0.1
_FIRST_PRECISION, _RIDGE = 1e4, 1e-6


@dataclass(frozen=True)
class QuasiFit:
    theta: Floats
    dispersion: float
    """Of the values about their conditional means."""
    moved: Ints
    """The entries of theta that were estimated, the waves last."""
    information: Floats
    """Of those, with their priors; for innovation_mean, of its logarithm."""
    precisions: Floats
    """Of those priors."""
    freedom: float
    """The seasons' effective number of parameters."""
    converged: bool


class _Regression:
    """Its point holds the free rhos and drift rate, then what adds to the arrivals' log mean."""

    def __init__(self, design: Design, theta: Floats, held: tuple[int, ...]) -> None:
        self.model = model = design.model
        self.n_lags, size = len(model.lags), len(design.sample.values)
        free = [k for k in model.free_at if k not in held]
        direct = [k for k in free if k < self.n_lags or k == model.drift_at]
        effects = [model.mean_at, *range(model.coefficients.start, model.coefficients.stop)]
        effects += range(model.waves.start, len(theta))
        self.direct = np.array(direct, dtype=np.int64)
        self.moved = np.array(direct + [k for k in effects if k in free], dtype=np.int64)
        self.n_rhos = sum(k < self.n_lags for k in direct)
        self.waves = tuple(
            model.season.waves[k - model.waves.start] for k in free if k >= model.waves.start
        )

        stop = size - int(design.series[SCORED, ::-1].argmax())
        first = max(stop - MOST_ENTRIES // (len(effects) + len(direct)), 0)
        rows = design.series[:, first:stop]
        self.values, self.scored = rows[VALUES], np.flatnonzero(rows[SCORED])
        self.counts = self.values[self.scored]
        ones = np.ones((1, stop - first))
        columns = np.concatenate([ones, rows[COVARIATES:], model.season.design(first, stop)])
        is_free = np.array([k in free for k in effects])
        self.theta, self.start = theta.copy(), theta.copy()
        if is_free[0]:
            self.theta[model.mean_at] = 1.0
        self.start[model.mean_at] = math.log(theta[model.mean_at]) if is_free[0] else 0.0
        self.columns = columns[is_free]
        self.offset = self.start[effects][~is_free] @ columns[~is_free] + design.offset[first:stop]
        fixed_rhos = theta[: self.n_lags].sum() - theta[direct[: self.n_rhos]].sum()
        self.room = _MOST_PERSISTENCE * (1 - fixed_rhos)

    def means(self, point: Floats) -> tuple[Floats, Floats]:
        """The scored values' conditional means, and their slopes."""
        self.theta[self.direct] = point[: len(self.direct)]
        factors = np.exp(np.minimum(point[len(self.direct) :] @ self.columns + self.offset, 200))
        out = np.empty((len(point) + 1, len(self.values)))
        means_and_slopes(
            self.theta, self.model.plan, factors, self.values, self.direct, self.columns, out
        )
        out = out.take(self.scored, axis=1)
        return out[0], out[1:]

    def step(self, point: Floats, score: Floats, information: Floats) -> tuple[Floats, Floats]:
        """Fisher's, and the variances after it. What meets an edge stays there."""
        inverse, n = np.linalg.inv(information), len(self.direct)
        step = inverse @ score
        for _ in range(n):
            allowed = self._allowed(point[:n].tolist(), step[:n].tolist())
            k = next((k for k in range(n) if abs(allowed[k] - step[k]) > 1e-12), None)
            if k is None or inverse[k, k] <= 0:
                break
            pull = inverse[k] / inverse[k, k]
            step += pull * (allowed[k] - step[k])
            inverse -= np.outer(pull, inverse[k])
        step[:n] = self._allowed(point[:n].tolist(), step[:n].tolist())
        return step, np.maximum(inverse.diagonal(), 1e-300)

    def shortened(self, step: Floats) -> Floats:
        reach = float(np.abs(step[len(self.direct) :] @ self.columns).max())
        return step * min(1.0, _LONGEST_STEP / max(reach, 1e-9))

    def _allowed(self, point: list[float], step: list[float]) -> list[float]:
        wanted = [max(here + move, 0.0) for here, move in zip(point, step, strict=True)]
        share = self.room / max(sum(wanted[: self.n_rhos]), self.room)
        wanted[: self.n_rhos] = [rho * share for rho in wanted[: self.n_rhos]]
        for k in range(self.n_rhos, len(point)):
            wanted[k] = min(max(wanted[k], 0.4 * point[k]), 2 * point[k], (0.95 + point[k]) / 2)
        return [there - here for here, there in zip(point, wanted, strict=True)]

    def theta_at(self, point: Floats) -> Floats:
        theta, mean_at = self.theta.copy(), self.model.mean_at
        theta[self.moved] = point
        if mean_at in self.moved:
            theta[mean_at] = math.exp(min(max(theta[mean_at], -18), 20))
        theta[self.model.waves] = theta[self.model.waves].clip(-30, 30)
        return theta


def quasi_fit(design: Design, theta: Floats, held: tuple[int, ...] = ()) -> QuasiFit:
    """From `theta`, by Fisher scoring, with the entries at `held` left as they are."""
    regression = _Regression(design, theta, held)
    counts, waves = regression.counts, regression.waves
    point, step = regression.start[regression.moved], np.zeros(len(regression.moved))
    saturated = float(counts @ np.log(np.maximum(counts, 1)) - counts.sum())
    first_wave = len(point) - len(waves)
    precisions = np.full(len(point), _RIDGE)
    precisions[first_wave:] = _FIRST_PRECISION
    freedom, dispersion, height, converged = 0.0, 1.0, -math.inf, False

    def priors(point: Floats) -> tuple[float, Floats]:
        """The log density and its slopes. The drift rate's curvature goes into `precisions`."""
        pull = np.zeros(len(point))
        pull[first_wave:] = -precisions[first_wave:] * point[first_wave:]
        value = float(pull @ point) / 2
        for k in range(regression.n_rhos, len(regression.direct)):
            away = uncompiled(surprise)(point[k], USUAL_RATE, RATE_SPREAD)
            slope = 1 / (point[k] * (1 - point[k]))
            pull[k], precisions[k] = -away * slope / RATE_SPREAD, (slope / RATE_SPREAD) ** 2
            pull[: regression.n_rhos] = -PERSISTENCE_PRICE
            value -= away**2 / 2 + PERSISTENCE_PRICE * point[: regression.n_rhos].sum()
        return value, pull

    for iteration in range(_MOST_ITERATIONS):
        means, slopes = regression.means(point + step)
        fit = float(counts @ np.log(means) - means.sum())
        if iteration and not fit / dispersion + priors(point + step)[0] > height - _ENOUGH_GAIN:
            step /= 3
            if converged := bool(np.abs(step).max() < 1e-4):
                break
            continue
        point, errors = point + step, counts - means
        left = max(1 - (first_wave + freedom) / len(counts), 0.2)
        spread = float(errors @ errors / means.sum())
        if not design.model.drift_at:
            # With no level to take up an epidemic, its squares would drown all else.
            spread = min(spread, 2 * 2 * (saturated - fit) / len(counts))  # twice the deviance
        dispersion = max(spread / left, _LEAST_DISPERSION)
        weighted = slopes / (dispersion * means)
        score, own = weighted @ errors, weighted @ slopes.T
        own.flat[:: len(point) + 1] *= 1 + 1e-10
        pull = priors(point)[1]
        information = own + np.diag(precisions)
        if waves:
            step, variances = regression.step(point, score + pull, information)
            better = reconsider(
                waves, precisions[first_wave:], (point + step)[first_wave:], variances[first_wave:]
            )
            # Ever smaller corrections after the first few, so that the priors come to rest.
            share = 0.7 ** max(iteration - 3, 0)
            precisions[first_wave:] *= (better / precisions[first_wave:]) ** share
            information = own + np.diag(precisions)
        prior, pull = priors(point)
        height, score = fit / dispersion + prior, score + pull
        step, variances = regression.step(point, score, information)
        freedom = len(waves) - float(variances[first_wave:] @ precisions[first_wave:])
        step = regression.shortened(step)
        gain = float(step @ information @ step) / 2
        converged = gain < _ENOUGH_GAIN and iteration > 0
        if converged:
            point = point + step
            break
    theta = regression.theta_at(point)
    return QuasiFit(
        theta, dispersion, regression.moved, information, precisions, freedom, converged
    )
