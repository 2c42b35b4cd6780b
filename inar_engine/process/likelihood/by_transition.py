"""The one-step forecast of each observed value under a stationary model."""

import math
from collections.abc import Iterator

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.sample import Sample
from inar_engine.kernel.layout import BEFORE, GAP
from inar_engine.kernel.likelihood import log_terms
from inar_engine.process.likelihood import transition_pmfs
from inar_engine.process.likelihood.one_step import Block, OneStep
from inar_engine.process.likelihood.transitions import count_transitions
from inar_engine.process.pmf import Budget, OverBudgetError, point
from inar_engine.process.transition import Transition


class ByTransition(OneStep):
    """Times with the same lagged values and the same value are one case."""

    def __init__(self, transition: Transition, sample: Sample) -> None:
        self.transition, self.sample = transition, sample
        self.counted = count_transitions(transition.model, sample).settled(transition.theta)

    def log_terms(self, mode: int, among: Bools | None = None) -> Floats:
        terms, n_lags = self.counted.terms, len(self.transition.model.lags)
        if among is not None:
            terms = terms[among]
            if n_lags > 1:
                terms[:, BEFORE + n_lags :] = terms[:, BEFORE : BEFORE + n_lags].argsort(axis=0)
        return log_terms(self.transition.theta, self.counted.layout, terms, mode)

    def moments(self) -> tuple[Floats, Floats]:
        return _moments(self.transition, self.counted.terms)

    def by_time(self, by_case: list[Floats]) -> Floats:
        padded = np.full((len(by_case), len(self.counted.terms) + 1), np.nan)
        padded[:, :-1] = by_case
        return padded[:, self.counted.term_of_time()]

    def blocks(self) -> Iterator[Block]:
        return transition_pmfs.blocks(self.transition, self.counted, self.sample.largest)


def conditional_moments(transition: Transition, lagged: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the next value, for each row of lagged values."""
    arriving, variance = transition.arrival_moments
    kept = lagged @ np.array(transition.slopes)
    variances = np.full(len(lagged), variance)
    for lag, weight in enumerate(transition.weights if len(lagged) else ()):
        variances += weight * transition.survivor_variance(lag, lagged[:, lag])
        if transition.model.n_weights:
            variances += weight * (transition.rhos[lag] * lagged[:, lag] - kept) ** 2
    return kept + arriving, variances


def _moments(transition: Transition, terms: Ints) -> tuple[Floats, Floats]:
    gaps = terms[:, GAP]
    lagged = terms[:, BEFORE : BEFORE + len(transition.model.lags)].astype(float)
    means, variances = conditional_moments(transition, lagged)
    bridged = gaps > 1
    if bridged.any() and math.isfinite(transition.long_run_mean):
        memory = transition.rhos[0] ** gaps[bridged]
        means[bridged] = memory * lagged[bridged, 0] + (1 - memory) * transition.long_run_mean
        variances[bridged] = _variances_across_gaps(transition, lagged[bridged, 0], gaps[bridged])
    return means, variances


def _variances_across_gaps(transition: Transition, starts: Floats, gaps: Ints) -> Floats:
    rho, (arriving, arriving_variance) = transition.rhos[0], transition.arrival_moments
    gaps = np.minimum(gaps, int(2 + 45 / -math.log(max(rho, 1e-300))))
    found = np.full(len(starts), np.nan)
    if formula := transition.model.family.thinning.variance:
        linear, quadratic = formula(rho, transition.values)
        mean, variance, left = starts, np.zeros(len(starts)), np.arange(len(starts))
        for step in range(1, int(gaps.max()) + 1):
            thinning = linear * mean + quadratic * (variance + mean**2)
            mean, variance = rho * mean + arriving, rho**2 * variance + thinning + arriving_variance
            found[left] = variance
            longer = gaps[left] > step
            mean, variance, left = mean[longer], variance[longer], left[longer]
        return found
    budget = Budget()
    try:
        for start in np.unique(starts):
            pmf, own = point(int(start)), starts == start
            for step in range(1, int(gaps[own].max()) + 1):
                pmf = transition.next_pmf([pmf], budget)
                found[own & (gaps == step)] = pmf.variance
    except OverBudgetError:
        pass  # those Pearson residuals stay null
    return found
