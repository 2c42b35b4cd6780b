"""The mode of the dynamic model's posterior, and the curvature there."""

import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.estimation.dynamic.posterior import Posterior

# The search stops where it expects to gain less log posterior than this, which is a quarter of
# a standard error. It has converged unless it then expects more than the second figure.
_TOLERANCE, _UNSETTLED = 0.03, 2.0
_MOST_STEPS, _MOST_SHORTENINGS, _LONGEST_STEP = 80, 8, 1.5
# The curvature is a difference of gradients this many standard errors apart, which passes over
# the ripples that single outliers leave.
_REACH = 0.5


class Mode(NamedTuple):
    """The top of a posterior."""

    point: Floats
    covariance: Floats
    converged: bool
    n_effective: float
    """How many parameters the series determines, rather than the prior (MacKay 1992)."""
    log_occam: float
    """What it costs in log probability to learn them from the series, by Laplace's method."""


def _climb(posterior: Posterior, start: Floats) -> tuple[Floats, Floats, Floats]:
    """Search by the BFGS method; return the point, its gradient and the inverse curvature."""
    point, height = start, posterior(start)
    gradient = posterior.gradient()
    # The curvature of a log-likelihood in a log variance is about as large as its slope.
    inverse = np.diag(1 / (posterior.precisions + np.abs(gradient)))
    for n_steps in range(_MOST_STEPS):
        step = inverse @ gradient
        if float(step @ gradient) < 2 * _TOLERANCE and n_steps > 1:
            break
        step *= _LONGEST_STEP / max(float(np.abs(step).max()), _LONGEST_STEP)
        for _ in range(_MOST_SHORTENINGS):
            if (reached := posterior(point + step)) > height:
                break
            step *= 0.3
        else:
            break
        before, gradient = gradient, posterior.gradient()
        point, height, change = point + step, reached, before - gradient
        if (bend := float(step @ change)) > 1e-8:
            pulled = inverse @ change / bend
            half = step * ((1 + float(change @ pulled)) / (2 * bend)) - pulled
            update = step[:, None] * half
            inverse += update + update.T
    return point, gradient, inverse


def find_mode(posterior: Posterior, start: Floats) -> Mode:
    """Search from a start."""
    point, gradient, inverse = _climb(posterior, start)
    deviations = posterior.precisions**-0.5
    reaches = _REACH * np.sqrt(np.clip(inverse.diagonal(), 1e-4, deviations**2))
    curvature = np.empty_like(inverse)
    for row, step in zip(curvature, np.diag(reaches), strict=True):
        posterior(point + step)
        row[:] = gradient - posterior.gradient()
    curvature *= deviations * (deviations / reaches)[:, None]
    # In the prior's units. No direction is taken as less certain than the prior makes it.
    strengths, directions = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / 2)
    strengths, directions = np.maximum(strengths, 1.0), directions * deviations[:, None]
    covariance = (directions / strengths) @ directions.T
    expected = float(gradient @ covariance @ gradient) / 2
    log_occam = posterior.log_prior(point) - float(np.log(strengths).sum()) / 2
    converged = math.isfinite(expected) and expected < _UNSETTLED
    return Mode(point, covariance, converged, float((1 - 1 / strengths).sum()), log_occam)
