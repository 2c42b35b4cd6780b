"""A baseline's distribution at some slots, with its tails and limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betainc

from inar_engine.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Prediction:
    """The baseline's distribution at some slots: at each, a mixture of negative binomials."""

    mean: Floats
    excesses: Floats
    """variance / mean - 1, with a row for each part of the mixture."""
    weights: Floats

    def at_least(self, counts: Floats) -> Floats:
        """P(X >= count) at each slot."""
        chance = self.excesses / (1 + self.excesses)
        tails = betainc(np.maximum(counts, 1), self._sizes, chance)
        return np.where(counts <= 0, 1.0, np.minimum(self.weights @ tails, 1.0))

    def at_most(self, counts: Floats) -> Floats:
        """P(X <= count) at each slot."""
        tails = betainc(self._sizes, counts + 1, 1 / (1 + self.excesses))
        return np.asarray(np.minimum(self.weights @ tails, 1.0))

    def limits(self, share: float) -> tuple[Ints, Ints]:
        """The least and the greatest count whose own tail holds more than `share`."""
        spread = np.sqrt(self.mean * (1 + self.weights @ self.excesses))
        # By Chebyshev's inequality, no limit lies above this.
        beyond = np.ceil(np.minimum(self.mean + spread / math.sqrt(share), 2.0**52)) + 1
        lower = _first(lambda counts: self.at_most(counts) > share, beyond)
        return lower, _first(lambda counts: self.at_least(counts + 1) <= share, beyond)

    @cached_property
    def _sizes(self) -> Floats:
        return self.mean / self.excesses


def _first(holds: Callable[[Floats], Bools], high: Floats) -> Ints:
    """At each slot, the least count from 0 to `high` at which a condition holds, by bisection."""
    low = np.zeros_like(high)
    while (low < high).any():
        middle = (low + high) // 2
        past = holds(middle) | (low == high)
        low, high = np.where(past, low, middle + 1), np.where(past, middle, high)
    return high.astype(np.int64)
