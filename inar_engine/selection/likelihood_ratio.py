"""Likelihood-ratio tests of nested models, most of which test an edge of the larger one."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import chdtrc

from inar_engine.arrays import Floats
from inar_engine.errors import InarError
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.resampling import resampler
from inar_engine.model.spec import ModelSpec
from inar_engine.selection.fitting import fit_sample
from inar_engine.selection.nesting import IRREGULAR, degrees_of_freedom, edges_between

# Two searches for one maximum differ by this much, so a smaller statistic is zero.
_TIE = 1e-6


@dataclass(frozen=True, slots=True, kw_only=True)
class LikelihoodRatio:
    """A test of a model against a larger one that contains it."""

    null: ModelSpec
    alternative: ModelSpec
    statistic: float
    degrees_of_freedom: int
    p_value: float | None
    p_value_chi2: float
    """From the plain χ² distribution, which takes no account of edges."""
    basis: Literal["chi2", "chi2_mixture", "bootstrap"] | None
    """Where `p_value` comes from. The mixture is half χ²(df - 1) and half χ²(df)."""
    reason: str | None
    """Why `p_value` is null, or only approximate."""


def _nested_pairs(fits: Sequence[Fit]) -> list[tuple[Fit, Fit, float]]:
    return [
        (null, alternative, edges)
        for null, alternative in itertools.permutations(fits, 2)
        if (edges := edges_between(null, alternative)) is not None
    ]


def resampled_gains(fits: Sequence[Fit], indices: Sequence[int], seed: int) -> Floats:
    """The statistics on series drawn from the null; NaN where a refit fails.

    There is a row for each replicate, and a column for each test that the theory does not cover.
    """

    resampler_of = functools.cache(resampler)

    @functools.cache
    def maximum(null: Fit, fit: Fit, index: int) -> float:
        try:
            sample = resampler_of(null)((seed, index))
            return fit_sample(fit.model, sample, fit.method).log_likelihood
        except InarError:
            return math.nan

    pairs = [(null, larger) for null, larger, edges in _nested_pairs(fits) if edges > 1]
    gains = [maximum(n, larger, k) - maximum(n, n, k) for k in indices for n, larger in pairs]
    return np.asarray(2 * np.reshape(gains, (len(indices), len(pairs))), dtype=float)


def likelihood_ratios(fits: Sequence[Fit], gains: Floats) -> tuple[LikelihoodRatio, ...]:
    """A test for each nested pair among fits of the same observations."""
    tests, columns = [], iter(gains.T)
    for null, alternative, edges in _nested_pairs(fits):
        test = _by_theory(null, alternative, edges)
        tests.append(_by_bootstrap(test, next(columns)) if edges > 1 and len(gains) else test)
    return tuple(tests)


def _by_theory(null: Fit, alternative: Fit, edges: float) -> LikelihoodRatio:
    gain = 2 * (alternative.log_likelihood - null.log_likelihood)
    statistic, freedom = gain if gain > _TIE else 0.0, degrees_of_freedom(null, alternative)
    plain = float(chdtrc(freedom, statistic))
    p_value, reason = plain, None
    if edges == 1 and statistic:
        p_value = (plain + (float(chdtrc(freedom - 1, statistic)) if freedom > 1 else 0.0)) / 2
    if edges > 1:
        cause = (
            "a parameter is whole, or has no meaning under the null"
            if edges == IRREGULAR
            else "more than one parameter sits on an edge under the null"
        )
        reason = f"The χ² theory does not apply, because {cause}. Ask for a bootstrap."
    elif gain < -1e-3 or not (null.converged and alternative.converged):
        reason = "A search stopped short of its maximum, so the p-value is approximate."
    elif null.status.any():
        reason = "The null's own estimates are on an edge, so the p-value is approximate."
    elif null.model.season or null.model.drift:
        reason = (
            "The season and the drift are fitted with a penalty, so the p-value is approximate."
        )
    return LikelihoodRatio(
        null=null.model,
        alternative=alternative.model,
        statistic=statistic,
        degrees_of_freedom=freedom,
        p_value=None if edges > 1 else p_value,
        p_value_chi2=plain,
        basis=None if edges > 1 else "chi2_mixture" if edges else "chi2",
        reason=reason,
    )


def _by_bootstrap(test: LikelihoodRatio, gains: Floats) -> LikelihoodRatio:
    good = np.maximum(gains[~np.isnan(gains)], 0.0)
    reason = None
    if len(good) < len(gains):
        reason = f"{len(gains) - len(good)} of {len(gains)} replicates could not be refitted."
    if not len(good):
        return replace(test, reason=reason)
    p_value = (1 + np.count_nonzero(good >= test.statistic - _TIE)) / (1 + len(good))
    return replace(test, p_value=float(p_value), basis="bootstrap", reason=reason)
