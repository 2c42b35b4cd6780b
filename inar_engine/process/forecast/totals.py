"""Exact running sums at order 1, from the joint distribution of the sum and the last value."""

import math
from collections.abc import Sequence

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Spectrum
from inar_engine.process.forecast.fourier import first_period, invert
from inar_engine.process.pmf import STEP_COST, Budget, Pmf, convolve_rows, trimmed
from inar_engine.process.transition import Transition

# Totals are reported as quantiles only, so their tails are followed less far.
_TOTAL_TAIL = 1e-11
_FREQUENCIES = 160
# Matrix products run several times as fast as the loops that the budget counts.
_MATRIX_COST = 0.3


def running_sums(
    transitions: Sequence[Transition], steps: Sequence[Pmf], level: float, budget: Budget
) -> list[Pmf]:
    """For each h, the pmf of the sum of steps 1 to h, at least up to its `level` quantile.

    `steps` are the marginals, under one transition each.
    """
    windows = [trimmed(pmf.start, pmf.values, _TOTAL_TAIL) for pmf in steps]
    low, high = min(w.start for w in windows), max(w.end for w in windows)
    means = np.cumsum([pmf.mean for pmf in steps]).tolist()
    spreads, variance, covariance = [], 0.0, 0.0
    for transition, pmf in zip(transitions, steps, strict=True):
        own, covariance = pmf.variance, covariance * transition.rhos[0]
        variance, covariance = variance + 2 * covariance + own, covariance + own
        spreads.append(math.sqrt(variance))

    # A sum that is small, or no larger than one value's long tail, is cheapest to count out.
    limit = int(means[-1] + (0.7 - 0.7 * math.log(1 - level)) * spreads[-1] + 2)
    while limit < max(3 * _FREQUENCIES, 2 * (high - low)):
        top = min(high, limit)
        matrices = _matrices(transitions[1:], low, top, budget)
        found = _counted(steps[0].over(low, top), low, matrices, limit, budget)
        if found[-1].values.sum() >= min(level, 1 - 100 * _TOTAL_TAIL * len(steps)):
            return [steps[0], *found]
        limit *= 2

    matrices = _matrices(transitions[1:], low, high, budget)
    period = first_period(spreads[-1], high - low)
    while True:
        budget.spend(20.0 * period * len(steps), entries=period)
        spectra = _spectra(steps[0].over(low, high), low, matrices, period, budget)
        moments = zip(spectra, means[1:], spreads[1:], strict=True)
        inverted = [invert(spectrum, period, mean, spread) for spectrum, mean, spread in moments]
        if all(pmf is not None for pmf in inverted):
            return [steps[0], *filter(None, inverted)]
        period *= 2


def _matrices(
    transitions: Sequence[Transition], low: int, high: int, budget: Budget
) -> list[Floats]:
    distinct = {id(transition): transition for transition in transitions}
    budget.spend(0, entries=len(distinct) * (high - low) ** 2)
    by_transition = {
        key: _matrix(transition, low, high, budget) for key, transition in distinct.items()
    }
    return [by_transition[id(transition)] for transition in transitions]


def _matrix(transition: Transition, low: int, high: int, budget: Budget) -> Floats:
    """Transition probabilities among the counts from low to high - 1."""
    size = high - low
    arrivals = Pmf(
        transition.arrivals.start,
        transition.arrivals.values[: max(high - transition.arrivals.start, 1)],
    )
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


def _counted(
    first: Floats, low: int, matrices: Sequence[Floats], limit: int, budget: Budget
) -> list[Pmf]:
    """The sums' pmfs below `limit`, which no value of `limit` or more can enter."""
    size, found = len(first), []
    budget.spend(0, entries=size * (limit + size))
    # Read with rows one entry shorter, this buffer has its row x moved x places to the right.
    buffer = np.zeros((size, limit + size + 1))
    joint = buffer.ravel()[: size * (limit + size)].reshape(size, -1)[:, :limit]
    buffer[:, low] = first
    for matrix in matrices:
        budget.spend(_MATRIX_COST * size * joint.size + STEP_COST)
        buffer[:, low:limit] = matrix.T @ joint[:, : limit - low]
        found.append(Pmf(0, joint.sum(axis=0)))
    return found


def _spectra(
    first: Floats, low: int, matrices: Sequence[Floats], period: int, budget: Budget
) -> list[Spectrum]:
    """E[e^(-i w sum); X = x] passes through a transition matrix like a pmf, for each frequency w.

    A wide sum is smooth, so its high frequencies die out and are dropped.
    """
    counts, size = np.arange(low, low + len(first)), len(first)
    roots = np.exp(-2j * np.pi / period * np.arange(period))
    blocks: list[list[Spectrum]] = [[] for _ in matrices]
    for begin in range(0, period // 2 + 1, _FREQUENCIES):
        frequencies = np.arange(begin, min(begin + _FREQUENCIES, period // 2 + 1))
        turns = roots[np.outer(counts, frequencies) % period]
        joint = first[:, None] * turns
        for step, matrix in enumerate(matrices):
            budget.spend(_MATRIX_COST * 2 * size * joint.size + STEP_COST)
            joint = (matrix.T @ joint.view(float)).view(complex)
            joint *= turns
            blocks[step].append(joint.sum(axis=0))
            if begin and np.abs(joint.view(float)).sum(axis=0).max() < _TOTAL_TAIL:
                break
        else:
            continue
        if step == 0:
            break
    return [np.concatenate(block) for block in blocks]
