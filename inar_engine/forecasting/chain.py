"""Exact forecasts where one lag at a time supplies the survivors: order 1, and mixtures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from inar_engine.arrays import Floats, Ints
from inar_engine.forecasting.pmf import Budget, Pmf, point, trimmed
from inar_engine.forecasting.spectrum import first_period, invert
from inar_engine.law import Law

# Totals are reported as quantiles only, so their tails are followed less far.
_TOTAL_TAIL = 1e-11
_FREQUENCIES = 160
# Matrix products run several times as fast as the loops that the budget counts.
_MATRIX_COST = 0.3
# What the calls of one step cost, however small its tables.
_STEP_COST = 2e5


def marginals(laws: Sequence[Law], recent: Ints, budget: Budget) -> Iterator[Pmf]:
    """The pmf of each value after `recent`, under one law for each step."""
    lags = laws[0].model.lags
    past, steady = [point(count) for count in recent.tolist()], 0
    for step, law in enumerate(laws):
        if steady > lags[-1] and law is laws[step - 1]:
            yield past[-1]
            continue
        budget.spend(_STEP_COST)
        pmf = law.next_pmf([past[-lag] for lag in lags], budget)
        if step > 20:
            change = np.abs(past[-1].over(pmf.start, pmf.end) - pmf.values).sum()
            steady = steady + 1 if change < 1e-14 else 0
        past = [*past[1:], pmf]
        yield pmf


def _matrix(law: Law, low: int, high: int, budget: Budget) -> Floats:
    """Transition probabilities among the counts from low to high - 1."""
    size, arrivals = high - low, trimmed(law.arrivals.start, law.arrivals.values, _TOTAL_TAIL / 100)
    first = max(low - arrivals.end + 1, 0)
    width = max(high - arrivals.start - first, 1)
    padded = fft.next_fast_len(width + len(arrivals.values), real=True)
    budget.spend(150.0 * size * padded, entries=size * padded / 2)
    kept = law.thin_rows(0, low, np.eye(size), first, width)
    spectrum = fft.rfft(kept, padded)
    spectrum *= fft.rfft(arrivals.values, padded)
    offset = low - first - arrivals.start
    matrix = np.zeros((size, size))
    rows = fft.irfft(spectrum, padded)[:, max(offset, 0) : offset + size]
    matrix[:, max(-offset, 0) :][:, : rows.shape[1]] = rows
    return matrix


def totals(laws: Sequence[Law], steps: Sequence[Pmf], budget: Budget) -> list[Pmf]:
    """For order 1, the pmf of the sum of steps 1 to h, for each h. `steps` are the marginals.

    E[e^(-i w total); X = x] passes through the transition matrix like a pmf, one row for each
    frequency w. A wide total is smooth, so its high frequencies die out and are dropped.
    """
    windows = [trimmed(pmf.start, pmf.values, _TOTAL_TAIL) for pmf in steps]
    low, high = min(w.start for w in windows), max(w.end for w in windows)
    means = np.cumsum([pmf.mean for pmf in steps])
    variances, covariance = [0.0], 0.0
    for law, pmf in zip(laws, steps, strict=True):
        covariance *= law.rhos[0]
        variances.append(variances[-1] + 2 * covariance + pmf.variance)
        covariance += pmf.variance
    distinct = {id(law): law for law in laws[1:]}
    budget.spend(0, entries=len(distinct) * (high - low) ** 2)
    by_law = {key: _matrix(law, low, high, budget) for key, law in distinct.items()}
    matrices = [by_law[id(law)] for law in laws[1:]]

    period = first_period(math.sqrt(variances[-1]), high - low)
    while True:
        budget.spend(20.0 * period * len(steps), entries=period)
        spectra = _spectra(steps[0].over(low, high), low, matrices, period, budget)
        found = [
            invert(spectrum, period, mean, math.sqrt(variance))
            for spectrum, mean, variance in zip(spectra, means[1:], variances[2:], strict=True)
        ]
        if all(pmf is not None for pmf in found):
            return [steps[0], *filter(None, found)]
        period *= 2


def _spectra(
    first: Floats, low: int, matrices: Sequence[Floats], period: int, budget: Budget
) -> list[np.ndarray]:
    counts, size = np.arange(low, low + len(first)), len(first)
    roots = np.exp(-2j * np.pi / period * np.arange(period))
    blocks: list[list[np.ndarray]] = [[] for _ in matrices]
    for begin in range(0, period // 2 + 1, _FREQUENCIES):
        frequencies = np.arange(begin, min(begin + _FREQUENCIES, period // 2 + 1))
        turns = roots[np.outer(counts, frequencies) % period]
        joint = first[:, None] * turns
        for step, matrix in enumerate(matrices):
            budget.spend(_MATRIX_COST * 2 * size * joint.size + _STEP_COST)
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
