"""How well a fitted model describes its series."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from inar_engine.arrays import Floats, finite
from inar_engine.data.correlation import Correlogram, LjungBox
from inar_engine.errors import ComputationError
from inar_engine.estimation.fit import Fit
from inar_engine.process.likelihood.one_step import Tally, tally
from inar_engine.process.pmf import OverBudgetError
from inar_engine.process.residuals import Residuals
from inar_engine.warnings import Notice

PIT_BINS, MOST_FREQUENCY_BINS, MOST_LAGS = 10, 40, 400
# A warning needs evidence at this level, and a misfit large enough to matter on a long series.
_LEVEL = 0.01
_NOTABLE_CORRELATION, _NOTABLE_VARIANCE_RATIO, _NOTABLE_PIT_SHARE = 0.05, 1.25, 0.03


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
    ljung_box: tuple[LjungBox, ...]


@dataclass(frozen=True, slots=True)
class PearsonSummary:
    """A model that fits leaves residuals of mean 0 and variance 1, with no correlation."""

    mean: float
    variance: float
    acf: tuple[float | None, ...]
    """From lag 1."""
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
    """Check a fit against its series. Pass its residuals if they are at hand, to save the time."""
    residuals = residuals or fit.residuals()
    sample, lags = fit.sample, fit.model.lags or (1,)
    longest = max([lags[-1], *map(math.ceil, np.ravel(fit.model.season or 1).tolist())])
    n_lags = max(int(10 * math.log10(sample.n)), longest + 1)
    n_lags = min(n_lags, MOST_LAGS, len(sample.values) - 1)
    tested = (1, 5, 10, n_lags)
    series = Correlogram.of(sample.values, n_lags)
    scored = ~np.isnan(residuals.log_probability)
    estimated = 0 if fit.n_parameters == 0 or "rho" in fit.model.fixed else len(lags)

    warnings: list[Notice] = []
    pearson = None
    # Where the variance is infinite, quantile residuals still show what correlation is left.
    errors = residuals.quantile if np.isnan(residuals.pearson).all() else residuals.pearson
    if np.count_nonzero(~np.isnan(errors)) > 1:
        left = Correlogram.of(errors, n_lags)
        tests = left.ljung_box(tested, estimated)
        warnings += _correlation_left(left, tests)
        if errors is residuals.pearson:
            pearson = PearsonSummary(left.mean, left.variance, _listed(left.acf), tests)
            warnings += _dispersion_mismatch(errors, left.mean) if sample.variance else ()

    pit = log_score = totals = None
    if scored.any():
        logs = residuals.log_probability[scored]
        pit, log_score = _pit(residuals.below[scored], np.exp(logs)), finite(-logs.mean())
        warnings += _poor_calibration(pit, len(logs))
        try:
            totals = tally(fit.process.one_step_pmfs(sample), sample.values, sample.largest)
        except OverBudgetError:
            message = "The ranked probability score and the frequencies would take too much work."
            warnings.append(Notice("not_computed", message))
    observed = sample.values[scored]
    implied = _implied(fit, residuals, n_lags, totals, len(observed))
    complete = totals is not None and implied.mean is not None and log_score is not None
    zero_share = int(np.count_nonzero(sample.values == 0)) / sample.n
    return Diagnostics(
        sample=SampleSummary(
            series.mean, series.variance, zero_share, _listed(series.acf), series.ljung_box(tested)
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


def _pit(below: Floats, chances: Floats) -> tuple[float, ...]:
    """Czado, Gneiting and Held's histogram: each value spreads evenly over its own step of F."""
    reached = np.arange(1, PIT_BINS)[:, None] / PIT_BINS - below
    reached /= np.maximum(chances, 1e-300)
    cumulative = [0.0, *reached.clip(0, 1, out=reached).mean(axis=1).tolist(), 1.0]
    return tuple(map(float.__sub__, cumulative[1:], cumulative))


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


def _correlation_left(left: Correlogram, tests: tuple[LjungBox, ...]) -> Iterator[Notice]:
    test = min(tests, key=lambda test: test.p_value, default=None)
    if test is None or test.p_value * len(tests) > _LEVEL:
        return
    lag = int(np.nanargmax(np.abs(left.acf[: test.lag])))
    if abs(left.acf[lag]) > _NOTABLE_CORRELATION:
        yield Notice(
            "residual_correlation",
            f"The fit is poor: the residuals are still correlated, most at lag {lag + 1} "
            f"({left.acf[lag]:.2f}; Ljung-Box p = {test.p_value:.1g}). Try other lags, a season "
            "or drift.",
        )


def _dispersion_mismatch(pearson: Floats, mean: float) -> Iterator[Notice]:
    # About their own mean, since a forecast that is off centre would hide that it is too wide.
    squares = (pearson[~np.isnan(pearson)] - mean) ** 2
    n, ratio = len(squares), max(float(squares.sum()) / len(squares), 1e-100)
    # On the log scale, where a few large residuals cannot hide behind their own variance.
    spread = max(float(squares @ squares) / (n * ratio**2) - 1, 2.0)
    notable = max(math.log(_NOTABLE_VARIANCE_RATIO), 3 * math.sqrt(spread / n))
    if abs(math.log(ratio)) > notable:
        verdict = (
            "narrow. Try a model with more dispersion, such as nb-inar or gp-inar"
            if ratio > 1
            else "wide. Try a model with less dispersion, such as b-inar or p-inar"
        )
        yield Notice(
            "dispersion_mismatch",
            f"The fit is poor: the series varies {ratio:.3g} times as much as the model expects, "
            f"so forecast intervals are too {verdict}.",
        )


def _poor_calibration(pit: tuple[float, ...], n: int) -> Iterator[Notice]:
    misses = [abs(share - 1 / PIT_BINS) for share in pit]
    statistic = n * PIT_BINS * sum(miss**2 for miss in misses)
    if max(misses) > _NOTABLE_PIT_SHARE and chdtrc(PIT_BINS - 1, statistic) < _LEVEL / 2:
        worst = misses.index(max(misses))
        yield Notice(
            "poor_calibration",
            f"The fit is poor: {pit[worst]:.0%} of the values fall between their forecasts' "
            f"{worst / PIT_BINS:g} and {(worst + 1) / PIT_BINS:g} quantiles, where "
            f"{1 / PIT_BINS:.0%} should. Compare other models.",
        )
