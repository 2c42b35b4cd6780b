"""Exact running sums at order 1, from the joint distribution of the sum and the last value."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.catalogue.definitions import Spectrum
from inar_engine.process.forecast.fourier import first_period, invert
from inar_engine.process.forecast.transition_matrix import TransitionMatrix, matrices_of
from inar_engine.process.pmf import Budget, OverBudgetError, Pmf, trimmed
from inar_engine.process.transition import Transition

# Totals are reported as quantiles only, so their tails are followed less far.
_TOTAL_TAIL = 1e-11
_FREQUENCIES = 160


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
        matrices = matrices_of(transitions[1:], low, top, budget)
        found = _counted(steps[0].over(low, top), low, matrices, limit, budget)
        if found[-1].values.sum() >= min(level, 1 - 100 * _TOTAL_TAIL * len(steps)):
            return [steps[0], *found]
        limit *= 2

    matrices = matrices_of(transitions[1:], low, high, budget)
    period = first_period(spreads[-1], high - low)
    while True:
        budget.spend(20.0 * period * len(steps), entries=period)
        spectra = _spectra(steps[0].over(low, high), low, matrices, period, budget)
        moments = zip(spectra, means[1:], spreads[1:], strict=True)
        inverted = [invert(spectrum, period, mean, spread) for spectrum, mean, spread in moments]
        if all(pmf is not None for pmf in inverted):
            return [steps[0], *filter(None, inverted)]
        period *= 2


def _counted(
    first: Floats, low: int, matrices: Sequence[TransitionMatrix], limit: int, budget: Budget
) -> list[Pmf]:
    """The sums' pmfs below `limit`, which no value of `limit` or more can enter."""
    size, found = len(first), []
    budget.spend(sum(matrix.cost(limit) for matrix in matrices), entries=size * (limit + size))
    # Read with rows one entry shorter, this buffer has its row x moved x places to the right.
    buffer = np.zeros((size, limit + size + 1))
    joint = buffer.ravel()[: size * (limit + size)].reshape(size, -1)[:, :limit]
    buffer[:, low] = first
    for matrix in matrices:
        buffer[:, low:limit] = matrix.step(joint[:, : limit - low])
        found.append(Pmf(0, joint.sum(axis=0)))
    return found


def _spectra(
    first: Floats, low: int, matrices: Sequence[TransitionMatrix], period: int, budget: Budget
) -> list[Spectrum]:
    """E[e^(-i w sum); X = x] passes through a transition matrix like a pmf, for each frequency w.

    A wide sum is smooth, so its high frequencies die out and are dropped.
    """
    counts, n_frequencies = np.arange(low, low + len(first)), period // 2 + 1
    roots = np.exp(-2j * np.pi / period * np.arange(period))

    def follow(frequencies: Ints) -> Iterator[Spectrum]:
        """The joint spectrum after each step."""
        turns = roots[np.outer(counts, frequencies) % period]
        joint = first[:, None] * turns
        for matrix in matrices:
            budget.spend(matrix.cost(2 * len(frequencies)))
            joint = matrix.step(joint.view(float)).view(complex)
            joint *= turns
            yield joint

    # Where the budget may not do, one frequency of each block shows that before it is spent.
    begins, block_cost = (
        np.arange(0, n_frequencies, _FREQUENCIES),
        matrices[0].cost(2 * _FREQUENCIES),
    )
    if len(begins) * len(matrices) * block_cost > budget.left:
        needed = len(matrices) * block_cost
        for joint in follow(begins[1:-1]):
            n_alive = np.count_nonzero(np.abs(joint).sum(axis=0) > 2 * _TOTAL_TAIL)
            needed += n_alive * block_cost
            if needed > budget.left:
                raise OverBudgetError
            if not n_alive:
                break

    blocks: list[list[Spectrum]] = [[] for _ in matrices]
    for begin in begins.tolist():
        frequencies, n_steps = np.arange(begin, min(begin + _FREQUENCIES, n_frequencies)), 0
        for block, joint in zip(blocks, follow(frequencies), strict=True):
            block.append(joint.sum(axis=0))
            if begin and _has_died_out(joint, block[-1]):
                break
            n_steps += 1
        if not n_steps:
            break
    return [np.concatenate(block) for block in blocks]


def _has_died_out(joint: Spectrum, spectrum: Spectrum) -> bool:
    """The spectrum sums the joint one, so while it is large there is no need to look further."""
    if np.abs(spectrum.view(float)).max() >= _TOTAL_TAIL:
        return False
    return bool(np.abs(joint.view(float)).sum(axis=0).max() < _TOTAL_TAIL)
