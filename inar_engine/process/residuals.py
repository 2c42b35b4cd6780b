"""Each observation against its one-step forecast."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri_exp

from inar_engine.arrays import Floats

# Below this, 1 - P(X <= x) is mostly rounding error and the upper tail is summed for itself.
_FAR_TAIL = 1e-6


@dataclass(frozen=True, slots=True)
class Residuals:
    """Arrays that line up with the series, NaN where a value has no forecast or no such moment."""

    fitted: Floats
    variance: Floats
    pearson: Floats
    quantile: Floats
    """Randomised; standard normal under the model."""
    tail_probability: Floats
    """P(X >= x | past)."""
    below: Floats
    """P(X < x | past)."""
    log_probability: Floats

    @property
    def lower_tail_probability(self) -> Floats:
        """P(X <= x | past)."""
        return np.minimum(self.below + np.exp(self.log_probability), 1.0)


def log_upper_tails(
    log_equal: Floats, log_below: Floats, summed: Callable[[NDArray[np.bool_]], Floats]
) -> Floats:
    """log P(X > x), as a complement, or from `summed` for the entries that it is asked for."""
    complement = -np.expm1(np.logaddexp(log_equal, log_below))
    far = complement < _FAR_TAIL
    log_above = np.log(np.maximum(complement, _FAR_TAIL))
    if far.any():
        with np.errstate(divide="ignore"):
            log_above[far] = np.maximum(summed(far), np.log(np.maximum(complement[far] - 1e-8, 0)))
    return log_above


def assemble(
    values: Floats,
    fitted: Floats,
    variance: Floats,
    logs: tuple[Floats, Floats, Floats],
    seed: int,
) -> Residuals:
    """`logs` are those of P(X = x), P(X < x) and P(X > x) at each time."""
    log_equal, log_below, log_above = logs
    share = np.random.default_rng(seed).random(len(values))
    with np.errstate(all="ignore"):
        lower = np.logaddexp(log_below, np.log(share) + log_equal)
        upper = np.logaddexp(log_above, np.log1p(-share) + log_equal)
        # From the smaller tail, in logarithms, so that a far outlier still gets a finite number.
        quantile = np.where(lower < upper, 1.0, -1.0) * ndtri_exp(np.minimum(lower, upper))
        pearson = (values - fitted) / np.sqrt(variance)
        tail = np.minimum(np.exp(np.logaddexp(log_above, log_equal)), 1.0)
    fitted, variance, pearson, quantile = (
        np.where(np.isfinite(array), array, np.nan)
        for array in (fitted, variance, pearson, quantile)
    )
    below = np.minimum(np.exp(log_below), 1.0)
    return Residuals(fitted, variance, pearson, quantile, tail, below, log_equal)
