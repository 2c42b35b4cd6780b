"""The one-step forecast of each observed value under a stationary model."""

import math

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Floats, Ints
from inar_engine.data.sample import Sample
from inar_engine.kernel.layout import ABOVE, BEFORE, BELOW, GAP
from inar_engine.kernel.likelihood import log_terms
from inar_engine.process.likelihood.transitions import transitions
from inar_engine.process.pmf import Budget, OverBudgetError, point
from inar_engine.process.residuals import Residuals, assemble, log_upper_tails
from inar_engine.process.transition import Law


def residuals(law: Law, sample: Sample, seed: int) -> Residuals:
    data = transitions(law.model, sample)
    while (wider := data.widened(law.theta)) and wider.within_budget:
        data = wider
    n_lags = len(law.model.lags)

    def summed(far: NDArray[np.bool_]) -> Floats:
        terms = data.terms[far]
        if n_lags > 1:
            terms[:, BEFORE + n_lags :] = terms[:, BEFORE : BEFORE + n_lags].argsort(axis=0)
        return log_terms(law.theta, data.layout, terms, ABOVE)

    log_equal, log_below = data.log_terms(law.theta), data.log_terms(law.theta, BELOW)
    with np.errstate(invalid="ignore"):
        log_above = log_upper_tails(log_equal, log_below, summed)
    by_term = np.full((5, len(data.terms) + 1), np.nan)
    by_term[:, :-1] = [*_moments(law, data.terms), log_equal, log_below, log_above]
    fitted, variance, equal, below, above = by_term[:, data.term_of_time()]
    return assemble(sample.values, fitted, variance, (equal, below, above), seed)


def conditional_moments(law: Law, lagged: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the next value, for each row of lagged values."""
    arriving, variance = law.arrival_moments
    kept = lagged @ np.array(law.slopes)
    variances = np.full(len(lagged), variance)
    for lag, weight in enumerate(law.weights if len(lagged) else ()):
        variances += weight * law.survivor_variance(lag, lagged[:, lag])
        if law.model.n_weights:
            variances += weight * (law.rhos[lag] * lagged[:, lag] - kept) ** 2
    return kept + arriving, variances


def _moments(law: Law, terms: Ints) -> tuple[Floats, Floats]:
    gaps = terms[:, GAP]
    lagged = terms[:, BEFORE : BEFORE + len(law.model.lags)].astype(float)
    means, variances = conditional_moments(law, lagged)
    bridged = gaps > 1
    if bridged.any() and math.isfinite(law.long_run_mean):
        memory = law.rhos[0] ** gaps[bridged]
        means[bridged] = memory * lagged[bridged, 0] + (1 - memory) * law.long_run_mean
        variances[bridged] = _variances_across_gaps(law, lagged[bridged, 0], gaps[bridged])
    return means, variances


def _variances_across_gaps(law: Law, starts: Floats, gaps: Ints) -> Floats:
    rho, (arriving, arriving_variance) = law.rhos[0], law.arrival_moments
    gaps = np.minimum(gaps, int(2 + 45 / -math.log(max(rho, 1e-300))))
    found = np.full(len(starts), np.nan)
    if formula := law.model.family.thinning.variance:
        linear, quadratic = formula(rho, law.values)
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
                pmf = law.next_pmf([pmf], budget)
                found[own & (gaps == step)] = pmf.variance
    except OverBudgetError:
        pass  # those Pearson residuals stay null
    return found
