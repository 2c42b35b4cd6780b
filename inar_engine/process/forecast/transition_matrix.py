"""Transition probabilities as a matrix, which carries many joint distributions one step on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.process.pmf import STEP_COST, Budget, Pmf, convolve_rows
from inar_engine.process.transition import Transition

# Matrix products run several times as fast as the loops that the budget counts.
_PRODUCT_COST = 0.3
# What a caller's other passes over an entry of the product cost, in the same units.
_ENTRY_COST = 10.0
# Factors pay for themselves over this many steps. Their rows may be this far off, in sum.
_FEWEST_STEPS, _FACTOR_ERROR = 4, 1e-12
_RANKS = (24, 48, 96, 192)


@dataclass(frozen=True)
class TransitionMatrix:
    """The transpose of P(j | i), as the product of its `factors` from the last to the first."""

    factors: tuple[Floats, ...]

    def cost(self, n_columns: int) -> float:
        """Of a step, in the budget's units."""
        products = _PRODUCT_COST * sum(factor.size for factor in self.factors)
        passes = _ENTRY_COST * len(self.factors[-1]) if len(self.factors) > 1 else 0.0
        return (products + passes) * n_columns + STEP_COST

    def step(self, joint: Floats) -> Floats:
        """Each column, a measure on the counts i, as one on the next counts j."""
        for factor in self.factors:
            joint = factor @ joint
        return joint


def matrices_of(
    transitions: Sequence[Transition], low: int, high: int, budget: Budget
) -> list[TransitionMatrix]:
    """One for each transition, among the counts from `low` to `high` - 1."""
    uses = Counter(transitions)
    budget.spend(0, entries=len(uses) * (high - low) ** 2)
    found = {}
    for transition, n_steps in uses.items():
        matrix = _probabilities(transition, low, high, budget).T
        found[transition] = TransitionMatrix(
            _factored(matrix) if n_steps >= _FEWEST_STEPS else (matrix,)
        )
    return [found[transition] for transition in transitions]


def _probabilities(transition: Transition, low: int, high: int, budget: Budget) -> Floats:
    size, whole = high - low, transition.arrivals
    arrivals = Pmf(whole.start, whole.values[: max(high - whole.start, 1)])
    first = max(low - arrivals.end + 1, 0)
    width = max(high - arrivals.start - first, 1)
    length = width + len(arrivals.values)
    budget.spend(150.0 * size * length, entries=size * length / 2)
    kept = transition.thin_rows(0, low, np.eye(size), first, width)
    offset = low - first - arrivals.start
    matrix = np.zeros((size, size))
    rows = convolve_rows(kept, arrivals.values[None])[:, max(offset, 0) : offset + size]
    matrix[:, max(-offset, 0) :][:, : rows.shape[1]] = rows
    return matrix


def _factored(matrix: Floats) -> tuple[Floats, ...]:
    """Two thin factors, where they give the matrix to rounding error; else the matrix itself.

    Neighbouring counts have nearly the same future, so the rank is often far below the size. The
    range is found by random projection (Halko, Martinsson and Tropp 2011).
    """
    generator = np.random.default_rng(0)
    for rank in (rank for rank in _RANKS if 4 * rank <= len(matrix)):
        basis = np.linalg.qr(matrix @ generator.standard_normal((len(matrix), rank)))[0]
        weights = basis.T @ matrix
        if np.abs(basis @ weights - matrix).sum(axis=0).max() < _FACTOR_ERROR:
            return weights, basis
    return (matrix,)
