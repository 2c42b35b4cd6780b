"""The mode of the dynamic model's posterior, and the curvature there."""

from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.estimation.dynamic.posterior import Posterior

# The search stops where it expects to gain less log posterior than this, which is a third of
# a standard error. It has converged unless it then expects more than the second figure.
_TOLERANCE, _UNSETTLED = 0.05, 2.0
_MOST_STEPS, _MOST_SHORTENINGS, _LONGEST_STEP = 80, 8, 1.5
# The curvature is a difference of gradients this many standard errors apart, which passes over
# the ripples that single outliers leave.
_REACH = 0.5


class Mode(NamedTuple):
    """The top of a posterior. Its figures rest on the curvature that the search met on its way."""

    point: Floats
    gradient: Floats
    deviations: Floats
    """Rough standard errors."""
    converged: bool
    n_effective: float
    """How many parameters the series determines, rather than the prior (MacKay 1992)."""
    log_occam: float
    """What it costs in log probability to learn them from the series, by Laplace's method."""


def find_mode(posterior: Posterior) -> Mode:
    """The highest of the modes that its starts lead to."""
    return max((_climb(posterior, start) for start in posterior.starts), key=lambda pair: pair[0])[
        1
    ]


def _climb(posterior: Posterior, start: Floats) -> tuple[float, Mode]:
    """Search by the BFGS method; return the height that is reached, and the mode."""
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
    expected = float(gradient @ inverse @ gradient) / 2
    scales = np.sqrt(posterior.precisions)
    # The share of the prior's variance that is left, in each of the posterior's directions.
    left = np.clip(np.linalg.eigvalsh(np.nan_to_num(inverse * scales * scales[:, None])), 1e-8, 1.0)
    log_occam = posterior.log_prior(point) + float(np.log(left).sum()) / 2
    deviations = np.minimum(np.sqrt(np.maximum(inverse.diagonal(), 1e-4)), 1 / scales)
    n_effective = float((1 - left).sum())
    return height, Mode(point, gradient, deviations, expected < _UNSETTLED, n_effective, log_occam)


def covariance_at(posterior: Posterior, mode: Mode) -> Floats:
    """The covariance of the free parameters, from differences of the gradient at the mode."""
    reaches = _REACH * mode.deviations
    curvature = np.empty((len(reaches), len(reaches)))
    for row, step in zip(curvature, np.diag(reaches), strict=True):
        posterior(mode.point + step)
        row[:] = mode.gradient - posterior.gradient()
    # In the prior's units, so that no direction is taken as less certain than the prior makes it.
    units = posterior.precisions**-0.5
    curvature *= units * (units / reaches)[:, None]
    strengths, directions = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / 2)
    directions = (posterior.slopes(mode.point) * units) @ directions
    return np.asarray((directions / np.maximum(strengths, 1.0)) @ directions.T)
