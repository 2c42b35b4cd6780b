"""How well a fitted model describes its series."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from inar_engine.arrays import Floats, finite
from inar_engine.data.correlation import Correlogram, LjungBox
from inar_engine.errors import ComputationError
from inar_engine.estimation.fit import Fit
from inar_engine.evaluation.misfit import TESTED_LAGS, Checks, pit_histogram, poor_calibration
from inar_engine.process.likelihood.one_step import Tally, tally
from inar_engine.process.pmf import OverBudgetError
from inar_engine.process.residuals import Residuals
from inar_engine.warnings import Notice

MOST_FREQUENCY_BINS = 40


@dataclass(frozen=True, slots=True)
class Summary:
    """Features of a series, or of a model. What is infinite or undefined is None."""

    mean: float | None
    variance: float | None
    zero_share: float | None
    acf: tuple[float | None, ...] | None
    """From lag 1."""


@dataclass(frozen=True, slots=True)
class SampleSummary(Summary):
    """A series' features, with tests that it has no autocorrelation."""

    ljung_box: tuple[LjungBox, ...]


@dataclass(frozen=True, slots=True)
class PearsonSummary:
    """A model that fits leaves residuals of mean 0 and variance 1, with no correlation."""

    mean: float
    variance: float
    acf: tuple[float | None, ...]
    """From lag 1, like the next."""
    pacf: tuple[float | None, ...]
    ljung_box: tuple[LjungBox, ...]


@dataclass(frozen=True, slots=True)
class DispersionTest:
    """Schweer and Weiß's test of the series' variance / mean against a Poisson INAR(1)."""

    index: float
    std_error: float
    statistic: float
    p_value_over: float
    p_value_under: float


@dataclass(frozen=True, slots=True)
class Frequency:
    """How many of the scored values lie in a range, and how many the one-step forecasts expect."""

    lower: int
    upper: int | None
    """Included in the range. None for the last range, which has no end."""
    observed: int
    fitted: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Diagnostics:
    """Checks of a fit. What the series or the model leaves undefined is None."""

    sample: SampleSummary
    implied: Summary
    """The stationary process; where its margin is out of reach, the one-step forecasts pooled."""
    pacf: tuple[float | None, ...]
    """The series' partial autocorrelations, from lag 1."""
    pearson: PearsonSummary | None
    dispersion_test: DispersionTest | None
    pit: tuple[float, ...] | None
    """The non-randomised PIT histogram: ten shares, each near 0.1 if the model fits."""
    log_score: float | None
    """The mean of -log P(x | past). Lower is better, as for the next."""
    ranked_probability_score: float | None
    frequencies: tuple[Frequency, ...]
    warnings: tuple[Notice, ...]


def diagnose(fit: Fit, residuals: Residuals | None = None) -> Diagnostics:
    """Check a fit against its series.

    Parameters
    ----------
    fit
        Of any model.
    residuals
        The fit's own, if they are at hand, to save the time.

    Returns
    -------
    Diagnostics
        The series beside the model, Ljung and Box's (1978) tests, Schweer and Weiß's (2014) test of
        dispersion, and the PIT histogram and scores of Czado, Gneiting and Held (2009). Its
        warnings begin with those of `misfit`.
    """
    residuals = residuals or fit.residuals()
    sample, checks = fit.sample, Checks.of(fit, residuals.fitted, residuals.variance)
    n_lags, warnings = checks.n_lags, list(checks.warnings())
    series = Correlogram.of(sample.values, n_lags)
    scored = ~np.isnan(residuals.log_probability)

    pearson = None
    if checks.pearson is not None and (left := checks.correlogram):
        acf, pacf = _listed(left.acf), tuple(left.pacf())
        pearson = PearsonSummary(left.mean, left.variance, acf, pacf, checks.ljung_box)

    pit, log_score, totals = pit_histogram(residuals), None, None
    if pit:
        warnings += poor_calibration(pit, int(np.count_nonzero(scored)))
        log_score = finite(-residuals.log_probability[scored].mean())
        try:
            totals = tally(fit.process.one_step_pmfs(sample), sample.values, sample.largest)
        except OverBudgetError:
            message = "The ranked probability score and the frequencies would take too much work."
            warnings.append(Notice("not_computed", message))
    observed = sample.values[scored]
    implied = _implied(fit, residuals, n_lags, totals, len(observed))
    complete = totals is not None and implied.mean is not None and log_score is not None
    zero_share = int(np.count_nonzero(sample.values == 0)) / sample.n
    ljung_box = series.ljung_box((*TESTED_LAGS, n_lags))
    return Diagnostics(
        sample=SampleSummary(
            series.mean,
            series.variance,
            zero_share,
            _listed(series.acf),
            ljung_box,
        ),
        implied=implied,
        pacf=tuple(series.pacf()),
        pearson=pearson,
        dispersion_test=_dispersion_test(series),
        pit=pit,
        log_score=log_score,
        ranked_probability_score=totals.ranked_probability if totals and complete else None,
        frequencies=_frequencies(observed, totals.expected) if totals else (),
        warnings=tuple(warnings),
    )


def _listed(values: Floats) -> tuple[float | None, ...]:
    return tuple(None if math.isnan(value) else value for value in values.tolist())


def _implied(
    fit: Fit, residuals: Residuals, n_lags: int, totals: Tally | None, n_scored: int
) -> Summary:
    process = fit.process
    zero_share = float(totals.expected[0]) / n_scored if totals else None
    if margin := process.margin:
        variance = finite(margin.variance)
        acf = None if variance is None else _listed(margin.acf(n_lags))
        with contextlib.suppress(ComputationError):
            zero_share = margin.zero_share()
        return Summary(finite(margin.mean), variance, zero_share, acf)
    known = ~np.isnan(residuals.fitted + residuals.variance)
    if not known.any():
        return Summary(None, None, zero_share, None)
    means, spread = residuals.fitted[known], residuals.variance[known].mean()
    return Summary(float(means.mean()), float(means.var() + spread), zero_share, None)


def _dispersion_test(series: Correlogram) -> DispersionTest | None:
    rho = max(float(series.acf[0]), 0.0) if len(series.acf) else math.nan
    if not rho < 1:
        return None
    index = series.variance / series.mean
    error = math.sqrt(2 * (1 + rho**2) / (series.n * (1 - rho**2)))
    z = (index - 1) / error
    return DispersionTest(index, error, z, float(ndtr(-z)), float(ndtr(z)))


def _frequencies(observed: Floats, expected: Floats) -> tuple[Frequency, ...]:
    """Equal ranges over the bulk of the values; the first and the last take in the tails."""
    counts = np.bincount(observed.astype(np.int64), minlength=len(expected))
    low, high = counts.cumsum().searchsorted((1, 0.99 * len(observed))).tolist()
    if len(counts) <= MOST_FREQUENCY_BINS:
        low, high = 0, len(counts) - 1
    width = -(-(high - low + 1) // MOST_FREQUENCY_BINS)
    lowers = [0, *range(low + width, high + 1, width)]
    fitted = np.add.reduceat(expected, lowers).tolist()
    fitted[-1] = max(len(observed) - sum(fitted[:-1]), 0.0)
    uppers = [*(lower - 1 for lower in lowers[1:]), None]
    return tuple(map(Frequency, lowers, uppers, np.add.reduceat(counts, lowers).tolist(), fitted))
