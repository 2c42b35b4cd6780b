"""Maximum likelihood with some of a paper's own parameters fixed.

Such a value ties our parameters together, which the compiled optimiser's axes cannot express. So
the search is in the paper's parameters, by a simplex.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation import cost, methods
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.maximum_likelihood import Optimum
from inar_engine.kernel.newton import INTERIOR, ON_EDGE
from inar_engine.model.model import Model
from inar_engine.model.paper_parameters import PaperModel
from inar_engine.model.spec import ModelSpec
from inar_engine.process.inar import InarProcess
from inar_engine.process.likelihood.transitions import count_transitions
from inar_engine.warnings import Notice

Objective = Callable[[Floats], float]

_STARTS, _RESTARTS, _TOLERANCE = 3, 8, 1e-8
# The search takes about as long as this many free fits, and this long beside them.
_FREE_FITS, _SECONDS = 60, 0.3
# Relative steps: of the differences for the information, and within which a value is on its edge.
_STRIDE, _NEAR = 1e-3, 1e-5


class HeldProcess(InarProcess):
    """A process whose spec fixes a paper's parameters, so that a refit holds them too."""

    def __init__(
        self, model: Model, theta: Floats, sample: Sample, held: Mapping[str, float]
    ) -> None:
        super().__init__(model, theta, sample)
        self.spec = replace(model.spec, fixed=held)

    def __reduce__(self) -> tuple[Any, ...]:
        return _held, (self.at(self.theta), self.spec.fixed)

    def fitted_spec(self) -> ModelSpec:
        return replace(self.spec, fixed=self.parameters)

    def derive(self, theta: Floats) -> dict[str, float]:
        return {name: self.spec.fixed.get(name, x) for name, x in super().derive(theta).items()}


def _held(process: InarProcess, held: Mapping[str, float]) -> HeldProcess:
    return HeldProcess(process.model, process.theta, process.sample, held)


def check(paper: PaperModel, sample: Sample, method: str, horizon: int) -> float:
    """Raise the InputError that `estimate` would, else estimate its seconds. No compiled code."""
    methods.check_fit(paper.model, sample, method)
    if method not in ("cml", "ml"):
        raise InputError("with a paper's own parameter fixed, the method is cml or ml", "method")
    search = _SECONDS + _FREE_FITS * cost.fit_seconds(paper.model, sample, method, 0)
    return search + cost.fit_seconds(paper.model, sample, method, horizon)


def estimate(paper: PaperModel, sample: Sample, method: str) -> Fit:
    """Maximise the likelihood over the paper's other parameters.

    Standard errors come from the observed information in those, carried to ours by the delta
    method.

    Raises
    ------
    ComputationError
        If the series is impossible wherever the search starts.
    """
    check(paper, sample, method, 0)
    model, free_fit = paper.model, methods.estimate(paper.model, sample, method)
    counted = count_transitions(model, sample, with_first=method == "ml")
    counted = counted.settled(free_fit.process.theta)

    def likelihood(point: Floats) -> float:
        theta = paper.theta(point)
        value = -math.inf if theta is None else counted.log_likelihood(theta)
        return -math.inf if math.isnan(value) else value

    guess = free_fit.parameters | dict(free_fit.process.derive(free_fit.process.theta))
    scales = (dict.fromkeys(paper.free, size) for size in (sample.mean, sample.largest))
    starts = sorted(paper.grid([guess, *scales]), key=likelihood, reverse=True)[:_STARTS]
    if math.isinf(likelihood(starts[0])):
        raise ComputationError("the series cannot occur at any values of the free parameters")
    peaks = [_climb(likelihood, start, paper.whole) for start in starts]
    point, converged = max(peaks, key=lambda peak: likelihood(peak[0]))
    best = _optimum(paper, likelihood, point, converged)

    # A fit at fixed values brings the exact likelihood, and what has to be said about it.
    at_best = methods.estimate(model.holding(model.values(best.theta)), sample, method)
    return replace(
        at_best,
        process=HeldProcess(model, best.theta, sample, paper.held),
        converged=best.converged,
        n_parameters=len(paper.free),
        status=best.status,
        theta_covariance=best.covariance,
        notices=at_best.notices + best.notices,
    )


def _climb(likelihood: Objective, start: Floats, whole: Bools) -> tuple[Floats, bool]:
    """A pattern search over whole numbers, if there are any, with a simplex for the rest."""
    best, converged = _simplex(likelihood, start, ~whole)
    stride = max(start[whole].max(initial=0) // 2, 1) if whole.any() else 0
    while stride:
        centre = best
        for moves in itertools.product((-stride, 0, stride), repeat=int(whole.sum())):
            point = centre.copy()
            point[whole] += moves
            point, settled = _simplex(likelihood, point, ~whole)
            if likelihood(point) > likelihood(best) + _TOLERANCE:
                best, converged = point, settled
        stride = stride // 2 if best is centre else 2 * stride
    return best, converged


def _simplex(likelihood: Objective, start: Floats, moving: Bools) -> tuple[Floats, bool]:
    """Nelder and Mead's method on the logarithms, restarted until that gains nothing."""
    from scipy.optimize import minimize  # It is slow to import, and seldom needed.

    def at(logs: Floats) -> Floats:
        point = start.copy()
        point[moving] = np.exp(logs.clip(-700, 700))
        return point

    def loss(logs: Floats) -> float:
        return min(-likelihood(at(logs)), 1e300)

    logs, value = np.log(start[moving]), likelihood(start)
    if not moving.any() or math.isinf(value):
        return start, True
    for _ in range(_RESTARTS):
        corners = np.vstack([logs, logs - 0.2 * np.eye(len(logs))])
        options: Any = {"initial_simplex": corners, "xatol": 1e-7, "fatol": _TOLERANCE / 10}
        found = minimize(loss, logs, method="Nelder-Mead", options=options)
        logs, gain, value = found.x, -found.fun - value, -found.fun
        if gain < _TOLERANCE:
            return at(logs), True
    return at(logs), False


def _theta(paper: PaperModel, point: Floats) -> Floats:
    theta = paper.theta(point)
    return np.full(len(paper.model.names), np.nan) if theta is None else theta


def _optimum(paper: PaperModel, likelihood: Objective, point: Floats, converged: bool) -> Optimum:
    for k in np.flatnonzero(point < _NEAR).tolist():  # On the log scale, 0 is never reached.
        at_zero = np.where(np.arange(len(point)) == k, 0.0, point)
        point = at_zero if likelihood(at_zero) > likelihood(point) - 10 * _TOLERANCE else point
    theta, value = _theta(paper, point), likelihood(point)
    every = np.diag(_STRIDE * point)
    inside = ~paper.whole & [
        -math.inf
        < likelihood(point + step) + likelihood(point - step)
        < 2 * value - _TOLERANCE / 10
        for step in every
    ]
    covariance = _covariance(paper, likelihood, point, every[inside])

    status = np.full(len(theta), INTERIOR)
    for k, parameter in enumerate(paper.model.parameters):
        edges = [x for x in (parameter.floor, parameter.cap) if abs(theta[k] - x) <= _NEAR * x]
        if edges and parameter.name not in paper.held:
            theta[k], status[k], covariance[k], covariance[:, k] = edges[0], ON_EDGE, 0, 0
    stuck = [name for name, ok in zip(paper.free, inside | paper.whole, strict=True) if not ok]
    notices = []
    if stuck and ON_EDGE not in status:
        message = f"{', '.join(stuck)} is on an edge. The standard errors take it as known."
        notices.append(Notice("at_boundary", message))
    if len(stuck) + paper.whole.sum() < len(point) and not covariance.any():
        notices.append(Notice("not_identified", "The likelihood is flat: no standard errors."))
    return Optimum(theta, value, converged, status, covariance, notices=tuple(notices))


def _covariance(paper: PaperModel, likelihood: Objective, point: Floats, steps: Floats) -> Floats:
    """J I⁻¹ Jᵀ, with the information I and the slopes J of our parameters along these steps."""
    size = len(paper.model.names)
    information, slopes = np.empty((len(steps), len(steps))), np.empty((size, len(steps)))
    for i, a in enumerate(steps / 2):
        slopes[:, i] = _theta(paper, point + a) - _theta(paper, point - a)
        for j, b in enumerate(steps / 2):
            across = likelihood(point + a - b) + likelihood(point - a + b)
            information[i, j] = across - likelihood(point + a + b) - likelihood(point - a - b)
    if not np.isfinite(information).all() or (np.linalg.eigvalsh(information) <= 0).any():
        return np.zeros((size, size))
    # Rounding leaves a trace of slope in a parameter that the fixed values determine.
    slopes[np.abs(slopes) < 1e-12 * np.abs(_theta(paper, point))[:, None]] = 0
    return np.asarray(slopes @ np.linalg.solve(information, slopes.T))
