"""Estimates with their uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from inar_engine.arrays import Floats, finite
from inar_engine.errors import require_fraction
from inar_engine.process.base import Process


@dataclass(frozen=True, slots=True)
class Estimate:
    """One parameter, or a value derived from several. What is infinite or undefined is None."""

    estimate: float | None
    std_error: float | None
    lower: float | None
    upper: float | None
    fixed: bool = False
    at_boundary: bool = False


@dataclass(frozen=True, slots=True)
class Covariance:
    """Of the free parameters. Rows of those with no standard error are NaN."""

    names: tuple[str, ...]
    matrix: Floats


Unshrunk = Mapping[str, tuple[float, float]]
"""For intervals: estimates free of the pull of a prior or a wrong variance, with their errors."""


def normal_quantile(confidence: float) -> float:
    require_fraction(confidence, "confidence", "confidence")
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def interval(value: float, reach: float, lower: float, upper: float) -> tuple[float, float]:
    """A Wald interval on the log or logit scale, which keeps it inside the range.

    Within `reach` of an edge that scale would stretch the other end without bound, so there the
    plain interval is cut at the edge.
    """
    if value - reach <= lower or value + reach >= upper or math.isinf(lower):
        return max(value - reach, lower), min(value + reach, upper)
    if math.isinf(upper):
        factor = math.exp(reach / value)
        return max(value / factor, lower), value * factor
    odds = (value - lower) / (upper - value)
    factor = math.exp(reach * (upper - lower) / ((value - lower) * (upper - value)))
    return upper - (upper - lower) / (1 + odds / factor), upper - (upper - lower) / (
        1 + odds * factor
    )


def ratio_interval(
    ratio: float, error: float, z: float, unshrunk: tuple[float, float] | None
) -> tuple[float, float | None]:
    """The Wald interval of a ratio's logarithm, or of its `unshrunk` one, taken back to a ratio."""
    with np.errstate(over="ignore", divide="ignore"):
        centre, spread = unshrunk or (np.log(ratio), np.divide(error, ratio))
        lower, upper = np.exp([centre - z * spread, centre + z * spread]).tolist()
    return min(lower, ratio), finite(max(upper, ratio))


def delta_method(process: Process, covariance: Floats) -> dict[str, tuple[float, float]]:
    """Each derived value with its standard error, which is 0 if only held parameters enter it."""
    derive, theta, parameters = process.derive, process.theta, process.ranges
    centre = derive(theta)
    varying = np.flatnonzero((covariance.diagonal() > 0) & (not centre.keys() <= process.states))
    slopes = np.empty((len(varying), len(centre)))
    with np.errstate(all="ignore"):
        for row, k in zip(slopes, varying, strict=True):
            room = min(theta[k] - parameters[k].lower, parameters[k].upper - theta[k])
            step = np.zeros(len(theta))
            step[k] = 1e-4 * min(math.sqrt(covariance[k, k]), room)
            row[:] = list(derive(theta + step).values())
            row -= list(derive(theta - step).values())
            row /= 2 * step[k]
        # Scaled first: the square of a slope near 1e-200 would vanish.
        scale = np.abs(slopes).max(axis=0, initial=1e-300)
        slopes /= scale
        spread = (slopes * (covariance[np.ix_(varying, varying)] @ slopes)).sum(axis=0)
        errors = scale * np.sqrt(np.maximum(spread, 0))
    return {
        name: (centre[name], error) for name, error in zip(centre, errors.tolist(), strict=True)
    }
