"""The parametric bootstrap: refit series drawn from the fitted model, and see how estimates vary.

Each replicate has its own seed, so any split into chunks gives the same draws.
"""

import contextlib
import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import ndtr, ndtri

from inar_engine.arrays import Floats, Ints, finite
from inar_engine.catalogue.empirical import NONPARAMETRIC
from inar_engine.errors import ComputationError, InarError
from inar_engine.estimation.estimates import Estimate, normal_quantile
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.resampling import resampler
from inar_engine.process.base import Process
from inar_engine.process.forecast.inar import n_paths, summarise
from inar_engine.process.forecast.summary import Forecast
from inar_engine.process.pmf import Pmf, mix
from inar_engine.selection.fitting import fit_sample
from inar_engine.warnings import Notice

# A forecast mixes this many replicates at most, and fewer if their pmfs would take longer.
MOST_MIXED, _FEWEST_MIXED, _MIXING_SECONDS = 200, 20, 2.0
_STEP_SECONDS, _ENTRY_SECONDS = 2e-4, 5e-9
_FEWEST_TRUSTED = 30


def run(fit: Fit, replications: int, seed: int = 0) -> Fit:
    """The parametric bootstrap of Efron (1979), with bias-corrected percentile intervals.

    Parameters
    ----------
    fit
        Series are drawn from it, with its gaps, and refitted by its method.
    replications
        How many. Intervals need 200 or more.
    seed
        The same one gives the same draws.

    Returns
    -------
    Fit
        With the same estimates. Its standard errors and intervals come from the replicates, and its
        forecasts average over them.
    """
    return apply(fit, replicate(fit, range(replications), seed))


def replicate(fit: Fit, indices: Iterable[int], seed: int = 0) -> Floats:
    """Part of `run`, for work that is split: draw some of the series and refit them.

    Parameters
    ----------
    fit, seed
        As for `run`.
    indices
        Which replicates. Each has a seed of its own.

    Returns
    -------
    ndarray
        Their estimates, one replicate a row; NaN where the refit failed.
    """
    process, listed = fit.process, list(indices)
    draws = np.full((len(listed), len(process.names)), np.nan)
    resample = resampler(fit)
    for row, index in zip(draws, listed, strict=True):
        with contextlib.suppress(InarError):
            sample = resample((seed, index))._replace(estimates_only=True)
            again = fit_sample(fit.model, sample, fit.method)
            if again.converged:
                row[:] = _in_order_of(process, again.process)
    return draws


def _in_order_of(original: Process, replicate: Process) -> Floats:
    """A replicate's estimates, with the original's in the place of any that it lacks."""
    theta, size = replicate.theta, len(original.theta)
    if original.spec.innovation != NONPARAMETRIC:
        values = original.parameters | replicate.parameters
        return np.array([values[name] for name in original.names])
    # A nonparametric pmf ends at the largest count. Beyond the fit's, it joins the last value.
    if len(theta) <= size:
        return np.append(theta, np.zeros(size - len(theta)))
    return np.append(theta[: size - 1], theta[size - 1 :].sum())


def apply(fit: Fit, draws: Floats) -> Fit:
    """The rest of `run`: take a fit's uncertainty from its replicates.

    Parameters
    ----------
    fit
        As for `run`.
    draws
        All the rows of `replicate`.

    Returns
    -------
    Fit
        With a warning if replicates failed or are few.
    """
    draws = np.asarray(draws, dtype=float).reshape(-1, len(fit.process.names))
    good = draws[~np.isnan(draws).any(axis=1)]
    if len(good) < 2:
        message = (
            f"{len(good)} of {len(draws)} bootstrap replicates gave estimates, and it takes two, "
            "so the bootstrap is not used."
        )
        return replace(fit, notices=(*fit.notices, Notice("bootstrap_failures", message)))
    notices = [notice for notice in fit.notices if notice.code != "bootstrap_needed"]
    if len(good) < len(draws):
        message = (
            f"{len(draws) - len(good)} of {len(draws)} bootstrap replicates could not be refitted "
            "and are left out, so the uncertainty may be understated."
        )
        notices.append(Notice("bootstrap_failures", message))
    if len(good) < _FEWEST_TRUSTED:
        message = (
            f"Standard errors and intervals rest on only {len(good)} replicates, so they are "
            "rough. Ask for 200 or more."
        )
        notices.append(Notice("few_replicates", message))
    # Measured from the estimates, so that what is held has a variance of exactly zero.
    covariance = np.atleast_2d(np.cov(good - fit.process.theta, rowvar=False))
    changed = replace(
        fit, theta_covariance=covariance, notices=tuple(notices), covariance_kind="bootstrap"
    )
    return Bootstrapped(*(getattr(changed, field.name) for field in fields(Fit)), draws=good)


@dataclass(eq=False, repr=False, kw_only=True)
class Bootstrapped(Fit):
    """Its intervals are bias-corrected percentiles, and its forecasts average over replicates."""

    draws: Floats

    def estimates(self, confidence: float = 0.95) -> dict[str, Estimate]:
        found = super().estimates(confidence)
        for (name, plain), draws in zip(found.items(), self.draws.T, strict=True):
            found[name] = _from_draws(plain, draws, confidence) if plain.std_error else plain
        return found

    def derived(self, confidence: float = 0.95) -> dict[str, Estimate]:
        found = super().derived(confidence)
        rows = [self.process.derive(theta) for theta in self.draws]
        return {
            name: plain
            if name in self.process.states
            else _from_draws(plain, np.array([row[name] for row in rows]), confidence)
            for name, plain in found.items()
        }

    def _forecast(
        self, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
    ) -> Forecast:
        if not self.n_parameters:
            return super()._forecast(horizon, levels, totals, seed)
        history = self.sample.values
        processes = [self.process.at(theta) for theta in self.draws[:MOST_MIXED]]
        # Tails too long to tabulate stop at different counts, so only their draws can be pooled.
        heavy = any(p.derived()["long_run_mean"] is None for p in processes)
        each = (p.forecast(history, horizon, levels, False, seed) for p in processes)
        forecasts = [] if heavy else _affordable(each)
        processes = processes[: len(forecasts) or None]

        @functools.cache
        def simulate() -> Ints:
            n = n_paths(horizon * (1 + math.sqrt(self.sample.mean) / 3))
            return _pooled_paths(processes, history, horizon, n, seed)

        steps: list[Pmf] = []
        if forecasts:
            by_step, shares = (
                list(zip(*forecasts, strict=True)),
                [1 / len(forecasts)] * len(forecasts),
            )
            means = [sum(part.mean or 0.0 for part in parts) / len(parts) for parts in by_step]
            steps = [mix(shares, [part.distribution for part in parts]) for parts in by_step]
        else:
            means = [math.inf] * horizon if heavy else simulate().mean(axis=0).tolist()
        message = (
            f"The forecast averages over the parameters of {len(processes)} bootstrap replicates, "
            "so it is not exact."
        )
        plain = super()._forecast(1, (0.5,), False, seed)
        inherited = [notice for notice in plain.warnings if notice.code == "imputed_lag"]
        sums = steps[:1] if totals else None
        found = summarise(means, steps, sums, levels, simulate, n_exact=0)
        return replace(found, warnings=(*inherited, Notice("simulated_forecast", message)))


def _affordable(forecasts: Iterable[Forecast]) -> list[Forecast]:
    """As many as the time allows, judged by their sizes; none if that is too few to mix."""
    found, seconds = [], 0.0
    for forecast in forecasts:
        if any(notice.code == "simulated_forecast" for notice in forecast.warnings):
            return []
        found.append(forecast)
        pmfs = [step.distribution for step in forecast]
        seconds += sum(_STEP_SECONDS + _ENTRY_SECONDS * len(p.values) * p.end for p in pmfs)
        if seconds > _MIXING_SECONDS * min(len(found) / _FEWEST_MIXED + 0.25, 1):
            return found if len(found) >= _FEWEST_MIXED else []
    return found


def _pooled_paths(
    processes: Sequence[Process], history: Floats, horizon: int, n: int, seed: int
) -> Ints:
    paths, each = [], -(-n // len(processes))
    for index, process in enumerate(processes):
        with contextlib.suppress(InarError):
            paths.append(process.simulate(horizon, each, seed=(seed, index), history=history))
    if not paths:
        raise ComputationError("no replicate could be simulated: leave out the bootstrap")
    return np.concatenate(paths)


def _from_draws(plain: Estimate, draws: Floats, confidence: float) -> Estimate:
    draws = np.where(np.isnan(draws), np.inf, draws)
    if plain.estimate is None or draws.min() == draws.max():
        return replace(plain, std_error=None, lower=None, upper=None)
    # Persistence is underestimated on short series, and plain percentiles would double that bias.
    below = (np.mean(draws < plain.estimate) + np.mean(draws <= plain.estimate)) / 2
    z = normal_quantile(confidence)
    shift = 2 * np.clip(ndtri(below), -z / 2, z / 2)
    lower, upper = np.quantile(draws, ndtr([shift - z, shift + z]), method="inverted_cdf").tolist()
    scale = float(np.abs(draws).max())
    error = None if math.isinf(scale) else scale * float((draws / scale).std(ddof=1))
    lower, upper = min(lower, plain.estimate), max(upper, plain.estimate)
    return replace(plain, std_error=error, lower=lower, upper=finite(upper))
