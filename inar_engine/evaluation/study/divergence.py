"""The Kullback-Leibler divergence from a true margin to fitted ones, over its whole support."""

import math

import numpy as np

from inar_engine.errors import ComputationError
from inar_engine.process.base import Process
from inar_engine.process.margin import Margin

NEGLIGIBLE_MASS = 1e-12
_HEAVY_TAIL_CUT, _LONGEST_SUPPORT = 2_048, 2**22


def has_heavy_tail(truth: Process) -> bool:
    """Such a tail cannot be tabulated. It counts as one cell, which gives a lower bound."""
    return truth.margin is not None and math.isinf(truth.margin.variance)


class Divergence:
    """Call it with a fitted process. It gives NaN for one whose margin is not known."""

    def __init__(self, truth: Margin) -> None:
        self._pools_tail = math.isinf(truth.variance)
        size = _HEAVY_TAIL_CUT if self._pools_tail else _support(truth)
        log_pmf = truth.log_pmf(size)
        self._pmf = np.exp(log_pmf)
        self._possible = np.flatnonzero(self._pmf)
        self._weights, self._log_pmf = self._pmf[self._possible], log_pmf[self._possible]

    def __call__(self, fitted: Process) -> float:
        if fitted.margin is None:
            return math.nan
        try:
            log_pmf = fitted.margin.log_pmf(len(self._pmf))
        except ComputationError:
            return math.nan
        total = float(self._weights @ (self._log_pmf - log_pmf[self._possible]))
        if self._pools_tail and (tail := 1 - self._pmf.sum()) > NEGLIGIBLE_MASS:
            fitted_tail = max(1 - np.exp(log_pmf).sum(), NEGLIGIBLE_MASS)
            total += tail * math.log(tail / fitted_tail)
        return max(total, 0.0)


def divergence_from(truth: Process) -> Divergence | None:
    """None if the true margin is not known."""
    try:
        return Divergence(truth.margin) if truth.margin else None
    except ComputationError:
        return None


def _support(truth: Margin) -> int:
    """How many counts from 0 hold all but a negligible part of the mass."""
    size = int(truth.mean + 20 * math.sqrt(truth.variance)) + 64
    while size <= _LONGEST_SUPPORT:
        # Summed from the far end, since 1 minus a sum would lose so small a tail to rounding.
        tails = np.cumsum(np.exp(truth.log_pmf(size))[::-1])
        beyond = int(np.searchsorted(tails, NEGLIGIBLE_MASS))
        if beyond >= (size - truth.mean) / 3:
            return size - beyond
        size *= 2
    raise ComputationError("the margin's tail is too long to tabulate")
