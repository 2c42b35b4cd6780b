"""Checks of a fit's residuals, and the warnings that come of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc

from inar_engine.arrays import Floats
from inar_engine.data.correlation import Correlogram, LjungBox
from inar_engine.data.seasons import periods_of
from inar_engine.estimation.fit import Fit
from inar_engine.process.residuals import Residuals
from inar_engine.warnings import Notice, Severity

PIT_BINS, MOST_LAGS, TESTED_LAGS = 10, 400, (1, 5, 10)
# Each pair has the bar for `info` and the bar for `warning`. A notice needs the evidence, and also
# a misfit large enough to matter, since a long series contradicts every model a little.
_P_VALUES, _Z_SCORES = (0.01, 0.001), (3.0, 3.5)
_CORRELATIONS, _PIT_SHARES = (0.05, 0.15), (0.03, 0.06)
# With these variance ratios, a 95% interval covers 92% and 89%.
_VARIANCE_RATIOS = (1.25, 1.5)
# Of the residuals' variance above the mean forecast, over that below it.
_GROWTHS = (1.5, 2.0)
_FEWEST_A_SIDE = 10


def misfit(fit: Fit) -> tuple[Notice, ...]:
    """Warnings of Pearson residuals that are correlated, or that contradict the model's variance.

    It needs only each value's one-step mean and variance, so it is quick enough for every fit.

    Parameters
    ----------
    fit
        Of any model.

    Returns
    -------
    tuple of Notice
        `residual_correlation` and `dispersion_mismatch`, where they apply. The severity is `info`
        for a misfit that is slight or could be chance.
    """
    return tuple(Checks.of(fit, *fit.process.one_step_moments(fit.sample)).warnings())


@dataclass(frozen=True, slots=True)
class Checks:
    """The statistics behind those warnings, which diagnostics report too."""

    fit: Fit
    fitted: Floats
    variance: Floats
    pearson: Floats | None
    """None where the variance is infinite. Quantile residuals then show the correlation."""
    n_lags: int
    correlogram: Correlogram | None
    ljung_box: tuple[LjungBox, ...]

    @classmethod
    def of(cls, fit: Fit, fitted: Floats, variance: Floats) -> Self:
        """Compute them from each slot's one-step mean and variance."""
        sample, model = fit.sample, fit.model
        lags = model.lags or (1,)
        longest = math.ceil(max((lags[-1], *periods_of(model.season))))
        n_lags = max(int(10 * math.log10(max(sample.n, 1))), longest + 1)
        n_lags = min(n_lags, MOST_LAGS, len(sample.values) - 1)
        known = (variance > 0) & (variance < math.inf)
        pearson = None
        if known.any():
            errors = pearson = (sample.values - fitted) / np.sqrt(np.where(known, variance, np.nan))
        else:
            errors = fit.residuals().quantile
        correlogram, tests = None, tuple[LjungBox, ...]()
        if np.count_nonzero(~np.isnan(errors)) > 1:
            correlogram = Correlogram.of(errors, n_lags)
            estimated = 0 if fit.n_parameters == 0 or "rho" in model.fixed else len(lags)
            tests = correlogram.ljung_box((*TESTED_LAGS, n_lags), estimated)
        return cls(fit, fitted, variance, pearson, n_lags, correlogram, tests)

    def warnings(self) -> Iterator[Notice]:
        """What `misfit` gives."""
        if self.correlogram is None:
            return
        yield from _correlation_left(self.correlogram, self.ljung_box)
        if self.pearson is None or not self.fit.sample.variance:
            return
        known = ~np.isnan(self.pearson)
        # About their own mean, since a forecast that is off centre would hide that it is too wide.
        squares = (self.pearson[known] - self.correlogram.mean) ** 2
        found = _wrong_variance(squares)
        if found := found or _wrong_growth(squares, self.fitted[known], self.variance[known]):
            severity, finding = found
            message = f"{_opening(severity)}: {finding}."
            if self.fit.n_parameters and self.fit.covariance_kind != "robust":
                message += ' Standard errors are off too: ask for "std_errors": "robust".'
            yield Notice("dispersion_mismatch", message, severity)


def pit_histogram(residuals: Residuals) -> tuple[float, ...] | None:
    """Czado, Gneiting and Held's histogram: each value spreads evenly over its own step of F."""
    scored = ~np.isnan(residuals.log_probability)
    if not scored.any():
        return None
    reached = np.arange(1, PIT_BINS)[:, None] / PIT_BINS - residuals.below[scored]
    reached /= np.maximum(np.exp(residuals.log_probability[scored]), 1e-300)
    cumulative = [0.0, *reached.clip(0, 1, out=reached).mean(axis=1).tolist(), 1.0]
    return tuple(map(float.__sub__, cumulative[1:], cumulative))


def _severity(*passed: tuple[float, tuple[float, float]]) -> Severity | None:
    """The highest severity whose bar every (figure, bars) passes."""
    if any(figure <= bars[0] for figure, bars in passed):
        return None
    return "warning" if all(figure > bars[1] for figure, bars in passed) else "info"


def _evidence(p_value: float) -> tuple[float, tuple[float, float]]:
    return -p_value, (-_P_VALUES[0], -_P_VALUES[1])


def _opening(severity: Severity) -> str:
    return "The fit is poor" if severity == "warning" else "The fit is not exact"


def _correlation_left(left: Correlogram, tests: tuple[LjungBox, ...]) -> Iterator[Notice]:
    test = min(tests, key=lambda test: test.p_value, default=None)
    if test is None or test.p_value * len(tests) > _P_VALUES[0]:
        return
    lag = int(np.nanargmax(np.abs(left.acf[: test.lag])))
    evidence = _evidence(test.p_value * len(tests))
    if severity := _severity(evidence, (abs(left.acf[lag]), _CORRELATIONS)):
        yield Notice(
            "residual_correlation",
            f"{_opening(severity)}: the residuals are still correlated, most at lag {lag + 1} "
            f"({left.acf[lag]:.2f}; Ljung-Box p = {test.p_value:.1g}). Try other lags, a season "
            "or drift.",
            severity,
        )


def _wrong_variance(squares: Floats) -> tuple[Severity, str] | None:
    n, ratio = len(squares), max(float(squares.sum()) / len(squares), 1e-100)
    # On the log scale, where a few large residuals cannot hide behind their own variance.
    log_ratio, spread = math.log(ratio), max(float(squares @ squares) / (n * ratio**2) - 1, 2.0)
    z_score = abs(log_ratio) / math.sqrt(spread / n)
    severity = _severity((z_score, _Z_SCORES), (math.exp(abs(log_ratio)), _VARIANCE_RATIOS))
    if severity is None:
        return None
    verdict = (
        "narrow. Try a model with more dispersion, such as nb-inar or gp-inar"
        if log_ratio > 0
        else "wide. Try a model with less dispersion, such as b-inar or p-inar"
    )
    return severity, (
        f"the series varies {ratio:.3g} times as much as the model expects, "
        f"so forecast intervals are too {verdict}"
    )


def _wrong_growth(squares: Floats, fitted: Floats, variance: Floats) -> tuple[Severity, str] | None:
    """Breusch and Pagan's (1979) score test, of the squared residuals against the forecasts."""
    above = fitted - fitted.sum() / len(fitted)
    n_high, total = int(np.count_nonzero(above > 0)), float(squares.sum())
    n_low = len(squares) - n_high
    if min(n_high, n_low) < _FEWEST_A_SIDE:
        return None
    at_high = float(squares @ (above > 0))
    high, low = max(at_high / n_high, 1e-100), max((total - at_high) / n_low, 1e-100)
    growth = max(high / low, low / high)
    if growth <= _GROWTHS[0]:
        return None
    fitted = np.maximum(fitted, 1e-9)
    levels = np.log(fitted) - np.log(fitted).mean()
    relative = squares * len(squares) / total
    # A square's variance is that of a negative binomial count with the same two moments, if that
    # is more than the squares show: on a sparse series, they may have missed the rare large ones.
    dispersion = variance / fitted
    implied = 2 + np.maximum(6 * dispersion * (dispersion - 1) + 1, 0) / variance
    spread = max(float(levels**2 @ implied), float(levels @ levels * relative.var()), 1e-100)
    z_score = abs(float(levels @ relative)) / math.sqrt(spread)
    severity = _severity((z_score, _Z_SCORES), (growth, _GROWTHS))
    if severity is None:
        return None
    return severity, (
        f"the series varies {high:.2g} times as much as the model expects where its level is "
        f"high, and {low:.2g} times where it is low"
    )


def poor_calibration(pit: tuple[float, ...], n: int) -> Iterator[Notice]:
    """A warning if the PIT histogram of `n` values is uneven, by Pearson's χ² test."""
    misses = [abs(share - 1 / PIT_BINS) for share in pit]
    p_value = float(chdtrc(PIT_BINS - 1, n * PIT_BINS * sum(miss**2 for miss in misses)))
    if severity := _severity(_evidence(2 * p_value), (max(misses), _PIT_SHARES)):
        worst = misses.index(max(misses))
        yield Notice(
            "poor_calibration",
            f"{_opening(severity)}: {pit[worst]:.0%} of the values fall between their forecasts' "
            f"{worst / PIT_BINS:g} and {(worst + 1) / PIT_BINS:g} quantiles, where "
            f"{1 / PIT_BINS:.0%} should. Compare other models.",
            severity,
        )
