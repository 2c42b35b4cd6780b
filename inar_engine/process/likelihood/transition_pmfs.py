"""The whole one-step forecast of each observed value under a stationary model."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.layout import BEFORE, GAP
from inar_engine.kernel.rows import survivor_rows
from inar_engine.process.forecast import chain
from inar_engine.process.likelihood.one_step import Block
from inar_engine.process.likelihood.transitions import TransitionCounts
from inar_engine.process.pmf import Budget, Pmf, convolve_rows
from inar_engine.process.transition import Transition

_BLOCK_ENTRIES = 2**19
# What an entry of a row costs in multiply-adds, its transforms and its sums included.
_ENTRY_COST = 100


def blocks(transition: Transition, data: TransitionCounts, largest: int) -> Iterator[Block]:
    """For an infinite mean, the rows stop at the largest observed count."""
    budget = Budget()
    if not len(data.terms):
        return
    # Terms are sorted by their past, so those that share one are neighbours.
    pasts = data.terms[:, [GAP, *range(BEFORE, BEFORE + len(transition.model.lags))]]
    is_new = np.concatenate(([True], (pasts[1:] != pasts[:-1]).any(axis=1)))
    past_of_time = np.append(is_new.cumsum() - 1, -1)[data.term_of_time()]
    times = past_of_time.argsort(kind="stable")
    past_of_time = past_of_time[times]
    for first, start, rows in _rows(transition, pasts[is_new], largest, budget):
        low, high = past_of_time.searchsorted((first, first + len(rows)))
        yield Block(times[low:high], past_of_time[low:high] - first, start, rows)


def _rows(
    transition: Transition, pasts: Ints, largest: int, budget: Budget
) -> Iterator[tuple[int, int, Floats]]:
    """The pmfs that follow runs of `pasts`, each with its run's first index and its first count."""
    gaps, first = pasts[:, 0], 0
    while first < len(pasts):
        gap = int(gaps[first])
        if gap > 1 and not transition.model.steps_compose:
            yield from _across_gaps(transition, pasts, first, budget)
            return
        end = int(gaps.searchsorted(gap, "right"))
        stride = transition.with_rho(transition.rhos[0] ** gap) if gap > 1 else transition
        heavy = math.isinf(stride.arrival_moments[0])
        if heavy:
            budget.spend(3.0 * largest**2)
        arrivals = Pmf(0, np.exp(stride.log_arrivals(largest + 1))) if heavy else stride.arrivals
        for start, rows in _one_step(stride, pasts[first:end, 1:], arrivals, budget):
            yield first, start, rows
            first += len(rows)


def _one_step(
    transition: Transition, lagged: Ints, arrivals: Pmf, budget: Budget, reach: float = 10.0
) -> Iterator[tuple[int, Floats]]:
    """Survivors are followed for `reach` standard deviations, and further if that misses some."""
    windows = [_window(transition, lag, counts, reach) for lag, counts in enumerate(lagged.T)]
    if transition.model.n_weights:
        windows = [(min(w[0] for w in windows), max(w[1] for w in windows))] * len(windows)
    added = windows[:1] if transition.model.n_weights else windows
    size = len(arrivals.values) + sum(end - first - 1 for first, end in added)
    if len(lagged) > 1 and len(lagged) * size > _BLOCK_ENTRIES:
        for half in np.array_split(lagged, 2):
            yield from _one_step(transition, half, arrivals, budget, reach)
        return
    tables = sum(end for _, end in windows) * (
        1 if transition.model.family.thinning.split else len(lagged)
    )
    budget.spend(_ENTRY_COST * (len(lagged) * size * len(windows) + tables), entries=size)
    kept = [
        survivor_rows(
            transition.theta,
            transition.model.layout,
            lag,
            lagged[:, lag].copy(),
            first,
            end - first,
        )
        for lag, (first, end) in enumerate(windows)
    ]
    # A count that cannot occur has no survivors at all, however far one looks.
    if any(((mass := rows.sum(axis=1)) * (1 - mass) > 1e-8).any() for rows in kept):
        yield from _one_step(transition, lagged, arrivals, budget, 3 * reach)
        return
    if transition.model.n_weights:
        kept = [np.tensordot(transition.weights, kept, 1)]
    rows = convolve_rows(functools.reduce(convolve_rows, kept), arrivals.values[None])
    yield arrivals.start + sum(first for first, _ in added), rows


def _window(transition: Transition, lag: int, counts: Ints, reach: float) -> tuple[int, int]:
    rho, least, most = transition.rhos[lag], int(counts.min()), int(counts.max())
    bounded = transition.model.family.thinning.split is not None
    if bounded and most < 200:
        return 0, most + 1
    spread = reach * (
        1 + math.sqrt(transition.survivor_variance(lag, np.array([least, most], float)).max())
    )
    end = int(rho * most + spread) + 1
    return max(int(rho * least - spread), 0), min(end, most + 1) if bounded else end


def _across_gaps(
    transition: Transition, pasts: Ints, first: int, budget: Budget
) -> Iterator[tuple[int, int, Floats]]:
    """Gaps that start from the same count share their steps."""
    forgotten = int(2 + 45 / -math.log(max(transition.rhos[0], 1e-300)))
    gaps, starts = np.minimum(pasts[first:, 0], forgotten), pasts[first:, 1]
    for start in np.unique(starts):
        own = np.flatnonzero(starts == start)
        steps = chain.marginals([transition] * int(gaps[own[-1]]), start[None], budget)
        for gap, pmf in enumerate(steps, 1):
            for index in own[gaps[own] == gap].tolist():
                yield first + index, pmf.start, pmf.values[None]
